"""`[[source]]`: which files hold which kind of record, and how to read them."""

import re
from datetime import date, time
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, field_validator, model_validator

from pipeline.schema.base import Settings
from pipeline.schema.names import nearest
from pipeline.schema.record_kinds import COLUMNS, KINDS
from pipeline.schema.sql_expressions import check_expression

MAX_COLUMNS = 1000

NameOrNumber = int | str
"""A column or sheet: its header or name, or its position from 1."""


class Alternatives(Settings):
    """`{ any = [...] }`: the first of these that a file has."""

    any: "tuple[ColumnRule, ...]" = Field(description="Headers or positions, of which the first in the file is read.")


ColumnRule = NameOrNumber | Alternatives | tuple[NameOrNumber | Alternatives, ...]
Alternatives.model_rebuild()


Sql = Annotated[str, AfterValidator(check_expression)]


class Expression(Settings):
    """`{ sql = "..." }`: a column computed from the file's own."""

    sql: Sql = Field(
        description="A DuckDB expression on the row's cells, which are all text and named by their headers."
    )


def _as_text(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if isinstance(value, int | float | date | time) else value


CellText = Annotated[str, BeforeValidator(_as_text)]


def _as_switch(value: Any) -> Any:
    if value != "auto" and not isinstance(value, bool):
        raise ValueError('Give true or false, without quotes, or "auto".')
    return value


Switch = Annotated[Literal["auto"] | bool, BeforeValidator(_as_switch)]
"""A heuristic: left to the data, or settled either way."""

STAGING_SWITCHES = ("ids_are_row_numbers", "merge_spellings", "correct_meters", "partial_months", "date_outliers")
STAGING_CHOICES = ("date_precision", "period")


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def check_timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f'"{name}" is not a time zone. {nearest(name, available_timezones())}') from None
    return name


CellTexts = Annotated[tuple[CellText, ...], BeforeValidator(_listed)]
FILTERS = ("keep", "keep_like", "drop", "drop_like")


class States(Settings):
    """A log of state changes."""

    column: NameOrNumber = Field(description="The header or position of the state.")
    down: CellTexts = Field(description="The states that are failures.")
    up: CellTexts = Field(default=(), description="The states that end a failure. Unset: every state outside `down`.")

    @model_validator(mode="after")
    def _are_distinct(self) -> Self:
        if not self.down:
            raise ValueError("No state is listed as down, so no row would be a failure. List at least one.")
        if both := sorted(set(self.down) & set(self.up)):
            raise ValueError(f'"{both[0]}" is both down and up. Remove one.')
        return self


