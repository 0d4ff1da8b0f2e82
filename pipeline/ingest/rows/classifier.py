"""Classifying the rows of a file as loaded, filtered, duplicate or rejected."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from pipeline.ingest.decisions import Findings, detected
from pipeline.ingest.formats.sheets import ROW, cell_columns
from pipeline.ingest.layout.layouts import START_AND_END, Layout
from pipeline.ingest.parsing import values
from pipeline.ingest.parsing.dates import month_without_year
from pipeline.ingest.rows import non_records
from pipeline.ingest.rows.column_parser import ColumnParser
from pipeline.ingest.rows.column_texts import PERIOD, PERIOD_VALUE, below_the_header
from pipeline.ingest.rows.conventions import Conventions
from pipeline.ingest.rows.duplicates import SeenRows
from pipeline.ingest.rows.filters import RowFilters
from pipeline.ingest.rows.listings import NOTHING, ignored_cells, listed_rows, rejected_above
from pipeline.ingest.rows.merged_records import collapse_merged_rows
from pipeline.ingest.rows.split_durations import DurationCombiner
from pipeline.ingest.rows.statuses import StatusConflicts
from pipeline.ingest.rows.stored_rows import stored_rows, stored_schema
from pipeline.ingest.rows.validation import fails_any, row_checks, shape_checks, without_unusable_values
from pipeline.notices import Message
from pipeline.schema.record_kinds import STATE
from pipeline.schema.sources import Source

_PRECISIONS = {"time": "precision_found", "day": "precision_found.day", "month": "precision_found.month"}


class Batch(NamedTuple):
    """Rows to store, and the three lists of `listings`."""

    rows: pl.DataFrame
    rejected: pl.DataFrame
    filtered: pl.DataFrame
    ignored: pl.DataFrame


class RowClassifier:
    """Classifies and counts the rows of the tables that one source finds in one file."""

    def __init__(self, layouts: list[Layout], source: Source, timezone: str) -> None:
        self.counts: Counter[str] = Counter()
        self.findings = Findings()
        self.filters = RowFilters()
        self.schema = stored_schema(layouts, source)
        self._source = source
        self._conventions = Conventions(layouts, source, self.findings)
        self._parsers = [ColumnParser(one, source, self._conventions, timezone, self.findings) for one in layouts]
        self._seen = SeenRows()
        self._statuses = StatusConflicts()
        self._precisions: set[str] = set()
        self._counts_by_setting: Counter[str] = Counter()
        self._combiner = DurationCombiner(self._parsers)

    def batches(self) -> Iterator[Batch]:
        """The counts and the findings are complete after the last."""
        for parser in self._parsers:
            if (misplaced := rejected_above(parser.layout, self._source)).height:
                self.counts.update(rows_read=misplaced.height, rows_rejected=misplaced.height)
                yield Batch(pl.DataFrame(schema=self.schema), misplaced, NOTHING, NOTHING)
            for batch in parser.layout.sheet.batches():
                if (cells := below_the_header(parser.layout, batch)).height:
                    yield self._classify(parser, cells)
        self._conventions.record_unambiguous()
        self._record_decisions()
        self._statuses.report(self.findings)
        if self.filters.other_states:
            self.findings.add_notice("states_not_listed", states=sorted(self.filters.other_states)[:100])

    def _classify(self, parser: ColumnParser, cells: pl.DataFrame) -> Batch:
        layout = parser.layout
        cells = cells.with_columns(is_header=non_records.is_repeated_header(layout, cells))
        cells = _unpivot_periods(layout, cells) if layout.periods else cells
        typed, cell_checks = parser.typed(cells)
        rows = cells.hstack(typed)
        malformed = shape_checks(layout.sheet, layout.header, cell_columns(cells))
        fatal, ignorable = row_checks(layout.kind, set(typed.columns), cell_checks)
        is_malformed, is_invalid, has_unusable = rows.select(
            malformed=fails_any(malformed), invalid=fails_any([*malformed, *fatal]), unusable=fails_any(ignorable)
        )
        # A register's footer is a valid asset, and shows itself only by its other cells.
        is_suspect = is_invalid if layout.is_dated else is_invalid | has_unusable
        is_no_record, filtered = non_records.find(layout, self._source.totals_rows, rows, is_suspect)
        rows, is_excluded = self._apply_filters(layout, rows, is_invalid, ~is_malformed & ~is_no_record)
        is_filtered = is_no_record | is_excluded
        is_rejected, is_valid = is_invalid & ~is_filtered, ~is_invalid & ~is_filtered
        is_new = self._seen.add(layout, cells, is_valid) if self._drops_duplicates else is_valid
        rejected = listed_rows(layout, rows, is_rejected, [*malformed, *fatal])
        ignored = ignored_cells(layout, rows, is_new & has_unusable, ignorable)
        rows = without_unusable_values(rows, ignorable) if has_unusable.any() else rows
        rows, is_loaded = collapse_merged_rows(layout, rows, is_valid, is_new, self._source.merge_rows is not False)
        rows = self._statuses.settled(rows, is_loaded)
        n_valid, n_new, n_loaded = (int(each.sum()) for each in (is_valid, is_new, is_loaded))
        self.counts.update(
            rows_read=rows.height,
            rows_loaded=n_loaded,
            rows_filtered=int(is_filtered.sum()),
            rows_duplicate=n_valid - n_loaded,
            rows_rejected=rejected.height,
        )
        self._counts_by_setting.update(
            drop_duplicates=n_valid - n_new,
            merge_rows=n_new - n_loaded,
            totals_rows=int((is_no_record & ~rows["is_header"]).sum()),
        )
        self._inspect(layout, rows, is_loaded)
        return Batch(self._stored(layout, rows, is_loaded, is_excluded), rejected, filtered, ignored)

    @property
    def _drops_duplicates(self) -> bool:
        """Equal lives are usual, and are different units."""
        setting = self._source.drop_duplicates
        return self._source.kind != "lifetimes" if setting == "auto" else setting

    def _apply_filters(
        self, layout: Layout, rows: pl.DataFrame, is_invalid: pl.Series, is_record: pl.Series
    ) -> tuple[pl.DataFrame, pl.Series]:
        """The rows, with their state in a log of states, and whether each is left out."""
        is_excluded = self.filters.excluded(layout, rows) & is_record
        if not self._source.states:
            return rows, is_excluded
        rows = rows.with_columns(self.filters.states(layout, rows, is_record & ~is_excluded).alias(STATE))
        # An invalid "up" row is rejected, since losing it quietly would lengthen an outage.
        return rows, is_record & (rows[STATE].is_null() | (rows[STATE].eq_missing("up") & ~is_invalid))

    def _stored(self, layout: Layout, rows: pl.DataFrame, is_loaded: pl.Series, is_excluded: pl.Series) -> pl.DataFrame:
        """Excluded events are stored too: they withdraw their earlier versions, and show how far the log extends."""
        is_stored = is_loaded
        if layout.kind in ("failures", "maintenance") and is_excluded.any():
            is_stored = is_loaded | (is_excluded & rows[START_AND_END[layout.kind][0]].is_not_null())
        rows = rows.with_columns(is_filtered=is_excluded)
        rows = rows if is_stored.all() else rows.filter(is_stored)
        return stored_rows(layout, self._combiner.combined(layout, rows), self.schema)

    def _inspect(self, layout: Layout, rows: pl.DataFrame, is_loaded: pl.Series) -> None:
        if "failed" in rows.columns and (rows["failed"].is_null() & is_loaded).any():
            self.findings.add_notice("failed_assumed", header=layout.header_of("failed"))
        if layout.kind == "assets":
            bare = rows.filter(is_loaded, pl.sum_horizontal(pl.col(cell_columns(rows)).is_not_null()) == 1)
            if 0 < bare.height < is_loaded.sum() / 2:
                self.findings.add_notice("bare_assets", row=bare[ROW][0], asset=bare["asset"][0])
        if layout.kind == "failures" and "time" not in self._precisions:
            self._precisions.update(rows["date_precision"].filter(is_loaded).unique())

    def _record_decisions(self) -> None:
        if finest := next((precision for precision in _PRECISIONS if precision in self._precisions), None):
            self.findings.decide(detected("date_precision", finest, Message(_PRECISIONS[finest])))
        evidence = {"drop_duplicates": "rows_repeated", "merge_rows": "rows_merged", "totals_rows": "rows_not_records"}
        for setting, n in (+self._counts_by_setting).items():
            self.findings.decide(detected(setting, True, Message(evidence[setting], n=n)))


def _unpivot_periods(layout: Layout, cells: pl.DataFrame) -> pl.DataFrame:
    def period(text: str) -> pl.Expr:
        if "year" in layout.columns and month_without_year(text):
            return pl.concat_str(pl.lit(text), pl.col(str(layout.position("year"))), separator=" ")
        return pl.lit(text)

    months = pl.concat(
        cells.with_columns(period(text).alias(PERIOD), pl.col(str(position)).alias(PERIOD_VALUE))
        for position, text in layout.periods.items()
    )
    return months.filter(~values.is_blank(pl.col(PERIOD_VALUE), "number")).sort(ROW, maintain_order=True)
