"""Cached access to the warehouse for the page and the workbook."""

from functools import cache, cached_property
from typing import Any

import duckdb
import polars as pl

from pipeline.project.settings import Project
from pipeline.report.translations import UNSPECIFIED_TYPE, Translator
from pipeline.warehouse.connection import Connection
from pipeline.warehouse.queries import run_query
from pipeline.warehouse.tables import Table, flag, text

Record = dict[str, Any]
# Columns that start with the name of an asset type, and those that hold it among other names.
_LED_BY_TYPE = ("asset_type", "group_label", "pooled_with", "system")
_HOLDING_TYPE = ("label", "place", "subject", "subject_name")

DIVISION = Table(
    "meta.division",
    "The one row that marks a division's warehouse, from which its documents are drawn. It is never published.",
    grain=(),
    columns=(
        text("scope", "division or region."),
        flag("has_visits", "Whether its assets failed at others' sites, or theirs at its own."),
        flag("has_late_export", "Whether an export of the project is overdue."),
        flag("has_unread_data", "Whether the project has a refused file or a rejected row."),
    ),
)


def first(frame: pl.DataFrame) -> Record | None:
    return frame.row(0, named=True) if len(frame) else None


class Results:
    """`table(name)` and `query(name)` give a table's or a named query's rows. Each is read once.

    Unless the rows are wanted `as_stored`, they name the type `unspecified` in the project's language.
    """

    def __init__(self, connection: Connection, project: Project, as_stored: bool = False) -> None:
        self.connection, self.project = connection, project
        self.unspecified = UNSPECIFIED_TYPE if as_stored else _unspecified_name(connection, project.language)
        self.table = cache(lambda name: self._with_type_named(connection.table(name).pl()))
        self.query = cache(self.query_with)
        self.period: Record = self.table("core.period").row(0, named=True)

    @cached_property
    def tr(self) -> Translator:
        language = self.project.language
        messages = {} if language == "en" else dict(self.table("meta.messages").select("message", "encoded").rows())
        return Translator(language, self.project.currency, messages, self.unspecified)

    def query_with(self, name: str, /, **parameters: Any) -> pl.DataFrame:
        """Not cached."""
        return self._with_type_named(run_query(self.connection, name, **parameters))

    @cached_property
    def division(self) -> Record | None:
        """The row of `DIVISION`; None in the whole's warehouse."""
        try:
            return first(self.table(DIVISION.name))
        except duckdb.CatalogException:
            return None

    def rows_of(self, name: str, key: str, values: pl.Series) -> pl.DataFrame:
        """The rows of a large table whose `key` is among the values. Not cached."""
        if values.is_empty():
            return self.connection.table(name).limit(0).pl()
        is_wanted = duckdb.ColumnExpression(key).isin(*map(duckdb.ConstantExpression, values))
        return self._with_type_named(self.connection.table(name).filter(is_wanted).pl())

    def size(self, name: str) -> int:
        return len(self.connection.table(name))

    @cached_property
    def loads(self) -> pl.DataFrame:
        """`meta.files`, with what remains in use of each earlier version of a file: see `report/earlier_loads`."""
        loads = self.table("meta.files").with_columns(
            rows_in_use="rows_loaded", is_replaced=False, resolved_rejections=pl.lit([], pl.List(pl.Int64))
        )
        if not loads["is_latest_version"].all():
            loads = loads.update(self.query("report/earlier_loads"), on="load_id")
        return loads.with_columns(
            rows_still_rejected=pl.col("rows_rejected") - pl.col("resolved_rejections").list.len()
        )

    @cached_property
    def failures(self) -> int:
        return int(self.table("mart.group_indicators").filter(level="asset")["failures"].sum())

    @cached_property
    def failed_analyses(self) -> list[str]:
        return self.table("meta.notices").filter(code="analysis_failed")["subject"].sort().to_list()

    def _with_type_named(self, rows: pl.DataFrame) -> pl.DataFrame:
        if self.unspecified == UNSPECIFIED_TYPE:
            return rows
        texts = rows.select(pl.col(pl.String)).columns
        named = [
            pl.col(column).str.replace(rf"^{UNSPECIFIED_TYPE}($| / )", f"{self.unspecified}${{1}}")
            for column in _LED_BY_TYPE
            if column in texts
        ]
        named += [
            pl.when(asset_type=UNSPECIFIED_TYPE)
            .then(
                pl.col(column).str.replace(rf"(^|/ |, ){UNSPECIFIED_TYPE}($| /|,)", f"${{1}}{self.unspecified}${{2}}")
            )
            .otherwise(column)
            for column in _HOLDING_TYPE
            if column in texts and "asset_type" in texts
        ]
        return rows.with_columns(named)


def _unspecified_name(connection: Connection, language: str) -> str:
    """Untranslated where no asset lacks a type, or where another type already has the translation as its name."""
    name = Translator(language)("word.unspecified")
    types = connection.table("core.groups").select("asset_type").distinct().pl()["asset_type"]
    return name if UNSPECIFIED_TYPE in types and name not in types else UNSPECIFIED_TYPE
