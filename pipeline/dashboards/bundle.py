"""The dashboards in Superset's import format: a zip of YAML files that refer to one another by UUID."""

import io
import uuid
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import duckdb
import yaml

from pipeline.dashboards.charts import Chart, metric_name, shown_column
from pipeline.dashboards.datasets import CODES, DATASETS, Dataset, number_format
from pipeline.dashboards.layouts import DASHBOARDS, Dashboard, Filter
from pipeline.report.translations import Translator

Document = dict[str, Any]

_NAMESPACE = uuid.UUID("6f1d5a0e-3c52-4b8e-9d27-7a41c0e8b593")
_VERSION = {"version": "1.0.0"}
_GRID_COLUMNS = 12
_CACHE_SECONDS = 600  # Superset's default of a day would outlast the nightly run
_ACTUAL, _PLANNED = "#1f77b4", "#9aa5b1"


@dataclass(frozen=True)
class Bundle:
    """`warehouse` gives the data sets' columns, and no data. Every id depends on `name` alone."""

    warehouse: duckdb.DuckDBPyConnection
    name: str
    title: str
    uri: str
    tr: Translator

    def zipped(self) -> bytes:
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            for path, document in self._documents():
                text = yaml.safe_dump(document | _VERSION, allow_unicode=True, sort_keys=False)
                entry = zipfile.ZipInfo(f"railrel/{path}.yaml")  # undated, so that the same bundle has the same bytes
                entry.external_attr = 0o644 << 16
                archive.writestr(entry, text)
        return content.getvalue()

    def slug(self, dashboard: Dashboard) -> str:
        return f"{self.name}-{dashboard.name}"

    def _documents(self) -> Iterator[tuple[str, Document]]:
        # With no `type`, the import of dashboards and that of assets both accept it. Only the second updates charts.
        yield "metadata", {}
        yield "databases/warehouse", self._database()
        for dataset in DATASETS:
            yield f"datasets/warehouse/{dataset.name}", self._dataset(dataset)
        for chart in dict.fromkeys(chart for dashboard in DASHBOARDS for chart in dashboard.charts):
            yield f"charts/{chart.name}", self._chart(chart)
        for dashboard in DASHBOARDS:
            yield f"dashboards/{dashboard.name}", self._dashboard(dashboard)

    def _id(self, kind: str, name: str = "") -> str:
        return str(uuid.uuid5(_NAMESPACE, f"{self.name}/{kind}/{name}"))

    def _heading(self, name: str) -> str:
        return self.tr(f"dashboards.column.{name}")

    @cached_property
    def _columns(self) -> dict[Dataset, dict[str, str]]:
        """Each data set's columns, with their types."""
        relations = {dataset: self.warehouse.sql(dataset.sql) for dataset in DATASETS}
        return {key: dict(zip(each.columns, map(str, each.types), strict=True)) for key, each in relations.items()}

    def _database(self) -> Document:
        return {
            "database_name": f"railrel {self.name}",
            "uuid": self._id("database"),
            "sqlalchemy_uri": self.uri,
            "cache_timeout": _CACHE_SECONDS,
            "expose_in_sqllab": True,
            **dict.fromkeys(("allow_run_async", "allow_ctas", "allow_cvas", "allow_dml", "allow_csv_upload"), False),
            # Otherwise a query in SQL Lab could read any file of Superset's machine.
            "extra": {"engine_params": {"connect_args": {"config": {"enable_external_access": False}}}},
        }

    def _dataset(self, dataset: Dataset) -> Document:
        columns = []
        for name, type_name in self._columns[dataset].items():
            column = {"column_name": name, "type": type_name, "is_dttm": type_name in ("DATE", "TIMESTAMP")}
            if name in CODES:
                columns.append(column)
                column = column | {"column_name": shown_column(name), "expression": self._translation(name)}
            is_shown = self.tr.has(f"dashboards.column.{name}")
            columns.append(column | {"verbose_name": self._heading(name) if is_shown else None})
        return {
            "table_name": f"{self.name} {dataset.name}",
            "uuid": self._id("dataset", dataset.name),
            "database_uuid": self._id("database"),
            "schema": "mart",
            "sql": dataset.sql,
            "columns": [column | {"groupby": True, "filterable": True} for column in columns],
            "metrics": [
                {
                    "metric_name": metric_name(name),
                    "verbose_name": self._heading(name),
                    "expression": expression,
                    "d3format": number_format(name),
                }
                for name, expression in dataset.metrics.items()
            ],
        }

    def _translation(self, column: str) -> str:
        labels = {code: label.replace("'", "''") for code, label in self.tr.labels(CODES[column]).items()}
        cases = " ".join(f"when '{code}' then '{label}'" for code, label in labels.items())
        return f"case {column} {cases} else {column} end"

    def _chart(self, chart: Chart) -> Document:
        return {
            "slice_name": self.tr(f"dashboards.chart.{chart.name}"),
            "uuid": self._id("chart", chart.name),
            "dataset_uuid": self._id("dataset", chart.dataset.name),
            "viz_type": chart.params["viz_type"],
            "params": chart.params,
        }

    def _dashboard(self, dashboard: Dashboard) -> Document:
        colours = {"failures": _ACTUAL, "planned_failures": _PLANNED, "expected_so_far": _PLANNED}
        return {
            "dashboard_title": f"{self.tr(f'dashboards.title.{dashboard.name}')} · {self.title}"[:500],
            "uuid": self._id("dashboard", dashboard.name),
            "slug": self.slug(dashboard),
            "published": True,
            "position": self._position(dashboard),
            "metadata": {
                "native_filter_configuration": [self._filter(dashboard, each) for each in dashboard.filters],
                # A click would filter only some of the charts, with little to show which.
                "cross_filters_enabled": False,
                "label_colors": {
                    label: colour
                    for name, colour in colours.items()
                    for label in (metric_name(name), self._heading(name))
                },
            },
        }

    def _position(self, dashboard: Dashboard) -> Document:
        """The tree of rows and charts. A chart's number stands for its id, which Superset fills in on import."""
        rows = {f"ROW-{number}": row for number, row in enumerate(dashboard.rows, start=1)}
        nodes: dict[str, Document] = {
            "ROOT_ID": {"type": "ROOT", "children": ["GRID_ID"]},
            "GRID_ID": {"type": "GRID", "children": list(rows), "parents": ["ROOT_ID"]},
        }
        for key, row in rows.items():
            children, parents = [f"CHART-{chart.name}" for chart in row], ["ROOT_ID", "GRID_ID"]
            meta: Document = {"background": "BACKGROUND_TRANSPARENT"}
            nodes[key] = {"type": "ROW", "children": children, "parents": parents, "meta": meta}
            for child, chart in zip(children, row, strict=True):
                meta = {
                    "uuid": self._id("chart", chart.name),
                    "chartId": dashboard.charts.index(chart) + 1,
                    "width": _GRID_COLUMNS // len(row),
                    "height": chart.height,
                }
                nodes[child] = {"type": "CHART", "children": [], "parents": [*parents, key], "meta": meta}
        return {"DASHBOARD_VERSION_KEY": "v2"} | {key: {"id": key, **node} for key, node in nodes.items()}

    def _filter(self, dashboard: Dashboard, chosen: Filter) -> Document:
        skipped, is_required = dict(dashboard.unfiltered).get(chosen.column, ()), chosen.default_by is not None
        excluded = [
            number
            for number, chart in enumerate(dashboard.charts, start=1)
            if chosen.column not in self._columns[chart.dataset] or chart.name in skipped
        ]
        document: Document = {
            "id": f"NATIVE_FILTER-{chosen.column}",
            "type": "NATIVE_FILTER",
            "filterType": "filter_select",
            "name": self._heading(chosen.column),
            "targets": [{"datasetUuid": self._id("dataset", chosen.dataset.name), "column": {"name": chosen.column}}],
            "cascadeParentIds": [f"NATIVE_FILTER-{parent}" for parent in chosen.parents],
            "scope": {"rootPath": ["ROOT_ID"], "excluded": excluded},
            "defaultDataMask": {"extraFormData": {}, "filterState": {}, "ownState": {}},
            "controlValues": {
                "multiSelect": not is_required,
                "enableEmptyFilter": is_required,
                "defaultToFirstItem": is_required,
                "sortAscending": chosen.column != "year",
                "searchAllOptions": chosen.column == "site",  # the list holds only the first thousand
                "creatable": False,
            },
        }
        if chosen.default_by:
            document |= {"sortMetric": metric_name(chosen.default_by), "requiredFirst": True}
        return document
