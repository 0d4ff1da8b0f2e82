"""The dashboards' data sets: a query each, with the metrics that may be computed over any of its rows.

A metric is a sum or a ratio of sums. A data set whose rows have several scopes or levels has none, and is only listed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from pipeline.resources import sql_text

_COUNT, _DECIMAL, _PERCENT, _AVAILABILITY = ",.0f", ",.1f", ".1%", ".4%"
# The d3 formats of the columns and metrics that are not shown as whole numbers.
_FORMATS = {
    **dict.fromkeys(("planned_failures", "expected_so_far", "downtime_hours", "delay_hours"), _DECIMAL),
    **dict.fromkeys(("without_cause", "without_part", "unknown_outages", "breach_probability"), _PERCENT),
    **dict.fromkeys(("availability", "planned_availability"), _AVAILABILITY),
    **dict.fromkeys(("year", "row_number"), "d"),
    "share_of_plan": ".0%",
    "limit_so_far": ",.1~f",
    "mtbf": ",.5~r",
    "b10_life": ",.3~r",
    "over_plan": "+,.1f",
    "mttr_hours": ",.2f",
}
# Columns that hold codes, and the family of phrases that translates each.
CODES = {
    "verdict": "planning.verdict",
    "plan_source": "planning.plan_source",
    "pattern": "pattern",
    "evidence": "evidence",
    "file_status": "file_status",
    "unit": "unit",
    "severity": "dashboards.severity",
}


def number_format(name: str) -> str:
    return _FORMATS.get(name, _COUNT)


@dataclass(frozen=True, eq=False)
class Dataset:
    """`query` and `inputs` are names in `sql/queries/`. The query reads each input as a table."""

    query: str
    metrics: Mapping[str, str] = field(default_factory=dict)
    inputs: Sequence[str] = ()

    @property
    def name(self) -> str:
        return _last_part(self.query)

    @property
    def sql(self) -> str:
        inputs = ", ".join(f"{_last_part(name)} as (\n{sql_text(f'queries/{name}')})" for name in self.inputs)
        return (f"with {inputs}\n" if inputs else "") + sql_text(f"queries/{self.query}")


def _last_part(query: str) -> str:
    return query.rpartition("/")[2]


def _sum(column: str) -> str:
    """DuckDB sums integers to a HUGEINT, which dashboards mishandle."""
    return f"cast(sum({column}) as double)"


def _ratio(numerator: str, denominator: str) -> str:
    return f"{_sum(numerator)} / nullif({_sum(denominator)}, 0)"


def _one_if(condition: str) -> str:
    return f"case when {condition} then 1 else 0 end"


PLACES = Dataset("dashboards/places")
PERIOD = Dataset("dashboards/period", {"as_of": "max(as_of)"})
PLAN_MONTHS = Dataset(
    "dashboards/plan_months",
    {
        **{name: _sum(name) for name in ("failures", "expected_so_far", "planned_failures")},
        "share_of_plan": _ratio("failures", "expected_so_far"),
        "over_plan": f"{_sum('failures')} - {_sum('expected_so_far')}",
    },
)
PLAN_ROWS = Dataset("dashboards/plan_rows", {"is_current_year": f"max({_one_if('is_current_year')})"})
MONTHS = Dataset(
    "dashboards/months",
    {
        **{name: _sum(name) for name in ("failures", "downtime_hours", "delay_hours")},
        "availability": f"case when {_sum('downtime_hours')} > {_sum('timed_service_hours')} then 0 "
        f"else 1 - {_ratio('downtime_hours', 'timed_service_hours')} end",
        "mttr_hours": _ratio("restore_hours_total", "restorations"),
        # Hours and kilometres cannot be added.
        "mtbf": f"case when min(unit) = max(unit) and sum(exposure) > 0 then {_ratio('exposure', 'failures')} end",
    },
)
RECORDS = Dataset(
    "dashboards/records",
    {
        "failures": "count(*)",
        "without_cause": _ratio(_one_if("cause is null"), "1"),
        "without_part": _ratio(_one_if("has_parts and part is null"), _one_if("has_parts")),
        "unknown_outages": _ratio(_one_if("outage = 'unknown'"), _one_if("outage <> 'none'")),
    },
)
GROUPS = Dataset("dashboards/groups")
FILES = Dataset("dashboards/files")
REJECTED = Dataset("dashboards/rejected", {"rows_rejected": "count(*)"}, inputs=["report/earlier_loads"])
NOTICES = Dataset("dashboards/notices")

DATASETS = (PLACES, PERIOD, PLAN_MONTHS, PLAN_ROWS, MONTHS, RECORDS, GROUPS, FILES, REJECTED, NOTICES)
