"""Lays out published figures beside fitted ones, as tables of text for the console and the page."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from pipeline.report.results import Record
from pipeline.report.translations import UNKNOWN, Translator

_MOST_PARTS = 6
_AGES = ("mean_life", "b10_life", "observed_mean", "observed_sd")


@dataclass(frozen=True)
class TextTable:
    title: str
    headings: list[str]
    rows: list[list[str]]

    def lines(self) -> list[str]:
        """In aligned columns. A heading may have two lines."""
        first, _, second = zip(*(heading.partition("\n") for heading in self.headings), strict=True)
        rows = [first, *([second] if any(second) else []), *self.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return [self.title, *("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)]


def reference_tables(tr: Translator, values: pl.DataFrame) -> Iterator[TextTable]:
    """Takes the query report/reference_values. Like subsystems make a cross table, and the other figures a list."""
    for (source,), figures in values.group_by("source", maintain_order=True):
        of_parts = figures.filter(pl.col("subsystem").is_not_null(), pl.col("reason").is_null())
        for _, of_type in of_parts.group_by("asset_type", maintain_order=True):
            if _is_full_grid(of_type):
                yield _cross_table(tr, source, of_type)
                figures = figures.join(of_type, on="entry", how="anti", maintain_order="left")
        if len(figures):
            yield _list(tr, source, figures)


def _is_full_grid(figures: pl.DataFrame) -> bool:
    """Whether several subsystems each have the same figures for the same few components."""
    subsystems, columns = figures["subsystem"].n_unique(), figures.n_unique(["component", "law", "figure"])
    is_full = len(figures) == subsystems * columns == figures.n_unique(["subsystem", "component", "law", "figure"])
    return is_full and subsystems > 1 and 1 < figures["component"].n_unique() <= _MOST_PARTS


def _cross_table(tr: Translator, source: str, figures: pl.DataFrame) -> TextTable:
    def cells(subsystem: str) -> list[list[Record]]:
        own = figures.filter(subsystem=subsystem)
        ordered = columns.join(own, on=columns.columns, nulls_equal=True, maintain_order="left")
        return [cell.to_dicts() for cell in ordered.partition_by("component")]

    columns = figures.select("component", "law", "figure").unique(maintain_order=True)
    subsystems = figures["subsystem"].unique(maintain_order=True)
    headings = [tr("reference.subsystem"), ""]
    for cell in cells(subsystems[0]):
        laws = ", ".join(dict.fromkeys(tr.term(row["law"]) for row in cell if row["law"]))
        names = " / ".join(_figure_name(tr, row) for row in cell)
        headings.append(f"{cell[0]['component'] or tr('reference.whole')}\n{names}" + (f" ({laws})" if laws else ""))
    rows = [
        [name, tr(f"reference.{side}"), *(" / ".join(_value(tr, row, side) for row in cell) for cell in cells(name))]
        for name in subsystems
        for side in ("published", "fitted")
    ]
    title = tr("reference.lives", source=source, asset_type=figures["asset_type"][0], unit=tr.unit(figures["unit"][0]))
    return TextTable(title, headings, rows)


def _list(tr: Translator, source: str, figures: pl.DataFrame) -> TextTable:
    headings = [tr(f"reference.{name}").capitalize() for name in ("subject", "figure", "published", "fitted")]
    rows = []
    for row in figures.to_dicts():
        name = _figure_name(tr, row) + (f" ({tr.term(row['law'])})" if row["law"] else "")
        unit = f" {tr.unit(row['unit'])}" if row["figure"] in _AGES else ""
        interval = tr.bracketed(row, "fitted", tr.probability if _is_probability(row) else tr.significant)
        fitted = (
            f"{UNKNOWN} {tr.message(row['reason'])}" if row["reason"] else _value(tr, row, "fitted") + unit + interval
        )
        rows.append([tr.name(row["subject"]), name, _value(tr, row, "published") + unit, fitted])
    return TextTable(tr("reference.figures", source=source), headings, rows)


def _figure_name(tr: Translator, row: Record) -> str:
    if tr.has(f"parameter.{row['figure']}"):
        return tr(f"parameter.{row['figure']}")
    uplift = tr.percent((row["uplift_percent"] or 0) / 100)
    return tr(f"reference.name.{row['figure']}", block=row["block"], uplift=uplift)


def _is_probability(row: Record) -> bool:
    return row["figure"] in ("reliability", "availability")


def _value(tr: Translator, row: Record, side: str) -> str:
    """A published value keeps its digits."""
    value, is_published = row[side], side == "published"
    if _is_probability(row):
        return tr.exact_percent(value) if is_published else tr.probability(value)
    if row["figure"] == "relative_importance":
        return tr.percent(value, 1)
    if is_published:
        return tr.exact(value)
    return tr.number(value) if abs(value) >= 100 else tr.significant(value)
