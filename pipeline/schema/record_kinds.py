"""The six kinds of record: their canonical columns, each column's value type, and the schemas of the stored rows."""

import polars as pl

COLUMNS: dict[str, dict[str, str]] = {
    "failures": {
        "record_id": "name",
        "asset": "name",
        "asset_type": "name",
        "subsystem": "name",
        "component": "name",
        "site": "name",
        "division": "name",
        "region": "name",
        "failed_at": "time",
        "restored_at": "time",
        "downtime_hours": "hours",
        "downtime_minutes": "minutes",
        "is_closed": "flag",
        "stops_asset": "flag",
        "meter": "number",
        "cause": "name",
        "symptom": "name",
        "category": "name",
        "responsible": "name",
        "trains_delayed": "count",
        "delay_hours": "hours",
        "delay_minutes": "minutes",
        "is_dangerous": "flag",
        "repair_cost": "number",
        "description": "text",
    },
    "assets": {
        "asset": "name",
        "asset_type": "name",
        "site": "name",
        "division": "name",
        "region": "name",
        "in_service_at": "time",
        "retired_at": "time",
        "quantity": "count",
    },
    "usage": {"asset": "name", "date": "time", "amount": "number", "meter": "number"},
    "maintenance": {
        "asset": "name",
        "subsystem": "name",
        "component": "name",
        "done_at": "time",
        "finished_at": "time",
        "action": "action",
    },
    "trains": {"site": "name", "train": "name", "entered_at": "time", "left_at": "time"},
    "lifetimes": {
        "asset_type": "name",
        "subsystem": "name",
        "component": "name",
        "age": "number",
        "failed": "flag",
        "entry_age": "number",
        "age_upper": "number",
        "count": "count",
        "cause": "name",
    },
}

KINDS = tuple(COLUMNS)

# A record needs a value in at least one column of each tuple.
REQUIRED: dict[str, tuple[tuple[str, ...], ...]] = {
    "failures": (("failed_at",), ("asset", "site")),
    "assets": (("asset",),),
    "usage": (("asset",), ("date",), ("amount", "meter")),
    "maintenance": (("asset",), ("done_at",)),
    "trains": (("site",), ("entered_at",), ("left_at",)),
    "lifetimes": (("age",),),
}

# These input columns are converted to hours, and are not stored.
MINUTES_TO_HOURS = {"downtime_minutes": "downtime_hours", "delay_minutes": "delay_hours"}
# Nor is the status, which is settled against the end as a row is read.
_NOT_STORED = (*MINUTES_TO_HOURS, "is_closed")

_DTYPES: dict[str, pl.DataType] = {
    "name": pl.String(),
    "text": pl.String(),
    "action": pl.String(),
    "time": pl.Datetime("us"),
    "hours": pl.Float64(),
    "number": pl.Float64(),
    "count": pl.Int64(),
    "flag": pl.Boolean(),
}
_DERIVED = {"failures": ["date_precision"], "assets": ["factors"], "usage": ["period"]}


def _row_schema(kind: str) -> dict[str, pl.DataType]:
    schema: dict[str, pl.DataType] = {"sheet": pl.String(), "source_row": pl.Int64(), "is_filtered": pl.Boolean()}
    for column, value_type in COLUMNS[kind].items():
        if column not in _NOT_STORED:
            schema[column] = _DTYPES[value_type]
        if value_type == "time":
            schema[f"{column}_utc"] = _DTYPES["time"]
    if kind == "failures":
        schema["has_unusable_end"] = pl.Boolean()
    return schema | dict.fromkeys(_DERIVED.get(kind, []), pl.String())


ROW_SCHEMAS = {kind: _row_schema(kind) for kind in KINDS}

# A stored file may have these extra columns: the state in a log of state changes, and the parts of each joined id.
STATE = "state"
PART_SEPARATOR = "\x1f"


def parts_of(column: str) -> str:
    return f"{column}:parts"


# Also of the lists of filtered rows and of ignored values.
REJECTED_SCHEMA: dict[str, pl.DataType] = {
    "sheet": pl.String(),
    "row_number": pl.Int64(),
    "column_name": pl.String(),
    "reason": pl.String(),
    "raw": pl.String(),
}
