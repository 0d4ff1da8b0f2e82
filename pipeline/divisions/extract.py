"""A division's warehouse. It has every table of the whole's, and each is empty unless this module fills it.

Records are copied, indicators and causes are computed again from them, and the plan and the alerts are the whole's
rows about the division. A new table reaches a division's documents only when it is added here.
"""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from pipeline.analyses.running import run_analyses
from pipeline.catalogue import all_tables
from pipeline.divisions.ownership import Division
from pipeline.folder import in_utf8
from pipeline.notices import Message, MessageError
from pipeline.outcome import DocumentSet
from pipeline.project.plan_counts import PlanCounts
from pipeline.project.settings import Project
from pipeline.report.results import DIVISION
from pipeline.warehouse.connection import Connection, connect
from pipeline.warehouse.frames import create_table, insert_frame
from pipeline.warehouse.notices import notify
from pipeline.warehouse.queries import run_query

_OF_ASSETS = ("core.asset_totals", "core.incidents", "core.maintenance")
_OF_SITES = ("mart.sections", "mart.section_inputs", "mart.targets", "mart.target_options", "mart.budget_allocation")
_OF_FLEETS = ("mart.fleet_readiness", "mart.fleet_months")
_OF_PLANS = {"mart.proposed_plan": (), "mart.plan_progress": ("year",), "mart.approved_plans": ("year", "plan_version")}
_ANALYSES = ("indicators", "maintenance.causes", "categories")
_ASSET_ALERTS = ("dangerous_failure", "worse_than_peers", "repeat_failures")
# The scopes of a plan that lie within a division, or within a region.
_WITHIN = {"division": ["site", "share"], "region": ["division", "site", "share"]}

Tables = Iterator[tuple[str, pl.DataFrame]]


def extract(division: Division, project: Project, previous: DocumentSet | None, path: Path) -> Connection:
    """`project` has only the settings that the division may see. `previous` is its last publication."""
    connection = connect(Path(in_utf8(path)), project.memory_limit)
    try:
        connection.execute("pragma disable_checkpoint_on_shutdown")  # the file is scratch
        for table in (*all_tables(), DIVISION):
            create_table(connection, table)
        _insert(connection, division, _records(division))
        _insert(connection, division, _groups(connection, division))
        run_analyses(connection, project, only=_ANALYSES, creates_tables=False)
        _insert(connection, division, _results(division))
        _insert(connection, division, _context(division, previous))
        for name in division.whole.failed_analyses:
            notify(connection, Message("analysis_failed.in_whole"), name)
    except BaseException:
        connection.close()
        raise
    return connection


def _insert(connection: Connection, division: Division, tables: Tables) -> None:
    """Texts go in encoded, so that `meta.messages` gets only those of the division's own rows."""
    declared = {table.name: table for table in (*all_tables(), DIVISION)}
    messages = division.whole.table("meta.messages")
    for name, rows in tables:
        texts = [column.name for column in declared[name].columns if column.is_message and column.name in rows.columns]
        if texts:
            rows = rows.with_columns(pl.col(texts).replace(messages["message"], messages["encoded"]))
        insert_frame(connection, declared[name], rows)


def _records(division: Division) -> Tables:
    whole, assets = division.whole, division.assets.select("asset", "division", "region")
    yield "core.period", whole.table("core.period")
    yield "core.assets", division.assets
    yield (
        "core.failures",
        run_query(whole.connection, "divisions/failures", own_assets=assets, own_sites=division.sites),
    )
    for name in _OF_ASSETS:
        yield name, run_query(whole.connection, "divisions/of_assets", name=name, own_assets=assets)
    yield "core.monthly_totals", _monthly_totals(division)
    names = {"asset": assets["asset"], "site": division.sites["site"], "asset_type": division.assets["asset_type"]}
    is_own = (pl.col("name").is_in(own.implode()) & (pl.col("scope") == scope) for scope, own in names.items())
    yield "meta.log_gaps", whole.table("meta.log_gaps").filter(pl.any_horizontal(pl.col("scope") == "log", *is_own))


def _monthly_totals(division: Division) -> pl.DataFrame:
    """The table has no region, so a row may hold the assets of two regions. It then cannot be split."""
    cell = ["division", "site", "asset_type"]
    others = division.whole.table("core.assets").filter(~division.is_own)
    if len(shared := others.join(division.assets, on=cell, how="semi", nulls_equal=True)):
        raise MessageError(Message("division_mixed", assets=shared["asset"].sort().head(5).to_list()))
    return division.whole.table("core.monthly_totals").join(division.assets, on=cell, how="semi", nulls_equal=True)


def _groups(connection: Connection, division: Division) -> Tables:
    """The second query reads what the first has given."""
    yield "core.groups", run_query(connection, "divisions/groups", all_groups=division.whole.table("core.groups"))
    yield (
        "core.group_totals",
        run_query(connection, "divisions/group_totals", totals=division.rows("core.division_totals")),
    )


