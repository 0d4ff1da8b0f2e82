"""The columns of the rows that reading gives, for each kind of record."""

import polars as pl

from pipeline.schema.record_kinds import COLUMNS, FOLDED_MINUTES, KINDS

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
_DERIVED = {"assets": ["factors"], "usage": ["period"]}


def _row_schema(kind: str) -> dict[str, pl.DataType]:
    schema: dict[str, pl.DataType] = {"sheet": pl.String(), "source_row": pl.Int64(), "is_filtered": pl.Boolean()}
    for column, value_type in COLUMNS[kind].items():
        if column not in FOLDED_MINUTES:
            schema[column] = _DTYPES[value_type]
        if value_type == "time":
            schema[f"{column}_utc"] = _DTYPES["time"]
    return schema | dict.fromkeys(_DERIVED.get(kind, []), pl.String())


ROW_SCHEMAS = {kind: _row_schema(kind) for kind in KINDS}

REJECTED_SCHEMA: dict[str, pl.DataType] = {
    "sheet": pl.String(),
    "row_number": pl.Int64(),
    "column_name": pl.String(),
    "reason": pl.String(),
    "raw": pl.String(),
}
