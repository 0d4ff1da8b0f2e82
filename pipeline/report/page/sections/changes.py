"""What differs from the last publication."""

from collections.abc import Iterator

import polars as pl

from pipeline.report.page.blocks import Answer, Finding
from pipeline.report.page.listings import Listing, listing
from pipeline.report.page.results import Record, Results, first
from pipeline.warehouse.queries import run_query


def answer(results: Results) -> Answer:
    say, last = results.say, first(results.query("last_run"))
    alerts = results.table("mart.alerts")
    if last is None:
        totals = say(
            "changes.totals",
            failures=say.count(
                "failure", results.table("mart.group_indicators").filter(level="asset")["failures"].sum()
            ),
            assets=say.count("asset", results.size("core.assets")),
            alerts=say.count("alert", len(alerts)),
        )
        return Answer("changed", say("changes.first"), "plain", [Finding(totals), Finding(say("changes.later"))])
    types, new = _by_type(results, last), alerts.filter("is_new")
    added = int(types["added_failures"].sum())
    failures = say("changes.more" if added > 0 else "changes.fewer", n=abs(added)) if added else say("changes.same")
    headline = f"{failures}, {say('changes.new_alerts', n=len(new))}" if len(new) else failures
    findings = [*_new_alerts(results, new, last), *_failures(results, types), *_inputs(results, last)]
    return Answer("changed", headline, "watch" if len(new) else "plain", findings, "alerts")


def table(results: Results) -> Listing | None:
    last = first(results.query("last_run"))
    if last is None:
        return None
    return listing(results.say, "changes", _by_type(results, last), "mart.indicator_history")


def _by_type(results: Results, last: Record) -> pl.DataFrame:
    return run_query(results.con, "page_changes", as_of=last["as_of"])


def _new_alerts(results: Results, new: pl.DataFrame, last: Record) -> Iterator[Finding]:
    say = results.say
    if len(new):
        subjects = new.sort("severity", "p_value", "subject", nulls_last=True)["subject"].unique(maintain_order=True)
        yield Finding(say("changes.raised", names=say.listed(subjects)), tone="watch")
    # Alerts that were never looked for have not gone.
    if last["cleared_alerts"] and not results.failed_analyses:
        yield Finding(say("changes.cleared", n=last["cleared_alerts"]), tone="good")


def _failures(results: Results, types: pl.DataFrame) -> Iterator[Finding]:
    say, changed = results.say, types.filter(pl.col("added_failures") != 0)
    if len(changed) and len(types) > 1:
        steps = changed.select("asset_type", "added_failures").rows()
        names = (f"{name} ({'+' if step > 0 else '−'}{say.number(abs(step))})" for name, step in steps)
        yield Finding(say("changes.by_type", names=say.listed(names)))


def _inputs(results: Results, last: Record) -> Iterator[Finding]:
    say, as_of = results.say, results.period["as_of"]
    files = results.table("meta.files").filter(pl.col("loaded_at") > last["published_at"])["file"].unique().sort()
    yield Finding(say("changes.files", names=say.listed(files, 2)) if len(files) else say("changes.no_files"))
    compared = say("changes.compared", day=say.day(last["published_at"]))
    if last["as_of"] and as_of and last["as_of"] != as_of:
        compared += " " + say("changes.moved", before=say.day(last["as_of"]), now=say.day(as_of))
    yield Finding(compared)
