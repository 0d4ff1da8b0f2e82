"""Parsing a batch of text cells into typed canonical columns."""

from dataclasses import dataclass
from datetime import datetime
from functools import partial

import polars as pl

from pipeline.ingest.layout.layouts import START_AND_END, UNSTATED, ColumnMatch, Layout
from pipeline.ingest.parsing import values
from pipeline.ingest.parsing.actions import parse_actions, unclear_actions
from pipeline.ingest.parsing.dates import parse_day
from pipeline.ingest.parsing.numbers import HOURS_IN, IsDecimal, parse_durations, parse_numbers
from pipeline.ingest.parsing.times import parse_times
from pipeline.ingest.parsing.zones import is_time_range, localise
from pipeline.ingest.rows.column_texts import column_texts
from pipeline.ingest.rows.conventions import Conventions
from pipeline.ingest.rows.date_precision import are_at_month_ends, row_precision
from pipeline.ingest.rows.validation import Check, cell_checks
from pipeline.notices import Message
from pipeline.schema.record_kinds import COLUMNS
from pipeline.schema.sources import Source
from pipeline.schema.vocabulary import USAGE_COLUMNS, has_multiplier, keys_by_word, split_unit, tokens, words


@dataclass
class ColumnParser:
    """Parses the batches of one sheet. `notices` is shared by the sheets of a file."""

    layout: Layout
    source: Source
    conventions: Conventions
    timezone: str
    notices: dict[str, Message]

    def add_notice(self, key: str, **parameters: object) -> None:
        """A file keeps one notice of each code, however many batches give it."""
        message = Message(key, **parameters)
        self.notices[message.code] = message

    def typed(self, cells: pl.DataFrame) -> tuple[pl.DataFrame, list[Check]]:
        """Each canonical column beside its text ("NAME:text"), and the checks for cells that failed to parse."""
        types = COLUMNS[self.layout.kind]
        texts = column_texts(self.layout, self.source, cells)
        columns = {f"{column}:text": text for column, text in texts.items()}
        if names := {column: text for column, text in texts.items() if types[column] in ("name", "action")}:
            columns |= values.parse_identifiers(pl.DataFrame(names)).to_dict()
        checks = []
        for column, text in texts.items():
            value_type = types[column]
            if value_type == "time":
                columns |= self._times(column, text, columns)
            elif value_type == "action":
                columns[column] = self._actions(columns)
            elif column == "record_id":
                columns[column] = values.without_digit_groups(columns[column], text)
            elif value_type != "name":
                columns[column] = self.parsed(column, text)
            if value_type not in ("name", "action", "text") and columns[column].null_count() > text.null_count():
                checks += cell_checks(column, value_type)
        return pl.DataFrame(columns), checks

    def _actions(self, names: dict[str, pl.Series]) -> pl.Series:
        parts = [names[column] for column in ("component", "subsystem") if column in names]
        read = parse_actions(
            names["action"], pl.select(pl.coalesce(parts)).to_series() if parts else None, names["asset"]
        )
        if doubtful := unclear_actions(read):
            self.add_notice("action_unclear", action=doubtful[0][:60])
        return read

    def parsed(self, column: str, text: pl.Series) -> pl.Series:
        """The values of a column that holds neither names nor times."""
        value_type = COLUMNS[self.layout.kind][column]
        match = self.layout.columns.get(column, ColumnMatch(()))
        if value_type == "text":
            return text
        if value_type == "flag":
            is_f_false = column == "failed" and self.conventions.is_f_false(text)
            return values.parse_flags(text, column, match.is_inverted, is_f_false)
        is_decimal: IsDecimal = partial(self.conventions.is_decimal, self.layout, column, text)
        if column in self.source.constants:
            is_decimal = _is_point
        elif value_type == "count" and match.multiple == 1:
            is_decimal = partial(_is_decimal_in_count, is_decimal, self.layout.sheet.origin == "text")
        if value_type in HOURS_IN:
            unit = match.unit or value_type
            return parse_durations(text, is_decimal, None if unit == UNSTATED else HOURS_IN[unit]) * match.multiple
        unit = "pieces" if value_type == "count" else "money" if column == "repair_cost" else match.unit
        unit = unit or keys_by_word("units").get((self.source.unit or "").lower(), self.source.unit or "")
        numbers = parse_numbers(text, is_decimal, words("units", unit) or (unit,) * bool(unit))
        if (unit or column) in ("hours", "amount") and numbers.null_count() > text.null_count():
            numbers = parse_durations(text, is_decimal, 1.0)
        if match.multiple != 1:
            numbers = (numbers * self._multiple(column, match)).round_sig_figs(15)
        if value_type == "count":
            whole = pl.when(pl.col("n") % 1 == 0).then("n").cast(pl.Int64, strict=False)
            return numbers.to_frame("n").select(whole).to_series()
        return numbers

    def _multiple(self, column: str, match: ColumnMatch) -> float:
        """The header's multiplier, unless the source's unit holds one itself, as "1000 km" does."""
        label = self.source.unit
        if label is None or column not in USAGE_COLUMNS:
            return match.multiple
        _, unit, multiple = split_unit(tokens(label))
        if unit and not any(map(str.isdigit, label)):
            return match.multiple / multiple
        if not has_multiplier(label):
            self.add_notice("unit_differs.not_multiplied", header=self.layout.header_of(column), unit=label)
        return 1.0

    def _times(self, column: str, text: pl.Series, earlier: dict[str, pl.Series]) -> dict[str, pl.Series]:
        layout = self.layout
        zone = layout.columns.get(column, ColumnMatch(())).unit or None
        if layout.sheet.origin == "workbook":
            self.conventions.dates.check_conversion(text)
        parsed = parse_times(text, self.conventions.dates.is_day_first, self.conventions.dates.dotted_is_day_first)
        if self.conventions.dates.is_overruled:
            self.add_notice("date_order_overruled")
        written, precision = pl.col("written"), pl.col("precision")
        # A month or a year will do for a register, and a month for usage and for a failure's start.
        too_coarse = {"assets": [], "usage": ["year"]}.get(layout.kind, ["year", "month"])
        too_coarse = ["year"] if column == "failed_at" else too_coarse
        is_unusable = precision.is_in(too_coarse).fill_null(False) | (written < datetime(1900, 1, 2))
        if (parsed["offset"] <= 0).any():
            is_unusable |= pl.lit(is_time_range(text, lambda: self.conventions.has_offsets))
        parsed = parsed.with_columns(written=pl.when(~is_unusable).then(written))
        if layout.kind == "assets" and parsed["precision"].eq("year").any():
            self.add_notice("year_only", column=column)
        located = localise(parsed, self.timezone, zone)
        start, end = START_AND_END.get(layout.kind, ("", ""))
        if column == end and start in earlier and (located["utc"] < earlier[f"{start}_utc"]).any():
            located = self._after_the_start(parsed, located, earlier[f"{start}_utc"], column)
        columns = {column: located["wall"], f"{column}_utc": located["utc"]}
        if column == "failed_at":
            columns["date_precision"] = self._precision(parsed)
        return columns | ({"period": self._periods(parsed)} if layout.kind == "usage" else {})

    def _precision(self, parsed: pl.DataFrame) -> pl.Series:
        precision = self.source.date_precision
        if precision == "auto" and are_at_month_ends(parsed["written"]) and self.conventions.is_dated_by_month:
            precision = "month"
        return row_precision(parsed) if precision == "auto" else pl.repeat(precision, parsed.height, eager=True)

    def _periods(self, parsed: pl.DataFrame) -> pl.Series:
        """The period of each usage row. Columns that are all headed by the first day of a month are months."""
        days = (parse_day(text, self.conventions.dates.is_day_first) for text in self.layout.periods.values())
        if self.layout.periods and all(day and day.day.day == 1 for day in days):
            return pl.repeat("month", parsed.height, eager=True)
        return parsed["precision"]

    def _after_the_start(self, parsed: pl.DataFrame, end: pl.DataFrame, start: pl.Series, column: str) -> pl.DataFrame:
        """An end before its start may be in the hour that a clock change repeats, or past midnight."""
        zone = self.layout.columns.get(column, ColumnMatch(())).unit or None
        later = [localise(parsed, self.timezone, zone, fold="latest")]
        if self.layout.shares_date(column):
            next_day = parsed.with_columns(pl.col("written") + pl.duration(days=1))
            later.append(localise(next_day, self.timezone, zone))
            self.add_notice("past_midnight", column=column)
        for candidate in later:
            is_early = (end["utc"] < start).fill_null(False)
            end = pl.DataFrame({name: candidate[name].zip_with(is_early, end[name]) for name in end.columns})
        return end


def _is_point(written: str) -> bool:
    return "." in written


def _is_decimal_in_count(is_decimal: IsDecimal, may_group_by_point: bool, written: str) -> bool:
    """As a count, 1,200 can only be twelve hundred."""
    is_grouped = not written.endswith("000") and ("," in written or may_group_by_point)
    return not is_grouped and is_decimal(written)
