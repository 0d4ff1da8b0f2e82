"""Matching the rows of a manager's file to the sites and asset types of the proposal."""

import math
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

from pipeline.approval.figures import FIGURES, Entry, Figures, number_problems
from pipeline.ingest.rows.non_records import is_total_label
from pipeline.notices.registry import LANGUAGES
from pipeline.report.translations import UNSPECIFIED_TYPE, Translator
from pipeline.schema.names import name_key, name_keys, nearest

_UNSPECIFIED = {name_key(Translator(language)("word.unspecified")) for language in LANGUAGES}


class Place(NamedTuple):
    """A site, or with `asset_type` one of its shares. Assets without a site have shares only."""

    division: str | None
    site: str | None
    asset_type: str | None

    def __str__(self) -> str:
        return " / ".join(filter(None, (self.site or self.division, self.asset_type)))


class Figure(NamedTuple):
    value: float
    cell: str


@dataclass
class OwnFigures:
    """The figures by place. `outdated` has the places left to the proposal where the file shows another one."""

    failures_per_year: dict[Place, Figure] = field(default_factory=dict)
    availability: dict[Place, Figure] = field(default_factory=dict)
    outdated: list[tuple[Place, Figure]] = field(default_factory=list)


class _NoSuchPlace(LookupError):
    """The arguments are the column at fault and the remedy."""


class _Names:
    """Finds a name as it is written, else whatever its case and spacing, else as a spreadsheet changes it."""

    def __init__(self, names: Iterable[str | None]) -> None:
        self.names = sorted({name for name in names if name})
        self._by_key: dict[str | float | None, list[str]] = defaultdict(list)
        for name, key in zip(self.names, name_keys(pl.Series(self.names, dtype=pl.String)), strict=True):
            self._by_key[key].append(name)
            self._by_key[_as_number(name)].append(name)
        self._by_key.pop(None, None)

    def find(self, text: str) -> str | None:
        for key in (name_key(text), name_key(text.removeprefix("'")), _as_number(text)):
            if alike := self._by_key.get(key):
                return text if text in alike else alike[0] if len(alike) == 1 else None
        return None


def _as_number(text: str) -> float | None:
    """A spreadsheet turns the site 0505 into 505."""
    with suppress(ValueError):
        if math.isfinite(number := float(text.replace(",", "."))):
            return number
    return None


class _Places:
    """The places of a proposal."""

    def __init__(self, proposal: pl.DataFrame) -> None:
        rows = proposal.filter(pl.col("scope").is_in(["site", "share"])).select(*Place._fields, *FIGURES)
        self.proposed = {Place(*row[:3]): dict(zip(FIGURES, row[3:], strict=True)) for row in rows.rows()}
        self._names = {name: _Names(rows[name]) for name in Place._fields}
        self._at_site: dict[str | None, list[Place]] = defaultdict(list)
        for place in self.proposed:
            self._at_site[place.site].append(place)

    def find(self, entry: Entry) -> Place:
        site, asset_type = self._name(entry, "site"), self._name(entry, "asset_type")
        places = [place for place in self._at_site[site] if place.asset_type == asset_type]
        if site and not places:
            types = ", ".join(place.asset_type for place in self._at_site[site] if place.asset_type)
            raise _NoSuchPlace("asset_type", f'"{site}" has no "{asset_type}" in the proposal. It has: {types}.')
        if not places:
            raise _NoSuchPlace("site", "the figure has no site. Name one, or remove the row.")
        if len(places) > 1:
            division = self._name(entry, "division")
            places = [place for place in places if place.division == division]
        if not places:
            raise _NoSuchPlace("division", f'several divisions have "{asset_type}" without a site. Name one of them.')
        return places[0]

    def _name(self, entry: Entry, column: str) -> str | None:
        if (text := entry.texts.get(column)) is None:
            return None
        if found := self._names[column].find(text):
            return found
        # The workbook names this type in its own language.
        if column == "asset_type" and name_key(text) in _UNSPECIFIED and UNSPECIFIED_TYPE in self._names[column].names:
            return UNSPECIFIED_TYPE
        advice = nearest(text, self._names[column].names)
        raise _NoSuchPlace(column, f'the proposal has no {column.replace("_", " ")} "{text[:80]}". {advice}')


def match_figures(figures: Figures, proposal: pl.DataFrame) -> OwnFigures:
    """Adds to the file's problems the rows that match no place, bad numbers, and figures given twice."""
    places, own = _Places(proposal), OwnFigures()
    shown = []
    for entry in figures.entries:
        try:
            place = places.find(entry)
        except _NoSuchPlace as error:
            column, remedy = error.args
            cell = entry.cells.get(column) or next(iter(entry.cells.values()))
            if entry.has_figure and _is_total(entry):
                figures.notes.append(f"{cell} is a total, and was not read. Totals follow the sites' figures.")
            elif entry.has_figure:
                figures.problems.append(f"{cell}: {remedy}")
            continue
        figures.problems += number_problems(entry)
        shown.append((place, entry))
        _add_failures(figures, own, place, entry)
        _add_availability(figures, own, place, entry)
    adjusted_sites = {place.site for place in own.failures_per_year if place.site and not place.asset_type}
    for place, entry in shown:
        for name, proposed in places.proposed[place].items():
            seen = entry.numbers.get(f"proposed_{name}")
            is_replaced = name in entry.numbers or (place.asset_type and place.site in adjusted_sites)
            if seen is not None and not is_replaced and not math.isclose(seen, proposed or 0, rel_tol=1e-6):
                own.outdated.append((place, Figure(seen, entry.cells[f"proposed_{name}"])))
    return own


def _is_total(entry: Entry) -> bool:
    return bool(
        pl.select(is_total_label(pl.lit(entry.texts.get("site") or entry.texts.get("asset_type") or ""))).item()
    )


def _add_failures(figures: Figures, own: OwnFigures, place: Place, entry: Entry) -> None:
    if (value := entry.numbers.get("failures_per_year")) is not None:
        figure = Figure(value + 0.0, entry.cells["failures_per_year"])
        if (first := own.failures_per_year.setdefault(place, figure)) is not figure:
            figures.problems.append(f'{figure.cell}: "{place}" already has a figure ({first.cell}). Remove one.')


def _add_availability(figures: Figures, own: OwnFigures, place: Place, entry: Entry) -> None:
    """Availability is planned by site, so the rows of a site's types may repeat it but not differ."""
    if (value := entry.numbers.get("availability")) is None:
        return
    figure = Figure(value, entry.cells["availability"])
    if place.site is None:
        figures.problems.append(f"{figure.cell}: availability is planned by site, and this row has none. Empty it.")
        return
    first = own.availability.setdefault(place._replace(asset_type=None), figure)
    if first.value != value:
        figures.problems.append(f'{figure.cell}: "{place.site}" has another availability ({first.cell}). Keep one.')
    elif place.asset_type and first is figure:
        figures.notes.append(f'{figure.cell}: availability is planned by site, so this is for all of "{place.site}".')
