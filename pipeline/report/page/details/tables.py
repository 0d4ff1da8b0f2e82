"""The tables that the views select their rows from."""

from collections.abc import Set
from typing import Any

import polars as pl

from pipeline.report.conclusions import conclusions
from pipeline.report.page.details.encoding import DataTable
from pipeline.report.page.links import Target, alert_id, unmarked
from pipeline.report.page.sections import alerts
from pipeline.report.results import Results

MOST_FAILURES, MOST_WORK, MOST_ASSETS, MOST_NAMES = 30_000, 15_000, 3000, 100_000
_MOST_ALERTS, _MOST_GROUPS, _MOST_PARTS = 500, 5000, 3000
_GROUP = ("asset_type", "subsystem", "component")
_PEERS = ("failures", "at_peer_rate", "peer_ratio")
_INDICATORS = ("mtbf", "mttr_hours", "availability")
# The verdict on failures stands apart from availability, where "above target" would mislead.
_PLAN = ("verdict", "failures_so_far", "expected_so_far", "limit_so_far", "projected_failures", "failure_limit")
_ORIGIN = ("file", "sheet", "row_number")


def data_tables(results: Results, followed: Set[Target], calendar: dict[str, Any]) -> dict[str, DataTable]:
    """`followed` are the views that the sections link to, which are the last to be left out."""
    named = pl.DataFrame({"asset": [name for kind, name, *_ in followed if kind == "asset"]}, {"asset": pl.String})
    assets = results.query_with("details/assets", named=named)
    favoured = assets.head(MOST_ASSETS).select("asset", "asset_id").with_row_index("place")
    raised = _alerts(results)
    return {
        "subjects": _subjects(results, followed, calendar),
        "alerts": raised,
        **_assets(results, assets, favoured),
        **_sites(results),
        **_groups(results),
        **_plans(results),
        **_records(results, favoured, raised.rows.select("alert_key", "alert_number", "failures")),
    }


def _subjects(results: Results, followed: Set[Target], calendar: dict[str, Any]) -> DataTable:
    """Each site and group, with the counts for its timeline. These are complete however few records are kept."""
    counts = results.query_with("details/timelines", first=calendar["first"], step=calendar["step"])
    groups = results.table("core.groups").select("group_id", *_GROUP, kind=pl.col("level").replace("asset", "type"))
    sites = results.query("details/sites").with_columns(kind=pl.lit("site"))
    rows = pl.concat(
        [
            sites.join(counts.drop("group_id"), on="site", how="left"),
            groups.join(counts.drop("site"), on="group_id", how="left"),
        ],
        how="diagonal",
    ).with_columns(pl.col("failures", "jobs").fill_null(0))
    names = {name for _, *names in followed for name in names[-1:]}
    is_named = pl.coalesce("site", *reversed(_GROUP)).is_in(list(names))
    rows = rows.sort(~is_named, ~pl.col("kind").is_in(["site", "type"]), -pl.col("failures"), "site", *_GROUP)
    return DataTable(rows, rows.drop("group_id").columns, most=4 * _MOST_GROUPS, weight=2)


def _alerts(results: Results) -> DataTable:
    explained = results.table("mart.alerts").drop_nulls("explained_by").sort("alert_key")
    rows = pl.concat([alerts.ranked(results), explained], how="diagonal").filter(pl.col("kind") != "export_overdue")
    kept = rows.head(_MOST_ALERTS).with_row_index("alert_number")
    findings = [alerts.finding(results, alert) for alert in kept.to_dicts()]
    texts = {
        "id": map(alert_id, kept["alert_key"]),
        "subject": (unmarked(finding.subject or "") for finding in findings),
        "finding": (unmarked(finding.text) for finding in findings),
        "tone": (finding.tone for finding in findings),
    }
    kept = kept.with_columns(
        *(pl.Series(name, list(values), pl.String) for name, values in texts.items()),
        failures=pl.col("observed").cast(pl.Int64),
    )
    fields = (*texts, "alert_key", "alert_number", "kind", "failures", "asset", "site", *_GROUP)
    return DataTable(kept, fields, source="select * from mart.alerts where", total=len(rows))


def _assets(results: Results, assets: pl.DataFrame, favoured: pl.DataFrame) -> dict[str, DataTable]:
    names = ("asset", "asset_type", "site")
    parts = results.query_with("details/remaining_life", favoured=favoured, most=_MOST_PARTS)
    is_cut = len(parts) == _MOST_PARTS or len(favoured) < len(assets)
    return {
        "asset_names": DataTable(assets, (*names, "failures", "jobs"), most=MOST_NAMES, weight=2),
        "assets": DataTable(
            assets,
            names,
            ("asset", *_PEERS, *_INDICATORS, "downtime_hours", "failure_chance", "asset_type", "site", "reason"),
            "select * from mart.asset_indicators where",
            MOST_ASSETS,
            descending=["excess"],
        ),
        "remaining_life": DataTable(
            parts,
            ("asset", *_GROUP),
            ("group_label", "age", "reliability_90_days", "median_remaining", "due_on", "evidence"),
            "select * from mart.remaining_life where",
            _MOST_PARTS,
            results.size("mart.remaining_life") if is_cut else None,
        ),
    }


