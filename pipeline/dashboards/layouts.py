"""What each dashboard shows. The titles are in `data/translations/dashboards.toml`."""

from collections.abc import Sequence
from dataclasses import dataclass

from pipeline.dashboards import datasets
from pipeline.dashboards.charts import Chart, by_month, figure, listing, ranking, totals
from pipeline.dashboards.datasets import MONTHS, PLACES, PLAN_MONTHS, PLAN_ROWS, RECORDS, Dataset


@dataclass(frozen=True)
class Filter:
    """It applies to each chart whose data set has the column. With `default_by`, exactly one value is chosen: at
    first the one for which that metric is largest. `parents` are the filters that narrow its choices.
    """

    column: str
    dataset: Dataset
    parents: Sequence[str] = ()
    default_by: str | None = None


@dataclass(frozen=True)
class Dashboard:
    """The charts of a row share its 12 columns equally. `unfiltered` names, by filter, further charts that it skips."""

    name: str
    filters: Sequence[Filter]
    rows: Sequence[Sequence[Chart]]
    unfiltered: Sequence[tuple[str, Sequence[str]]] = ()

    @property
    def charts(self) -> list[Chart]:
        return [chart for row in self.rows for chart in row]


_PLACE_FILTERS = (Filter("division", PLACES), Filter("site", PLACES, ["division"]), Filter("asset_type", PLACES))
_SITE = ("division", "site")
_AS_OF = figure("as_of", datasets.PERIOD, "as_of")
_PROGRESS = ("failures", "expected_so_far", "limit_so_far", "verdict", "breach_probability")
_WORST_FIRST = ("-breach_probability", "site", "asset_type")
_INDICATORS = ("failures", "availability", "mttr_hours", "downtime_hours")
_GAPS = ("without_cause", "without_part", "unknown_outages")

PLAN = Dashboard(
    "plan",
    (Filter("year", PLAN_ROWS, default_by="is_current_year"), *_PLACE_FILTERS),
    [
        [
            figure("plan_failures", PLAN_MONTHS, "failures"),
            figure("plan_so_far", PLAN_MONTHS, "expected_so_far"),
            figure("plan_share", PLAN_MONTHS, "share_of_plan"),
            _AS_OF,
        ],
        [
            by_month("plan_months", PLAN_MONTHS, "failures", "planned_failures"),
            by_month(
                *("plan_running", PLAN_MONTHS, "failures", "expected_so_far"),
                kind="line",
                where="failures is not null",
                rolling_type="cumsum",
            ),
        ],
        [listing("plan_sites", PLAN_ROWS, (*_SITE, "plan_source", *_PROGRESS), _WORST_FIRST, "scope = 'site'")],
        [listing("plan_shares", PLAN_ROWS, ("site", "asset_type", *_PROGRESS), _WORST_FIRST, "scope = 'share'")],
        [
            totals(
                "plan_types",
                PLAN_MONTHS,
                ["asset_type"],
                ("over_plan", "failures", "expected_so_far", "planned_failures"),
            ),
            listing(
                "plan_availability",
                PLAN_ROWS,
                ("site", "availability", "planned_availability"),
                ["availability"],
                "scope = 'site'",
            ),
        ],
    ],
    unfiltered=[("asset_type", ("plan_sites", "plan_availability"))],  # a site's row is of all its types
)

RELIABILITY = Dashboard(
    "reliability",
    (Filter("year", MONTHS), *_PLACE_FILTERS),
    [
        [*(figure(name, MONTHS, name) for name in ("failures", "availability", "mttr_hours")), _AS_OF],
        [
            by_month("failures_by_month", MONTHS, "failures"),
            by_month("availability_by_month", MONTHS, "availability", kind="line", truncateYAxis=True),
        ],
        [totals("types", MONTHS, ("asset_type", "unit"), (*_INDICATORS, "mtbf"), height=32)],
        [totals("sites", MONTHS, _SITE, (*_INDICATORS, "delay_hours"))],
        [
            ranking("causes", RECORDS, "cause", "failures", where="cause is not null"),
            ranking("assets", RECORDS, "asset", "failures"),
        ],
        [
            listing(
                "groups",
                datasets.GROUPS,
                ("group_label", "failures", "mtbf", "b10_life", "unit", "pattern", "evidence"),
                ["group_label"],
            )
        ],
    ],
)

QUALITY = Dashboard(
    "quality",
    (Filter("year", RECORDS), *_PLACE_FILTERS),
    [
        [
            *(figure(name, RECORDS, name) for name in ("without_cause", "unknown_outages")),
            figure("rejected_count", datasets.REJECTED, "rows_rejected"),
            _AS_OF,
        ],
        [by_month("records_by_month", RECORDS, "failures"), by_month("gaps_by_month", RECORDS, *_GAPS, kind="line")],
        [totals("gaps_by_site", RECORDS, _SITE, ("failures", *_GAPS))],
        [listing("notices", datasets.NOTICES, ("severity", "subject", "message"), ("severity", "subject"))],
        [
            listing(
                "rejected",
                datasets.REJECTED,
                ("file", "sheet", "row_number", "column_name", "reason"),
                ("file", "sheet", "row_number"),
            )
        ],
        [
            listing(
                "files",
                datasets.FILES,
                (
                    *("file", "file_status", "newest_at", "rows_read", "rows_loaded"),
                    *("rows_filtered", "rows_duplicate", "rows_rejected"),
                ),
                ("-newest_at", "file"),
            )
        ],
    ],
)

DASHBOARDS = (PLAN, RELIABILITY, QUALITY)