def _results(division: Division) -> Tables:
    whole = division.whole
    for name in _OF_SITES:
        yield name, whole.table(name).join(division.planned_sites, on="site", how="semi")
    for name in _OF_FLEETS:
        yield name, division.wholly_own(whole.table(name), ["site", "asset_type"])
    for name, versions in _OF_PLANS.items():
        yield name, _plan(division, name, versions)
    yield "mart.plan_monthly", division.rows("mart.plan_monthly")
    yield "mart.action_effects", _actions(division)
    yield "mart.alerts", (alerts := _alerts(division))
    yield "mart.alert_failures", _alert_failures(division, alerts)


def _plan(division: Division, table: str, versions: tuple[str, ...]) -> pl.DataFrame:
    """The division's row takes the place of the whole's."""
    rows = division.rows(table).filter(pl.col("scope").is_in([division.scope, *_WITHIN[division.scope]]))
    is_total = (pl.col("scope") == division.scope) & (pl.len().over("scope", *versions) == 1)
    rules = {rule: _without_units(rule) for rule in rows["counting_rule"].drop_nulls().unique()}
    return rows.with_columns(
        pl.col("counting_rule").replace(rules), scope=pl.when(is_total).then(pl.lit("whole")).otherwise("scope")
    )


def _without_units(encoded: str) -> str | None:
    """`own_units` names other divisions' units. A hash in their place still tells two rules apart."""
    rule = PlanCounts.decode(encoded)
    units = rule.own_units and (hashlib.sha256(encoded.encode()).hexdigest(),)
    return rule.model_copy(update={"own_units": units}).encode()


def _actions(division: Division) -> pl.DataFrame:
    """Those that touched only its assets. Their reasons name no other action."""
    found = division.whole.table("mart.action_effects").drop_nulls("n_assets")
    actions = division.wholly_own(found, ["division", "site", "asset_type"])
    encoded = dict(division.whole.table("meta.messages").select("message", "encoded").rows())

    def without_others(line: str) -> str:
        names = (json.loads(line).get("parameters") or {}).get("actions", ())
        return line if set(names) <= set(actions["action"]) else Message("action_shared_elsewhere").encode()

    reasons = [text and "\n".join(map(without_others, encoded[text].split("\n"))) for text in actions["reason"]]
    return actions.with_columns(reason=pl.Series(reasons, dtype=pl.String))


def _alerts(division: Division) -> pl.DataFrame:
    """Those on its assets and its plan, and the rate rises of the types that only it has.

    `message` may name another's site or rise, and the documents word each alert from its other columns.
    """
    alerts = division.whole.table("mart.alerts").with_columns(message=pl.lit(None, pl.String))
    owners = division.assets.select("asset", "division", "region")
    on_assets = (
        alerts.filter(pl.col("kind").is_in(_ASSET_ALERTS))
        .drop("division", "region")
        .join(owners, on="asset")
        .with_columns(_own_site(division))
    )
    rises = division.wholly_own(alerts.filter(kind="rate_rise"), ["asset_type"])
    is_within = pl.col("subject_kind").str.strip_prefix("no_").is_in([division.scope, *_WITHIN[division.scope]])
    breaches = alerts.filter(is_within, division.is_own, kind="plan_breach").with_columns(
        pl.when(pl.col("explained_by").is_in(rises["alert_key"].implode())).then("explained_by")
    )
    return pl.concat([on_assets, rises, breaches], how="diagonal")


def _alert_failures(division: Division, alerts: pl.DataFrame) -> pl.DataFrame:
    """A plan breach may count visitors' failures, whose records are not the division's."""
    rows = division.whole.table("mart.alert_failures").join(alerts, on="alert_key", how="semi").drop("division")
    return rows.join(division.assets.select("asset", "division"), on="asset").with_columns(_own_site(division))


def _own_site(division: Division) -> pl.Expr:
    return pl.when(pl.col("site").is_in(division.sites["site"].implode())).then("site")


def _context(division: Division, previous: DocumentSet | None) -> Tables:
    """The run, the last publication, and whether the whole's data has faults that may touch the division."""
    whole = division.whole
    yield "meta.runs", whole.table("meta.runs").drop("message")
    if previous:
        yield "meta.previous_alerts", pl.DataFrame({"alert_key": previous["alert_keys"]}, {"alert_key": pl.String})
        if previous["types"]:
            yield "meta.previous_indicators", pl.DataFrame(previous["types"], infer_schema_length=None)
    arrivals = whole.table("mart.export_arrivals").filter("is_overdue")
    about = {
        "scope": division.scope,
        "has_visits": division.has_visits,
        "has_late_export": len(arrivals) > 0,
        "has_unread_data": whole.loads.select(
            ((pl.col("status") == "refused") & pl.col("is_latest_version") | (pl.col("rows_still_rejected") > 0)).any()
        ).item(),
    }
    yield DIVISION.name, pl.DataFrame([about])