def _sites(results: Results) -> dict[str, DataTable]:
    rows, source = results.query("details/site_types"), "select * from mart.asset_indicators where"
    # A total is compared only where every type has peers elsewhere.
    at_peer_rate = pl.when(pl.col("at_peer_rate").null_count() == 0).then(pl.sum("at_peer_rate"))
    sites = rows.group_by("site", maintain_order=True).agg(pl.sum("n_assets", "failures"), at_peer_rate)
    ratio = pl.when(pl.col("at_peer_rate") > 0).then(pl.col("failures") / pl.col("at_peer_rate"))
    sites = sites.with_columns(peer_ratio=ratio).sort("failures", descending=True, maintain_order=True)
    columns = ("site", "asset_type", "n_assets", *_PEERS, *_INDICATORS)
    return {
        "sites": DataTable(sites, ["site"], ("n_assets", *_PEERS), source),
        "site_types": DataTable(_in_turns(rows, "failures"), columns[:2], columns, source, descending=["failures"]),
    }


def _groups(results: Results) -> dict[str, DataTable]:
    order = (pl.col("level") != "asset", -pl.col("failures"), "group_label")
    groups = results.table("mart.group_indicators").sort(order)
    groups = groups.with_columns(
        pl.when(pl.col("failures") > 0).then("reason"),
        mtbf_lower=1 / pl.col("failure_rate_upper"),
        mtbf_upper=pl.when(pl.col("failure_rate_lower") > 0).then(1 / pl.col("failure_rate_lower")),
    )
    fields, columns = ("level", *_GROUP), ("group_label", "failures", *_INDICATORS, "reason")
    return {
        "groups": DataTable(groups, fields, columns, "select * from mart.group_indicators where", _MOST_GROUPS),
        "conclusions": DataTable(
            conclusions(results),
            fields,
            ("pattern", "evidence", "b10_life", "mean_life", "reason"),
            "select * from mart.group_reliability where",
            _MOST_GROUPS,
        ),
    }


def _plans(results: Results) -> dict[str, DataTable]:
    """A table for each scope: a site, a type, and a type at a site."""
    rows = results.table("mart.plan_progress").filter("is_current_year").drop_nulls("failures")
    # Assets with no site have their plan by division.
    rows = rows.rename({"failures": "failures_so_far"}).with_columns(pl.when(pl.col("site").is_null()).then("division"))
    names = ("site", "asset_type")
    return {
        f"{scope}_plans": DataTable(
            _in_turns(rows.filter(scope=scope), "failures_so_far"),
            names,
            (*names, "division", *_PLAN, "availability", "planned_availability", "availability_verdict", "reason"),
            f"select * from mart.plan_progress where is_current_year and scope = '{scope}' and",
            descending=["failures_so_far"],
        )
        for scope in (*names, "share")
    }


def _records(results: Results, favoured: pl.DataFrame, raised: pl.DataFrame) -> dict[str, DataTable]:
    places = favoured.drop("asset")
    failures = results.query_with("details/failures", favoured=places, alerts=raised, most=MOST_FAILURES)
    work = results.query_with("details/work", favoured=places, most=MOST_WORK)
    names = ("asset", "site", *_GROUP, "row_number")
    losses = ("outage_hours", "delay_hours", "is_dangerous")
    return {
        "failures": DataTable(
            failures,
            (*names, "alert_number", "failed_at", "record_id"),
            (
                "failed_at",
                "asset",
                "group_label",
                "site",
                "cause",
                *losses,
                *_ORIGIN,
                "record_id",
                "symptom",
                "description",
            ),
            "select * from core.failures where in_window and",
            MOST_FAILURES,
            descending=["failure_id"],
            weight=4,
        ),
        "work": DataTable(
            work,
            (*names, "done_at", "renews"),
            ("done_at", "asset", "group_label", "work", "renews", *_ORIGIN),
            "select * from core.maintenance left join (select asset, site from core.assets) using (asset) where",
            MOST_WORK,
            descending=["done_at"],
        ),
    }


def _in_turns(rows: pl.DataFrame, size: str) -> pl.DataFrame:
    """The largest row of each site and of each type first, then the second largest, and so on."""
    rows = rows.sort(-pl.col(size), "site", "asset_type")
    turn = pl.min_horizontal(pl.int_range(pl.len()).over(name) for name in ("site", "asset_type"))
    return rows.sort(turn, maintain_order=True)
