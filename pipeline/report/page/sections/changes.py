"""What differs from the last publication."""

from collections.abc import Iterator

import polars as pl

from pipeline.report.page.blocks import Answer, Finding
from pipeline.report.page.listings import Listing, listing
from pipeline.report.page.results import Record, Results, first
from pipeline.warehouse.queries import run_query


def answer(results: Results) -> Answer:
    say, last = results.say, first(results.query("page/last_run"))
    new = results.table("mart.alerts").filter("is_new")
    if last is None:
        findings = [*_totals(results), *_new_alerts(results, new), Finding(say("changes.later"))]
        return Answer("changed", say("changes.first"), "plain", findings, "alerts")
    types = _by_type(results, last)
    headline = _headline(results, types)
    if len(new):
        headline += f", {say('changes.new_alerts', n=len(new))}"
    findings = [*_new_alerts(results, new), *_cleared_alerts(results, last), *_failures(results, types)]
    return Answer("changed", headline, "watch" if len(new) else "plain", [*findings, *_inputs(results, last)], "alerts")


def table(results: Results) -> Listing | None:
    last = first(results.query("page/last_run"))
    if last is None:
        return None
    return listing(results.say, "changes", _by_type(results, last), "mart.indicator_history")


def _by_type(results: Results, last: Record) -> pl.DataFrame:
    return run_query(results.connection, "page/changes", as_of=last["as_of"])


def _headline(results: Results, types: pl.DataFrame) -> str:
    if types.is_empty():
        return results.say("changes.unknown")
    added = types["added_failures"].sum()
    return results.say("changes.more" if added > 0 else "changes.fewer" if added else "changes.same", n=abs(added))


def _totals(results: Results) -> Iterator[Finding]:
    say, assets = results.say, results.size("core.assets")
    if assets and results.failures:
        failures = say.count("failure", results.failures)
        yield Finding(say("changes.totals", failures=failures, assets=say.count("asset", assets)))


def _new_alerts(results: Results, new: pl.DataFrame) -> Iterator[Finding]:
    say = results.say
    if len(new):
        kinds = new.group_by("severity", "kind").len().sort("severity", "len", "kind", descending=[False, True, False])
        names = ", ".join(f"{say.code('alert', kind).lower()} ({say.number(n)})" for _, kind, n in kinds.rows())
        yield Finding(say("changes.raised", names=names), tone="watch")


def _cleared_alerts(results: Results, last: Record) -> Iterator[Finding]:
    # Alerts that were never looked for have not gone.
    if last["cleared_alerts"] and not results.failed_analyses:
        yield Finding(results.say("changes.cleared", n=last["cleared_alerts"]), tone="good")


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
