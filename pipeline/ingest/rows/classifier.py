"""Classifying the rows of a file as loaded, filtered, duplicate or rejected, and shaping them for the store."""

import json
import zlib
from collections import Counter
from collections.abc import Iterator

import numpy as np
import polars as pl

from pipeline.ingest.decisions import Decision, detected, stated
from pipeline.ingest.formats.sheets import ROW, cell_columns
from pipeline.ingest.layout.layouts import START_AND_END, Layout
from pipeline.ingest.layout.mapping import is_by_position
from pipeline.ingest.layout.misplaced_records import records_above
from pipeline.ingest.parsing import values
from pipeline.ingest.parsing.dates import month_number
from pipeline.ingest.rows import non_records
from pipeline.ingest.rows.column_parser import ColumnParser
from pipeline.ingest.rows.column_texts import PERIOD, PERIOD_VALUE, below_the_header
from pipeline.ingest.rows.conventions import Conventions
from pipeline.ingest.rows.merged_records import collapse_merged_rows
from pipeline.ingest.rows.split_durations import DurationCombiner
from pipeline.ingest.rows.validation import Check, record_checks, shape_checks, text_of
from pipeline.notices import Message
from pipeline.schema.record_kinds import REJECTED_SCHEMA, ROW_SCHEMAS
from pipeline.schema.sources import Source
from pipeline.schema.vocabulary import header_key

_RAW_LENGTH = 2000
_PRECISIONS = {"time": "precision_found", "day": "precision_found.day", "month": "precision_found.month"}
_ROW_NUMBER_HEADERS = {header_key(name) for name in ("№", "№ п/п", "п/п", "№ з/п", "N п/п", "#", "n", "index", "row")}


