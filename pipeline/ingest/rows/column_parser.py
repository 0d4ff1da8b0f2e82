"""Parsing a batch of text cells into typed canonical columns."""

import re
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial

import polars as pl

from pipeline.ingest.decisions import Findings, by_default, detected
from pipeline.ingest.layout.layouts import START_AND_END, UNSTATED, ColumnMatch, Layout
from pipeline.ingest.parsing import values
from pipeline.ingest.parsing.actions import parse_actions, unclear_actions
from pipeline.ingest.parsing.dates import QUARTER_WORD, parse_day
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

_INFINITY = r"(?i)^[-+]?(inf|infinity|∞)$"
# The dates that are too coarse for a column. A month will do where nothing is measured from the day.
_TOO_COARSE: dict[str, tuple[str, ...]] = dict.fromkeys(("in_service_at", "retired_at", "date"), ())
_TOO_COARSE |= dict.fromkeys(("failed_at", "done_at"), ("quarter", "year"))


@dataclass
class ColumnParser:
    """Parses the batches of one sheet. `findings` is shared by the sheets of a file."""

    layout: Layout
    source: Source
    conventions: Conventions
    timezone: str
    findings: Findings

    def typed(self, cells: pl.DataFrame) -> tuple[pl.DataFrame, list[Check]]:
        """Each canonical column beside its text ("NAME:text"), and the checks for cells that failed to parse."""
        types = COLUMNS[self.layout.kind]
        texts = column_texts(self.layout, self.source, cells)
        columns = {name: texts.pop(name) for name in list(texts) if name not in types}  # the parts of joined ids
        for column in texts.keys() & {"age", "age_upper"} if "age_upper" in texts else ():
            texts[column] = texts[column].set(texts[column].str.contains(_INFINITY).fill_null(False), None)
        columns |= {f"{column}:text": text for column, text in texts.items()}
        if names := {column: text for column, text in texts.items() if types[column] in ("name", "action")}:
            columns |= values.parse_identifiers(pl.DataFrame(names)).to_dict()
            self._record_missing_words(names, columns)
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
        typed = pl.DataFrame(columns)
        return self._with_open_intervals(typed) if "age_upper" in texts else typed, checks

    def _record_missing_words(self, texts: dict[str, pl.Series], parsed: dict[str, pl.Series]) -> None:
        """NA may also be a name."""
        for column, text in texts.items():
            if parsed[column].null_count() > text.null_count():
                for word in text.filter(parsed[column].is_null()).drop_nulls().unique().sort():
                    self.findings.decide(by_default("values", {column: {word: ""}}, Message("word_is_empty"), column))

    def _with_open_intervals(self, lives: pl.DataFrame) -> pl.DataFrame:
        """With no lower age a unit was found failed. With no upper age, and no `failed` column, it is still running."""
        has_upper = pl.col("age_upper").is_not_null()
        start = pl.col("entry_age").fill_null(0.0) if "entry_age" in lives.columns else pl.lit(0.0)
        is_open = values.is_blank(pl.col("age:text"), "number") & has_upper
        lives = lives.with_columns(age=pl.when(is_open).then(start).otherwise("age"))
        if "failed" in lives.columns or not lives["age_upper"].has_nulls() or not self.conventions.has_upper_ages:
            return lives
        evidence = Message("no_upper_age", header=self.layout.header_of("age_upper"))
        self.findings.decide(by_default("constants", {"failed": False}, evidence, "age_upper"))
        self.findings.add_notice("open_intervals", why=evidence)
        return lives.with_columns(pl.lit("").alias("failed:text"), failed=has_upper)

    def _actions(self, names: dict[str, pl.Series]) -> pl.Series:
        parts = [names[column] for column in ("component", "subsystem") if column in names]
        read = parse_actions(
            names["action"], pl.select(pl.coalesce(parts)).to_series() if parts else None, names["asset"]
        )
        if doubtful := unclear_actions(read):
            self.findings.add_notice("action_unclear", action=doubtful[0][:60])
        for action in ("replacement", "overhaul"):
            if len(examples := names["action"].filter((read == action) & (names["action"] != action))):
                evidence = Message("action_found", example=examples[0][:60])
                self.findings.decide(detected("values", action, evidence, "action"))
        return read

    def parsed(self, column: str, text: pl.Series) -> pl.Series:
        """The values of a column that holds neither names nor times."""
        value_type = COLUMNS[self.layout.kind][column]
        match = self.layout.columns.get(column, ColumnMatch(()))
        if self.source.header_multipliers is False:
            match = replace(match, multiple=1.0)
        if value_type == "text":
            return values.parse_text(text)
        if value_type == "flag":
            is_f_false = column == "failed" and self.conventions.is_f_false(text)
            return values.parse_flags(text, column, match.is_inverted, is_f_false)
        is_decimal: IsDecimal = partial(self.conventions.is_decimal, self.layout, column, text)
        if column in self.source.constants:
            is_decimal = _is_point
        elif value_type == "count" and match.multiple == 1:
            is_decimal = partial(_is_decimal_in_count, is_decimal, self.layout.sheet.origin == "text")
        if value_type in HOURS_IN:
            unit = self._duration_unit(column, match)
            hours = parse_durations(text, is_decimal, None if unit == UNSTATED else HOURS_IN[unit])
            return hours if match.multiple == 1 else hours * self._multiple(column, match)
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

    def _duration_unit(self, column: str, match: ColumnMatch) -> str:
        if column not in self.source.duration_units and match.unit in HOURS_IN:
            evidence = Message("named_in_header", header=self.layout.header_of(column))
            self.findings.decide(detected("duration_units", {column: match.unit}, evidence, column))
        return self.source.duration_units.get(column) or match.unit or COLUMNS[self.layout.kind][column]

    def _multiple(self, column: str, match: ColumnMatch) -> float:
        """The header's multiplier, unless the source's unit holds one itself, as "1000 km" does."""
        header, label, multiple = self.layout.header_of(column), self.source.unit, match.multiple
        if label is not None and column in USAGE_COLUMNS:
            _, unit, own_multiple = split_unit(tokens(label))
            if unit and not any(map(str.isdigit, label)):
                multiple /= own_multiple
            elif has_multiplier(label):
                multiple = 1.0
            elif self.source.header_multipliers is not True:
                multiple = 1.0
                self.findings.add_notice("unit_differs.not_multiplied", header=header, unit=label)
        evidence = Message("multiplier_found", multiple=multiple)
        self.findings.decide(detected("header_multipliers", multiple != 1, evidence, header or column))
        return multiple

    def _zone(self, column: str) -> str | None:
        """The zone in which the column is written, if it is not simply the project's."""
        if self.source.timezone != "auto":
            return self.source.timezone
        if zone := self.layout.columns.get(column, ColumnMatch(())).unit:
            evidence = Message("named_in_header", header=self.layout.header_of(column))
            self.findings.decide(detected("timezone", zone, evidence, column))
        return zone or None

    def _with_quarters(self, text: pl.Series) -> pl.Series:
        """2021 2 is February, unless its header or the source says that it is a quarter."""
        is_stated = self.source.period == "quarter" and text.str.contains(r"^[0-9]{4}[-/ ][23]$").any()
        if is_stated or re.search(QUARTER_WORD, self.layout.header_of("date")):
            return text.str.replace(r"^([0-9]{4})[-/ ]([1-4]|[IV]+)$|^([1-4]|[IV]+)[-/ ]([0-9]{4})$", "$1$4 Q $2$3")
        return text

    def _times(self, column: str, text: pl.Series, earlier: dict[str, pl.Series]) -> dict[str, pl.Series]:
        layout, zone = self.layout, self._zone(column)
        text = self._with_quarters(text) if layout.kind == "usage" else text
        if layout.sheet.origin == "workbook":
            self.conventions.dates.check_conversion(text)
        parsed = parse_times(text, self.conventions.is_day_first, self.conventions.dates.dotted_is_day_first)
        if self.conventions.dates.is_overruled:
            self.findings.add_notice("date_order_overruled")
        written, precision = pl.col("written"), pl.col("precision")
        too_coarse = _TOO_COARSE.get(column, ("month", "quarter", "year"))
        is_unusable = precision.is_in(too_coarse).fill_null(False) | (written < datetime(1900, 1, 2))
        if (parsed["offset"] <= 0).any():
            is_unusable |= pl.lit(is_time_range(text, lambda: self.conventions.has_offsets))
        parsed = parsed.with_columns(written=pl.when(~is_unusable).then(written))
        if layout.kind == "assets" and parsed["precision"].eq("year").any():
            self.findings.add_notice("year_only", column=column)
        if column == "done_at" and parsed["precision"].eq("month").any():
            self.findings.add_notice("month_only", column=column)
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
            return parsed["precision"].fill_null("month")
        return parsed["precision"]

    def _after_the_start(self, parsed: pl.DataFrame, end: pl.DataFrame, start: pl.Series, column: str) -> pl.DataFrame:
        """An end before its start may be in the hour that a clock change repeats, or past midnight."""
        zone = self._zone(column)
        later = [localise(parsed, self.timezone, zone, fold="latest")]
        if self.layout.shares_date(column) and self.source.ends_next_day is not False:
            next_day = parsed.with_columns(pl.col("written") + pl.duration(days=1))
            later.append(localise(next_day, self.timezone, zone))
            if self.source.ends_next_day == "auto":
                self.findings.add_notice("past_midnight", column=column)
                self.findings.decide(by_default("ends_next_day", True, Message("end_without_date"), column))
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
