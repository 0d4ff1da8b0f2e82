"""Sorting the rows of a file's tables into loaded, filtered, duplicate and rejected."""

import json
import zlib
from collections import Counter
from collections.abc import Iterator

import numpy as np
import polars as pl

from pipeline.ingest.formats.sheets import ROW, cell_columns
from pipeline.ingest.layout.layouts import Layout
from pipeline.ingest.parsing import values
from pipeline.ingest.parsing.days import month_number
from pipeline.ingest.rows import row_shapes, rules
from pipeline.ingest.rows.column_texts import PERIOD, PERIOD_VALUE, below_the_header
from pipeline.ingest.rows.columns import Fault, Typing
from pipeline.ingest.rows.conventions import Conventions
from pipeline.ingest.rows.merged_records import once_a_record
from pipeline.ingest.rows.sorted_rows import rejected_above, rejected_rows, stored_rows
from pipeline.ingest.rows.split_durations import Folding
from pipeline.schema.record_kinds import REQUIRED
from pipeline.schema.row_schemas import ROW_SCHEMAS
from pipeline.schema.sources import Source
from pipeline.schema.vocabulary import header_key


class RowClassifier:
    """Sorts the rows of the tables that one source finds in one file, and counts them."""

    def __init__(self, layouts: list[Layout], source: Source, timezone: str) -> None:
        self.counts: Counter[str] = Counter()
        self.notices: dict[str, str] = {}
        conventions = Conventions(layouts, source)
        self._typings = [Typing(layout, source, conventions, timezone, self.notices) for layout in layouts]
        self._seen = np.empty(0, np.uint64)
        self._folding = Folding(self._typings, self.notices)

    def batches(self) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
        """Rows to store, and rejected rows."""
        for typing in self._typings:
            if (strays := rejected_above(typing.layout, typing.source)).height:
                self.counts.update(rows_read=strays.height, rows_rejected=strays.height)
                yield pl.DataFrame(schema=ROW_SCHEMAS[typing.layout.kind]), strays
            for batch in typing.layout.sheet.batches():
                cells = below_the_header(typing.layout, batch)
                if cells.height:
                    yield self._sort(typing, cells)

    def _sort(self, typing: Typing, cells: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        layout, names = typing.layout, cell_columns(cells)
        is_heading = row_shapes.is_repeated_header(layout, cells)
        if layout.periods:
            cells = _a_row_a_period(layout, cells.with_columns(is_heading=is_heading))
            is_heading = cells["is_heading"]
        typed, faults = typing.typed(cells)
        rows = cells.hstack(typed)
        misshapen = row_shapes.shape_faults(layout.sheet, layout.header, names)
        faults = [*misshapen, *faults, *rules.record_faults(layout.kind, set(typed.columns))]
        is_faulty, is_misshapen, is_total = rows.select(
            faulty=_any(faults), misshapen=_any(misshapen), total=row_shapes.is_total_alone(layout, names)
        )
        is_total |= is_heading | row_shapes.is_signature(layout, cells)
        is_total |= _are_notes(layout, rows, is_faulty, names)
        is_unwanted = _is_unwanted(layout, rows) & ~is_misshapen & ~is_total
        is_filtered = is_total | is_unwanted
        is_rejected, is_sound = is_faulty & ~is_filtered, ~is_faulty & ~is_filtered
        is_loaded = is_sound if layout.kind == "lifetimes" else self._is_new(layout, cells, is_sound)
        rows, is_loaded = once_a_record(layout, rows, is_sound, is_loaded)
        self.counts.update(
            rows_read=rows.height,
            rows_loaded=int(is_loaded.sum()),
            rows_filtered=int(is_filtered.sum()),
            rows_duplicate=int(is_sound.sum()) - int(is_loaded.sum()),
            rows_rejected=int(is_rejected.sum()),
        )
        if "failed" in typed.columns and (typed["failed"].is_null() & is_loaded).any():
            self.notices["failed_assumed"] = f'Rows with nothing under "{layout.shown("failed")}" count as failures.'
        if layout.kind == "assets":
            self._notice_bare_assets(rows.filter(is_loaded), names)
        is_stored = is_loaded
        if layout.kind in ("failures", "maintenance") and is_unwanted.any():
            is_stored = is_loaded | (is_unwanted & _has_identity(layout.kind, typed))
        stored = rows.with_columns(is_filtered=is_unwanted)
        stored = stored if is_stored.all() else stored.filter(is_stored)
        stored = self._folding.folded(layout, stored)
        return stored_rows(layout, stored), rejected_rows(layout, rows, is_rejected, faults, names)

    def _notice_bare_assets(self, rows: pl.DataFrame, names: list[str]) -> None:
        bare = rows.filter(pl.sum_horizontal(pl.col(names).is_not_null()) == 1)
        if 0 < bare.height < rows.height / 2:
            self.notices["bare_assets"] = (
                f'Row {bare[ROW][0]} holds only "{bare["asset"][0]}", which is read as an asset. '
                "If such rows are headings, list them under the source's drop."
            )

    def _is_new(self, layout: Layout, cells: pl.DataFrame, is_sound: pl.Series) -> pl.Series:
        """Sound rows unlike any before them in the file, told by a 64-bit hash of all their cells."""
        header = layout.header
        positions = [p for p in range(1, header.width + 1) if p not in layout.periods]
        positions = [p for p in positions if header.aliases[p] or header.samples(p) or cells[str(p)].count()]
        keys = sorted((header_key(header.name(position)), str(position)) for position in positions)
        compared = cells.select(*(name for _, name in keys), *((PERIOD, PERIOD_VALUE) if layout.periods else ()))
        places = np.flatnonzero(is_sound.to_numpy())
        hashes = compared.hash_rows(zlib.crc32(json.dumps([key for key, _ in keys]).encode())).to_numpy()[places]
        merged = np.concatenate([self._seen, np.sort(hashes)])
        merged.sort(kind="stable")  # two sorted runs merge in one pass
        if (merged[1:] != merged[:-1]).all():
            self._seen = merged
            return is_sound
        distinct, firsts = np.unique(hashes, return_index=True)
        slots = np.searchsorted(self._seen, distinct)
        is_unseen = self._seen.take(slots, mode="clip") != distinct if len(self._seen) else slots == 0
        self._seen = np.insert(self._seen, slots[is_unseen], distinct[is_unseen])
        is_new = np.zeros(cells.height, bool)
        is_new[places[firsts[is_unseen]]] = True
        return pl.Series(is_new)


def _any(faults: list[Fault]) -> pl.Expr:
    return pl.any_horizontal(pl.col(ROW).is_null(), *(fault.condition for fault in faults)).fill_null(False)


def _are_notes(layout: Layout, rows: pl.DataFrame, is_faulty: pl.Series, names: list[str]) -> pl.Series:
    """Any text is a sound row of a register, so there the rows with little but an asset are looked at too."""
    is_suspect = is_faulty
    if layout.kind == "assets":
        is_suspect = is_faulty | rows.select(pl.sum_horizontal(pl.col(names).is_not_null()) <= 2).to_series()
    if not is_suspect.any():
        return is_suspect
    is_total = row_shapes.is_total_if_faulty(layout, names) & pl.lit(is_faulty.filter(is_suspect))
    found = rows.filter(is_suspect).select(is_total | row_shapes.is_note(layout, names)).to_series()
    return is_suspect.clone().scatter(is_suspect.arg_true(), found.fill_null(False))


def _a_row_a_period(layout: Layout, cells: pl.DataFrame) -> pl.DataFrame:
    def period(text: str) -> pl.Expr:
        if "year" in layout.picks and month_number(text):
            return pl.concat_str(pl.lit(text), pl.col(str(layout.picks["year"].positions[0])), separator=" ")
        return pl.lit(text)

    months = pl.concat(
        cells.with_columns(period(text).alias(PERIOD), pl.col(str(position)).alias(PERIOD_VALUE))
        for position, text in layout.periods.items()
    )
    return months.filter(~values.is_blank(pl.col(PERIOD_VALUE), "number")).sort(ROW, maintain_order=True)


def _is_unwanted(layout: Layout, rows: pl.DataFrame) -> pl.Series:
    is_unwanted = pl.repeat(False, rows.height, eager=True)
    if layout.kind == "lifetimes" and "count" in rows.columns:
        is_unwanted = rows["count"].eq_missing(0)
    for position, listed in layout.keep.items():
        is_unwanted |= ~values.is_among(rows[str(position)], listed)
    for position, listed in layout.drop.items():
        is_unwanted |= values.is_among(rows[str(position)], listed)
    return is_unwanted


def _has_identity(kind: str, typed: pl.DataFrame) -> pl.Series:
    given = ([column for column in choice if column in typed.columns] for choice in REQUIRED[kind])
    return typed.select(pl.all_horizontal(pl.coalesce(columns).is_not_null() for columns in given)).to_series()