class RowClassifier:
    """Classifies and counts the rows of the tables that one source finds in one file."""

    def __init__(self, layouts: list[Layout], source: Source, timezone: str) -> None:
        self.counts: Counter[str] = Counter()
        self.notices: dict[str, Message] = {}
        conventions = Conventions(layouts, source)
        self._parsers = [ColumnParser(layout, source, conventions, timezone, self.notices) for layout in layouts]
        self._seen = np.empty(0, np.uint64)
        self._precisions: set[str] = set()
        self._combiner = DurationCombiner(self._parsers)

    def batches(self) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
        """Rows to store, and rejected rows."""
        for parser in self._parsers:
            if (misplaced := rejected_above(parser.layout, parser.source)).height:
                self.counts.update(rows_read=misplaced.height, rows_rejected=misplaced.height)
                yield pl.DataFrame(schema=ROW_SCHEMAS[parser.layout.kind]), misplaced
            for batch in parser.layout.sheet.batches():
                if (cells := below_the_header(parser.layout, batch)).height:
                    yield self._classify(parser, cells)

    def decisions(self) -> Iterator[Decision]:
        """Known once every batch has been read."""
        source = self._parsers[0].source
        yield from (stated(key, value) for key, value in source.staging_settings.items())
        if source.date_precision == "auto" and self._precisions:
            finest = next(precision for precision in _PRECISIONS if precision in self._precisions)
            yield detected("date_precision", finest, Message(_PRECISIONS[finest]))

    def _classify(self, parser: ColumnParser, cells: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        layout, names = parser.layout, cell_columns(cells)
        is_heading = non_records.is_repeated_header(layout, cells)
        if layout.periods:
            cells = _unpivot_periods(layout, cells.with_columns(is_heading=is_heading))
            is_heading = cells["is_heading"]
        typed, checks = parser.typed(cells)
        rows = cells.hstack(typed)
        malformed = shape_checks(layout.sheet, layout.header, names)
        checks = [*malformed, *checks, *record_checks(layout.kind, set(typed.columns))]
        is_invalid, is_malformed, is_total = rows.select(
            invalid=_fails_any(checks), malformed=_fails_any(malformed), total=non_records.is_valid_total(layout, names)
        )
        is_total |= is_heading | non_records.is_signature(layout, cells)
        is_total |= _are_notes(layout, rows, is_invalid, names)
        is_excluded = _is_excluded(layout, rows) & ~is_malformed & ~is_total
        is_filtered = is_total | is_excluded
        is_rejected, is_valid = is_invalid & ~is_filtered, ~is_invalid & ~is_filtered
        is_loaded = is_valid if layout.kind == "lifetimes" else self._is_new(layout, cells, is_valid)
        rows, is_loaded = collapse_merged_rows(layout, rows, is_valid, is_loaded)
        self.counts.update(
            rows_read=rows.height,
            rows_loaded=int(is_loaded.sum()),
            rows_filtered=int(is_filtered.sum()),
            rows_duplicate=int(is_valid.sum()) - int(is_loaded.sum()),
            rows_rejected=int(is_rejected.sum()),
        )
        if "failed" in typed.columns and (typed["failed"].is_null() & is_loaded).any():
            parser.add_notice("failed_assumed", header=layout.header_of("failed"))
        if layout.kind == "assets":
            bare = rows.filter(is_loaded, pl.sum_horizontal(pl.col(names).is_not_null()) == 1)
            if 0 < bare.height < is_loaded.sum() / 2:
                parser.add_notice("bare_assets", row=bare[ROW][0], asset=bare["asset"][0])
        if layout.kind == "failures":
            self._precisions.update(rows["date_precision"].filter(is_loaded).unique())
        is_stored = is_loaded
        if layout.kind in ("failures", "maintenance") and is_excluded.any():
            is_stored = is_loaded | (is_excluded & typed[START_AND_END[layout.kind][0]].is_not_null())
        stored = rows.with_columns(is_filtered=is_excluded)
        stored = stored if is_stored.all() else stored.filter(is_stored)
        stored = self._combiner.combined(layout, stored)
        return stored_rows(layout, stored), rejected_rows(layout, rows, is_rejected, checks, names)

    def _is_new(self, layout: Layout, cells: pl.DataFrame, is_valid: pl.Series) -> pl.Series:
        """The valid rows that duplicate no earlier row of the file, by a 64-bit hash of all their cells."""
        header = layout.header
        positions = [p for p in range(1, header.width + 1) if p not in layout.periods]
        positions = [p for p in positions if header.aliases[p] or header.samples(p) or cells[str(p)].count()]
        keys = sorted((header_key(header.name(position)), str(position)) for position in positions)
        compared = cells.select(*(name for _, name in keys), *((PERIOD, PERIOD_VALUE) if layout.periods else ()))
        places = np.flatnonzero(is_valid.to_numpy())
        hashes = compared.hash_rows(zlib.crc32(json.dumps([key for key, _ in keys]).encode())).to_numpy()[places]
        merged = np.concatenate([self._seen, np.sort(hashes)])
        merged.sort(kind="stable")  # two sorted runs merge in one pass
        if (merged[1:] != merged[:-1]).all():
            self._seen = merged
            return is_valid
        distinct, firsts = np.unique(hashes, return_index=True)
        slots = np.searchsorted(self._seen, distinct)
        is_unseen = self._seen.take(slots, mode="clip") != distinct if len(self._seen) else slots == 0
        self._seen = np.insert(self._seen, slots[is_unseen], distinct[is_unseen])
        is_new = np.zeros(cells.height, bool)
        is_new[places[firsts[is_unseen]]] = True
        return pl.Series(is_new)


def _fails_any(checks: list[Check]) -> pl.Expr:
    return pl.any_horizontal(pl.col(ROW).is_null(), *(check.fails for check in checks)).fill_null(False)


def _are_notes(layout: Layout, rows: pl.DataFrame, is_invalid: pl.Series, names: list[str]) -> pl.Series:
    """Totals and notes among the invalid rows. Any text is a valid asset, so a register's short rows count too."""
    is_suspect = is_invalid
    if layout.kind == "assets":
        is_suspect = is_invalid | rows.select(pl.sum_horizontal(pl.col(names).is_not_null()) <= 2).to_series()
    if not is_suspect.any():
        return is_suspect
    is_total = non_records.is_invalid_total(layout, names) & pl.lit(is_invalid.filter(is_suspect))
    found = rows.filter(is_suspect).select(is_total | non_records.is_note(layout, names)).to_series()
    return is_suspect.clone().scatter(is_suspect.arg_true(), found.fill_null(False))


def _unpivot_periods(layout: Layout, cells: pl.DataFrame) -> pl.DataFrame:
    def period(text: str) -> pl.Expr:
        if "year" in layout.columns and month_number(text):
            return pl.concat_str(pl.lit(text), pl.col(str(layout.position("year"))), separator=" ")
        return pl.lit(text)

    months = pl.concat(
        cells.with_columns(period(text).alias(PERIOD), pl.col(str(position)).alias(PERIOD_VALUE))
        for position, text in layout.periods.items()
    )
    return months.filter(~values.is_blank(pl.col(PERIOD_VALUE), "number")).sort(ROW, maintain_order=True)


def _is_excluded(layout: Layout, rows: pl.DataFrame) -> pl.Series:
    is_excluded = pl.repeat(False, rows.height, eager=True)
    if layout.kind == "lifetimes" and "count" in rows.columns:
        is_excluded = rows["count"].eq_missing(0)
    for position, listed in layout.keep.items():
        is_excluded |= ~values.matches_any(rows[str(position)], listed)
    for position, listed in layout.drop.items():
        is_excluded |= values.matches_any(rows[str(position)], listed)
    return is_excluded


def stored_rows(layout: Layout, rows: pl.DataFrame) -> pl.DataFrame:
    if layout.kind == "lifetimes":
        rows = _with_life_defaults(rows)
    elif layout.is_monthly:
        rows = rows.with_columns(period=pl.lit("month"))
    made = {"sheet": pl.lit(layout.sheet.name, pl.String), "source_row": pl.col(ROW)}
    if layout.kind == "assets":
        made["factors"] = _factors(layout)
    columns = {
        name: made[name] if name in made else pl.col(name) if name in rows.columns else pl.lit(None, dtype)
        for name, dtype in ROW_SCHEMAS[layout.kind].items()
    }
    return rows.select(**columns)


def _with_life_defaults(lives: pl.DataFrame) -> pl.DataFrame:
    def given(column: str, default: pl.Expr) -> pl.Expr:
        return pl.coalesce(column, default) if column in lives.columns else default

    age, upper = pl.col("age"), given("age_upper", pl.lit(None, pl.Float64))
    upper = pl.when(upper > age).then(upper)
    # "Left" marks a left-censored life: the unit was found already failed at that age.
    is_left = text_of("failed").str.to_lowercase() == "left" if "failed" in lives.columns else pl.lit(False)
    is_left &= upper.is_null()
    return lives.with_columns(
        age=pl.when(is_left).then(given("entry_age", pl.lit(0.0))).otherwise(age),
        age_upper=pl.when(is_left).then(age).otherwise(upper),
        failed=given("failed", pl.lit(True)),
        count=given("count", pl.lit(1, pl.Int64)),
    )


def _factors(layout: Layout) -> pl.Expr:
    factors: dict[str, pl.Expr] = {}
    for position in layout.unused():
        name, cell = layout.header.name(position), pl.col(str(position))
        if header_key(name) not in _ROW_NUMBER_HEADERS:
            value = pl.when(~values.is_blank(cell, "name")).then(cell.str.replace(r"^([0-9]+)[.,]0+$", "${1}"))
            factors[f"{name} ({position})" if name in factors else name] = value
    if not factors:
        return pl.lit("{}")
    fields = pl.struct(value.alias(str(index)) for index, value in enumerate(factors.values()))
    return fields.struct.rename_fields(list(factors)).struct.json_encode()


def rejected_rows(
    layout: Layout, rows: pl.DataFrame, is_rejected: pl.Series, checks: list[Check], names: list[str]
) -> pl.DataFrame:
    if not is_rejected.any():
        return pl.DataFrame(schema=REJECTED_SCHEMA)
    first = pl.coalesce(pl.when(check.fails).then(index) for index, check in enumerate(checks))
    raw = pl.concat_str(pl.col(names).fill_null(""), separator=" | ").str.strip_chars_end(" |")
    return rows.filter(is_rejected).select(
        sheet=pl.lit(layout.sheet.name, pl.String),
        row_number=ROW,
        column_name=first.replace_strict(dict(enumerate(check.column for check in checks)), return_dtype=pl.String),
        reason=pl.coalesce(pl.when(check.fails).then(check.reason) for check in checks),
        raw=raw.str.head(_RAW_LENGTH),
    )


def rejected_above(layout: Layout, source: Source) -> pl.DataFrame:
    """Records above the header. If the source says where the table starts, they are left out on purpose."""
    misplaced = records_above(layout) if source.header_row is None and not is_by_position(source) else []
    top = layout.sheet.head[len(layout.header.above)][0] if misplaced else 0
    reason = Message("row_above_header", row=top).encode()
    raws = ((number, " | ".join(cell or "" for cell in row).rstrip(" |")[:_RAW_LENGTH]) for number, row in misplaced)
    rows = [(layout.sheet.name, number, None, reason, raw) for number, raw in raws]
    return pl.DataFrame(rows, schema=REJECTED_SCHEMA, orient="row")
