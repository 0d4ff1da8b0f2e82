"""What each kind of view shows, and the JSON from which the page's script draws it."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import asdict, dataclass, field
from datetime import date
from typing import Any, Literal

from pipeline.report.page import axes
from pipeline.report.page.details.encoding import encode_tables, script_json
from pipeline.report.page.details.tables import data_tables
from pipeline.report.page.links import Target
from pipeline.report.plan_status import plan_source
from pipeline.report.results import Results, first
from pipeline.report.translations import phrases

# A longer log's timeline counts by the year.
_MOST_MONTHS = 120


@dataclass(frozen=True)
class Match:
    """Selects the rows that share the view's values of the fields `own`, and have the `fixed` values."""

    own: Sequence[str] = ()
    fixed: Mapping[str, str | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Panel:
    """The rows of a table that fit any of the matches. `title` and `note` are keys of phrases under `details`.

    `figures` shows one row as large numbers. `peers` is a table that is shown only with several rows, and marks the
    view's own. `records` is a table of failures or work, which says how many of them it holds.
    """

    style: Literal["alerts", "figures", "table", "peers", "records"]
    table: str
    title: str
    matches: Sequence[Match]
    note: str | None = None
    # For a query that differs from the table's: its start, and the view's fields that it selects by.
    source: str | None = None
    query_keys: Sequence[str] = ()


@dataclass(frozen=True)
class Kind:
    """`keys` are the names in a view's address, and `index` is the table in which they find its row.

    The timeline follows the `lead` panels, and is drawn from complete `counts` or from the `events` in the records.
    """

    keys: Sequence[str]
    index: str
    timeline: Literal["counts", "events"]
    lead: Sequence[Panel]
    panels: Sequence[Panel]


_SITE, _TYPE, _ASSET = ([Match([name])] for name in ("site", "asset_type", "asset"))
_GROUP = ("asset_type", "subsystem", "component")
_WHOLE_TYPE = [Match(["asset_type"], {"subsystem": None, "component": None})]
_WHOLE_SUBSYSTEM = [Match(["asset_type", "subsystem"], {"component": None})]


def _alerts(matches: Sequence[Match]) -> Panel:
    return Panel("alerts", "alerts", "alerts", matches)


def _records(matches: Sequence[Match], holders: Sequence[Match] = ()) -> list[Panel]:
    """Work on the subsystem or asset that holds a part is work on that part too."""
    return [Panel("records", "failures", "failures", matches), Panel("records", "work", "work", [*matches, *holders])]


def _group_lead(keys: Sequence[str]) -> list[Panel]:
    return [
        Panel("figures", "groups", "figures", [Match(_GROUP)]),
        Panel("figures", "conclusions", "conclusion", [Match(_GROUP)]),
        _alerts([Match(keys)]),
    ]


def _part(keys: Sequence[str], holders: Sequence[Match]) -> Kind:
    panels = [
        Panel("peers", "groups", "namesakes", [Match(_GROUP[1:])]),
        Panel("peers", "groups", "type_parts", [Match(["asset_type"], {"level": keys[-1]})]),
        Panel("figures", "asset_type_plans", "type_plan", _TYPE, "plan"),
        *_records([Match(keys)], holders),
    ]
    return Kind(keys, "subjects", "counts", _group_lead(keys), panels)


KINDS = {
    "site": Kind(
        ["site"],
        "subjects",
        "counts",
        [Panel("figures", "sites", "site_figures", _SITE, "based_here"), _alerts(_SITE)],
        [
            Panel("figures", "site_plans", "own_plan", _SITE, "plan"),
            Panel("peers", "share_plans", "plan_by_type", _SITE),
            Panel("table", "site_types", "by_type", _SITE),
            Panel("table", "assets", "assets", _SITE),
            *_records(_SITE),
        ],
    ),
    "type": Kind(
        ["asset_type"],
        "subjects",
        "counts",
        _group_lead(["asset_type"]),
        [
            Panel("figures", "asset_type_plans", "own_plan", _TYPE, "plan"),
            Panel("peers", "share_plans", "plan_by_site", _TYPE),
            Panel("peers", "groups", "types", [Match(fixed={"level": "asset"})]),
            *(Panel("table", "groups", f"{level}s", [Match(["asset_type"], {"level": level})]) for level in _GROUP[1:]),
            Panel("peers", "site_types", "by_site", _TYPE),
            Panel("table", "assets", "assets", _TYPE),
            *_records(_TYPE),
        ],
    ),
    "subsystem": _part(_GROUP[:2], _WHOLE_TYPE),
    "component": _part(_GROUP, [*_WHOLE_SUBSYSTEM, *_WHOLE_TYPE]),
    "asset": Kind(
        ["asset"],
        "asset_names",
        "events",
        [Panel("figures", "assets", "figures", _ASSET), _alerts(_ASSET)],
        [
            Panel("figures", "groups", "type_figures", _WHOLE_TYPE),
            Panel("figures", "share_plans", "share_plan", [Match(["site", "asset_type"])], "plan"),
            Panel("table", "remaining_life", "remaining_life", _ASSET),
            *_records(_ASSET),
        ],
    ),
    "alert": Kind(
        ["id"],
        "alerts",
        "events",
        [],
        [
            Panel(
                "records",
                "failures",
                "alert_failures",
                [Match(["alert_number"])],
                query_keys=["alert_key"],
                source="select failures.* from core.failures join mart.alert_failures using (failure_id) where",
            )
        ],
    ),
}


def views_json(results: Results, followed: Set[Target], most_bytes: int) -> str:
    """`followed` are the views that the sections link to."""
    tr, calendar = results.tr, _calendar(results)
    kinds = {name: asdict(kind) for name, kind in KINDS.items()}
    frame = script_json({"kinds": kinds, "calendar": calendar, "phrases": _phrases(results)})
    tables = encode_tables(tr, data_tables(results, followed, calendar), most_bytes - len(frame.encode()))
    return f"[{frame},{tables}]"


def _calendar(results: Results) -> dict[str, Any]:
    """The timelines' axis, in the months of `axes.month_number`."""
    start, end = results.period["observed_from"], results.period["as_of"]
    if not (start and end):
        return {"first": 0, "months": 0, "step": 1, "ticks": []}
    step = 1 if axes.month_number(end) - axes.month_number(start) < _MOST_MONTHS else 12
    if step == 12:
        start, end = date(start.year, 1, 1), date(end.year, 12, 31)
    axis, first_month = axes.monthly(results.tr, [start, end]), axes.month_number(start)
    ticks = [(round(axis.position(month - 0.5), 2), label) for month, label in axis.ticks]
    return {"first": first_month, "months": axes.month_number(end) - first_month + 1, "step": step, "ticks": ticks}


def _phrases(results: Results) -> dict[str, str]:
    """The script fills their placeholders."""
    tr = results.tr
    texts = {key.removeprefix("details."): phrase[tr.language] for key, phrase in phrases("details").items()}
    if results.division:
        texts["based_here"] = texts["based_here_in_division"]
    texts["unspecified"] = tr.unspecified
    texts["months"] = tr("calendar.months")
    if whole := first(results.table("mart.plan_progress").filter("is_current_year", scope="whole")):
        texts["plan"] = plan_source(tr, whole, tr.day)
        texts["year"] = str(whole["year"])
    return texts