class Source(Settings):
    """Files of the inbox that hold one kind of record, and how to read them."""

    kind: str = Field(description=f"The kind of record: {', '.join(f'`{kind}`' for kind in KINDS)}.")
    path: str | tuple[str, ...] = Field(
        description="A file, folder or pattern in the inbox, or a list of them. Case is ignored; `**` crosses folders."
    )
    columns: dict[str, ColumnRule | Expression] = Field(
        default_factory=dict,
        description="For each of railrel's columns, the file's header, a position from 1, a list of columns to join, "
        '`{ any = [...] }` or `{ sql = "..." }`. If set, only these and railrel\'s own column names are read.',
    )
    constants: dict[str, CellText] = Field(
        default_factory=dict, description='A value for every row, such as `{ asset_type = "tram" }`.'
    )
    values: dict[str, dict[str, CellText]] = Field(
        default_factory=dict,
        description='Replacements by column, such as `{ stops_asset = { towed = true } }`. `""` is an empty cell.',
    )
    keep: dict[str, tuple[CellText, ...]] = Field(
        default_factory=dict, description='Read only the rows with these values, such as `{ Reason = ["Repair"] }`.'
    )
    drop: dict[str, tuple[CellText, ...]] = Field(
        default_factory=dict, description='Skip the rows with these values, by header or position. `""` is no value.'
    )
    keep_like: dict[str, tuple[CellText, ...]] = Field(
        default_factory=dict, description="As `keep`, with the wildcards `*` for any text and `?` for one character."
    )
    drop_like: dict[str, tuple[CellText, ...]] = Field(
        default_factory=dict, description='As `drop`, with wildcards, such as `{ Work = ["Service *"] }`.'
    )
    where: Sql | None = Field(
        default=None, description="Read only the rows that meet this DuckDB condition on the file's own columns."
    )
    states: States | None = Field(default=None, description="For failures: each row is a change of state.")
    sheet: NameOrNumber | tuple[NameOrNumber, ...] | None = Field(
        default=None, description="A sheet's name or number from 1, or a list. Unset: every sheet that has the columns."
    )
    header_row: int | None = Field(
        default=None, ge=0, description="The row where the header starts, or 0 for no header. Unset: detected."
    )
    encoding: str | None = Field(
        default=None, description='Such as `"cp1251"`. A byte-order mark or clear UTF-8 overrides it. Unset: detected.'
    )
    separator: str | None = Field(
        default=None, description='The CSV delimiter, such as `";"` or `"\\t"`. Unset: detected.'
    )
    date_order: Literal["dmy", "mdy"] | None = Field(
        default=None, description="Day or month first. Unset: day first in dotted dates, and detected in others."
    )
    decimal: Literal[".", ","] | None = Field(default=None, description="The decimal mark. Unset: detected.")
    unit: str | None = Field(
        default=None,
        min_length=1,
        description="Of usage and ages, such as `km` or `cycles`. Unset: the header's, else hours.",
    )
    replaces_period: bool = Field(
        default=False,
        description="A later export also withdraws the records in its date range that it no longer lists.",
    )
    timezone: str = Field(
        default="auto", description="Of the file's times. `auto`: the zone that a header names, else the project's."
    )
    duration_units: dict[str, Literal["seconds", "minutes", "hours", "days"]] = Field(
        default_factory=dict,
        description='The unit of a duration\'s bare numbers, such as `{ downtime_hours = "days" }`. Unset: detected.',
    )
    year: int | None = Field(
        default=None,
        ge=1900,
        le=2199,
        description="Of usage columns headed by a bare month or quarter. Unset: detected.",
    )
    hours_and_minutes: Literal["auto", "parts", "same"] = Field(
        default="auto", description="Whether hours beside minutes are parts of one duration, or the same one twice."
    )
    header_multipliers: Switch = Field(
        default="auto", description="Whether numbers are multiplied by the thousands or millions in their header."
    )
    ends_next_day: Switch = Field(
        default="auto", description="Whether an end with no date of its own, and before its start, is on the next day."
    )
    totals_rows: Switch = Field(
        default="auto", description="Whether the file has rows of totals, notes or signatures, which are left out."
    )
    drop_duplicates: Switch = Field(
        default="auto", description="Whether identical rows of a file count once. `auto`: yes, except for lifetimes."
    )
    merge_rows: Switch = Field(
        default="auto", description="Whether the rows under one merged failure of a workbook are one record."
    )
    date_precision: Literal["auto", "time", "day", "month"] = Field(
        default="auto", description="How precisely failures are dated."
    )
    period: Literal["auto", "day", "week", "month", "quarter", "year"] = Field(
        default="auto", description="What a usage amount covers."
    )
    ids_are_row_numbers: Switch = Field(
        default="auto", description="Whether `record_id` only numbers each export's rows, and identifies nothing."
    )
    merge_spellings: Switch = Field(
        default="auto", description="Whether names that differ in case, spacing or look-alike letters are one name."
    )
    correct_meters: Switch = Field(
        default="auto", description="Whether meter readings that do not fit their neighbours are left out."
    )
    partial_months: Switch = Field(
        default="auto", description="Whether the amounts of the window's last month cover only its days so far."
    )
    date_outliers: Switch = Field(
        default="auto", description="Whether a few dates far outside the rest of the log are taken for typing errors."
    )

    _lines: dict[str, int | None] = PrivateAttr(default_factory=dict)

    @property
    def lines(self) -> dict[str, int | None]:
        """The line in the project file of `where` and of each "columns.NAME" in SQL. The loader fills it."""
        return self._lines

    @property
    def expressions(self) -> dict[str, str]:
        return {column: rule.sql for column, rule in self.columns.items() if isinstance(rule, Expression)}

    @property
    def column_rules(self) -> dict[str, ColumnRule]:
        """The columns that are not in SQL."""
        return {column: rule for column, rule in self.columns.items() if not isinstance(rule, Expression)}

    @property
    def staging_settings(self) -> dict[str, str | bool]:
        """The stated keys that staging applies. Each is a column of `raw.loads`, which is NULL for "auto"."""
        settings = {key: getattr(self, key) for key in (*STAGING_SWITCHES, *STAGING_CHOICES)}
        return {key: value for key, value in settings.items() if value != "auto"}

    @property
    def patterns(self) -> tuple[str, ...]:
        """The paths, relative to the inbox."""
        paths = (self.path,) if isinstance(self.path, str) else self.path
        return tuple(re.sub(r"^(\./)*(inbox(/+|$))?", "", path.replace("\\", "/")).rstrip("/") for path in paths)

    @field_validator("kind")
    @classmethod
    def _is_a_kind(cls, kind: str) -> str:
        if kind not in KINDS:
            raise ValueError(f'"{kind}" is not a kind of source. {nearest(kind, KINDS)}')
        return kind

    @field_validator("path", mode="before")
    @classmethod
    def _stays_in_the_inbox(cls, paths: Any) -> Any:
        for path in _listed(paths) or [""]:
            if not isinstance(path, str) or not path.strip():
                raise ValueError('Give a file or a pattern in quotes, such as "inbox/failures-*.csv".')
            if re.match(r"[/\\]|[A-Za-z]:[/\\]", path) or ".." in re.split(r"[/\\]", path):
                raise ValueError(f'"{path}" is outside the inbox. Copy the file there, and write "inbox/NAME".')
        return paths

    @field_validator("columns", mode="before")
    @classmethod
    def _name_headers_or_positions(cls, columns: Any) -> Any:
        for column, rule in columns.items() if isinstance(columns, dict) else ():
            if not (isinstance(rule, Expression) or (isinstance(rule, dict) and "sql" in rule)):
                _check_rule(column, rule)
        return columns

    @field_validator("timezone")
    @classmethod
    def _is_a_time_zone(cls, name: str) -> str:
        return name if name == "auto" else check_timezone(name)

    @field_validator(*FILTERS, mode="before")
    @classmethod
    def _values_as_lists(cls, filters: Any) -> Any:
        if not isinstance(filters, dict):
            raise ValueError('Give a header and its values, such as { Incident = ["Mechanical"] }.')
        return {header: _listed(values) for header, values in filters.items()}

    @field_validator("keep", "keep_like")
    @classmethod
    def _keeps_something(cls, keep: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
        for header, values in keep.items():
            if not values:
                raise ValueError(f'No value of "{header}" is listed, so no row would be kept. List at least one.')
        return keep

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            usual = ("utf-8", "utf-16", "utf-16-le", "utf-16-be", "cp1251", "cp866", "koi8-r", "koi8-u", "cp1252")
            raise ValueError(f'"{encoding}" is not an encoding. {nearest(str(encoding).lower(), usual)}') from None
        return encoding

    @field_validator("separator")
    @classmethod
    def _is_one_character(cls, separator: str | None) -> str | None:
        if separator is not None and not re.fullmatch(r"[\t!#-/:-@\[-`{-~]", separator):
            raise ValueError('Give one punctuation mark, such as ";", or "\\t" for a tab.')
        return separator

    @model_validator(mode="after")
    def _columns_belong_to_the_kind(self) -> Self:
        valid = COLUMNS[self.kind]
        for key, table in (("columns", self.columns), ("constants", self.constants)):
            for column in table:
                if column not in valid:
                    raise ValueError(f'{key}: "{column}" is not a column of {self.kind}. {nearest(column, valid)}')
        if both := sorted(self.columns.keys() & self.constants.keys()):
            raise ValueError(f'"{both[0]}" is in both columns and constants. Remove one.')
        durations = [column for column, value_type in valid.items() if value_type in ("hours", "minutes")]
        for column in self.duration_units.keys() - set(durations):
            raise ValueError(f'duration_units: "{column}" is not a duration. {nearest(column, durations)}')
        if self.states and self.kind != "failures":
            raise ValueError('states: only a source with kind = "failures" can be a log of states. Correct one.')
        if self.states and "restored_at" in self.columns:
            raise ValueError("states: a failure ends at the next row that is up. Remove restored_at from columns.")
        return self


def _check_rule(column: str, rule: Any) -> None:
    if isinstance(rule, dict):
        for key in rule.keys() - {"any"}:
            if key == "sql":
                raise ValueError(
                    f"{column}: an SQL expression cannot be part of a list. Write the whole column in SQL."
                )
            raise ValueError(f'{column}: "{key}" is not a key here. {nearest(key, ("any", "sql"))}')
        if not isinstance(rule.get("any"), list | tuple):
            raise ValueError(f'{column}: write the alternatives as {{ any = ["Header", "Other header"] }}.')
        _check_rule(column, rule["any"])
    elif isinstance(rule, list | tuple) and rule:
        for part in rule:
            _check_rule(column, part)
    elif type(rule) is int:
        if not 1 <= rule <= MAX_COLUMNS:
            raise ValueError(f"{column}: positions count from 1 to {MAX_COLUMNS}, so {rule} is none. Correct it.")
    elif not (isinstance(rule, Alternatives) or (isinstance(rule, str) and rule.strip())):
        raise ValueError(f"{column}: give a header in quotes, a position from 1, a list to join, or {{ any = [...] }}.")
