"""The kinds of chart, each as the parameters that Superset stores for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pipeline.dashboards.datasets import CODES, Dataset, number_format

_MOST_ROWS = 10_000
_MOST_BARS = 12
_DAY = "%Y-%m-%d"


@dataclass(frozen=True, eq=False)
class Chart:
    """`name` is the key of its title. `height` is in Superset's grid units of 8 pixels."""

    name: str
    dataset: Dataset
    height: int
    params: dict[str, Any]


def metric_name(name: str) -> str:
    """Superset needs a metric's name to differ from every column's."""
    return f"overall_{name}"


def shown_column(name: str) -> str:
    """A code is shown by a calculated column that translates it."""
    return f"{name}_label" if name in CODES else name


def figure(name: str, dataset: Dataset, metric: str) -> Chart:
    params = {
        "viz_type": "big_number_total",
        "metric": metric_name(metric),
        "y_axis_format": number_format(metric),
        "header_font_size": 0.4,
    }
    if metric == "as_of":
        params |= {"time_format": _DAY, "force_timestamp_formatting": True}
    return Chart(name, dataset, 20, params)


def by_month(
    name: str, dataset: Dataset, *metrics: str, kind: str = "bar", where: str | None = None, **options: Any
) -> Chart:
    params = {
        **_axes(kind, "month", metrics),
        "time_grain_sqla": "P1M",
        "x_axis_time_format": "%Y-%m",
        "tooltipTimeFormat": "%Y-%m",
        "markerEnabled": kind == "line",
        "markerSize": 4,
        "row_limit": _MOST_ROWS,
        "adhoc_filters": _conditions(where),
    }
    return Chart(name, dataset, 42, params | options)


def ranking(name: str, dataset: Dataset, column: str, metric: str, where: str | None = None) -> Chart:
    """Horizontal bars for the values of `column` with the largest metric."""
    params = {
        **_axes("bar", column, [metric]),
        "orientation": "horizontal",
        "xAxisForceCategorical": True,
        "order_desc": True,
        "x_axis_sort": metric_name(metric),
        "x_axis_sort_asc": True,
        "show_value": True,
        "row_limit": _MOST_BARS,
        "adhoc_filters": _conditions(where),
    }
    return Chart(name, dataset, 46, params)


def totals(name: str, dataset: Dataset, by: Sequence[str], metrics: Sequence[str], height: int = 46) -> Chart:
    """A table of metrics, in descending order of the first."""
    params = {
        **_table({metric_name(metric): metric for metric in metrics}),
        "query_mode": "aggregate",
        "groupby": [shown_column(column) for column in by],
        "metrics": [metric_name(metric) for metric in metrics],
        "order_desc": True,
    }
    return Chart(name, dataset, height, params)


def listing(
    name: str, dataset: Dataset, columns: Sequence[str], order: Sequence[str], where: str | None = None
) -> Chart:
    """A table of rows as they are. A minus before a name in `order` sorts by it in descending order."""
    params = {
        **_table({column: column for column in columns}),
        "query_mode": "raw",
        "all_columns": [shown_column(column) for column in columns],
        "order_by_cols": [f'["{key.lstrip("-")}", {"false" if key[0] == "-" else "true"}]' for key in order],
        "adhoc_filters": _conditions(where),
    }
    return Chart(name, dataset, 46, params)


def _axes(kind: str, x_axis: str, metrics: Sequence[str]) -> dict[str, Any]:
    return {
        "viz_type": f"echarts_timeseries_{kind}",
        "x_axis": x_axis,
        "metrics": [metric_name(metric) for metric in metrics],
        "groupby": [],
        "y_axis_format": number_format(metrics[0]),
        "show_legend": len(metrics) > 1,
        "rich_tooltip": True,
        "showTooltipTotal": False,  # the series are alternatives, such as plan and actual
        "showTooltipPercentage": False,
        "truncateXAxis": False,
    }


def _table(columns: dict[str, str]) -> dict[str, Any]:
    formats = {key: number_format(name) for key, name in columns.items()}
    return {
        "viz_type": "table",
        "row_limit": _MOST_ROWS,
        "table_timestamp_format": _DAY,
        "show_cell_bars": False,
        "allow_render_html": False,  # names from the logs stay text
        "column_config": {key: {"d3NumberFormat": each, "d3SmallNumberFormat": each} for key, each in formats.items()},
    }


def _conditions(where: str | None) -> list[dict[str, str]]:
    return [{"expressionType": "SQL", "clause": "WHERE", "sqlExpression": where}] if where else []
