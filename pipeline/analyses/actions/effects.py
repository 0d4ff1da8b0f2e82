"""Each action's effect on the failure rate, beside the effect that its measure promised."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, partial
from typing import Any, cast

import numpy as np
import polars as pl

from pipeline.analyses.actions.panels import Panel, build_panel
from pipeline.analyses.actions.scopes import Scope, find_scope, promise
from pipeline.analyses.asset_selection import observed_assets
from pipeline.analyses.baseline import SEASONALITY, monthly_baseline
from pipeline.analyses.framework import Analysis, Context, GroupNotFound, Results
from pipeline.notices import Message
from pipeline.planning.action_effects import Comparison, combined, compare, rate_ratio
from pipeline.project.actions import Action
from pipeline.warehouse.tables import Table, day, fields, integer, number, text

# Less time before would miss the spell that prompted the action; in less time after, a bad spell may not have ended.
_FEWEST_DAYS = 90
# With fewer expected, even no failure at all is within chance.
_FEWEST_EXPECTED = 4

ACTION_EFFECTS = Table(
    "mart.action_effects",
    "An action's effect on the failure rate, free of regression to the mean, seasons and the fleet's trend.",
    grain=("action_number",),
    columns=(
        integer("action_number", "Its place among the [[action]] entries and then the rows of action_table, from 1."),
        text("action", "Its name."),
        day("done_on", "The first day that counts as after it."),
        text("division", "The division of its assets; NULL where they are in several."),
        text("site", "The site of its assets; NULL where they are at several."),
        text("asset_type", "Their type; NULL where they have several."),
        text("subsystem", "The subsystem that it names."),
        text("component", "The component that it names."),
        integer("n_assets", "The assets that it touched."),
        integer("n_peers", "The untouched sites that it is compared with, or assets where it lists assets."),
        integer("days_before", "The days compared before it: those of the log, up to history_years."),
        integer("days_after", "The days from done_on through the as-of date."),
        integer("failures_before", "The failures of its assets and parts in days_before, wherever they happened."),
        integer("failures_after", "Their failures in days_after."),
        number("expected_after", "The failures expected in days_after had nothing been done."),
        number("rate_ratio", "failures_after / expected_after. Below 1, the failure rate fell."),
        number("rate_ratio_lower", "The lower limit of its 95% confidence interval."),
        number("rate_ratio_upper", "The upper limit."),
        number("dispersion", "The counts' variance over their mean, which the interval allows for; at least 1."),
        text("verdict", "worked or worse where the interval excludes 1; no_clear_effect, too_early or cannot_tell."),
        text("measure", "The measure that it carries out."),
        number("promised_ratio", "That measure's failure_rate_factor, which applies to all the failures of a site."),
        number("site_rate_ratio", "For a promise: rate_ratio over all the failures of its sites, to compare with it."),
        number("site_rate_ratio_lower", "The same for rate_ratio_lower."),
        number("site_rate_ratio_upper", "The same for rate_ratio_upper."),
        *fields("reason"),
    ),
    checks=("rate_ratio between rate_ratio_lower and rate_ratio_upper", "rate_ratio is not null or reason is not null"),
    sums=(),
)
_ENDS = ("", "_lower", "_upper")
_Row = dict[str, Any]


@dataclass(frozen=True)
class _Periods:
    """Before is from `opens` up to `done_on`, and after from there up to `closes`."""

    opens: date
    done_on: date
    closes: date

    @property
    def days(self) -> tuple[int, int]:
        return (self.done_on - self.opens).days, (self.closes - self.done_on).days


@dataclass(frozen=True)
class _TypeResult:
    """An action's failures in one asset type, and their comparison or else the reason why there is none."""

    before: int
    after: int
    outcome: Comparison | Message
    n_peers: int
    cautions: Sequence[Message]


def run(context: Context) -> Results:
    if not (actions := context.project.actions()):
        return
    assets, groups = observed_assets(context), context.keyed_groups
    rows = [_described(number, action) for number, action in enumerate(actions, start=1)]
    scopes: list[tuple[_Row, Scope]] = []
    for row, action in zip(rows, actions, strict=True):
        try:
            scopes.append((row, find_scope(action, assets, groups)))
        except GroupNotFound as error:
            context.notify(Message("action_not_found", action=action.name, why=error.message), action.name)
            row |= {"verdict": "cannot_tell", "reason": [error.message]}
    if scopes:
        failures = context.query("actions/failures", types=assets.select("asset_type").unique())
        panel = cache(partial(build_panel, context, assets, monthly_baseline(context), failures))
        sections, every_scope = context.project.stated_sections(), [scope for _, scope in scopes]
        for row, scope in scopes:
            periods = _periods(context, scope.action)
            row |= _place(scope) | _effect(scope, every_scope, periods, panel)
            row["measure"], factors = promise(context, scope, sections)
            if len(factors) > 1:
                row["reason"].append(Message("action_promises_differ"))
            elif factors:
                row |= {"promised_ratio": min(factors), **_site_ratio(row, scope, periods, assets, failures)}
    for row in rows:
        row["reason"] = "\n".join(dict.fromkeys(message.encode() for message in row["reason"])) or None
    yield ACTION_EFFECTS, pl.DataFrame(rows, infer_schema_length=None)


def _described(number: int, action: Action) -> _Row:
    stated = action.model_dump(exclude={"name", "assets"})
    return {"action_number": number, "action": action.name, **stated}


def _place(scope: Scope) -> _Row:
    names = scope.assets.select("division", "site", "asset_type")
    return {"n_assets": (scope.assets["quantity"] > 0).sum()} | {
        column.name: column[0] if column.n_unique() == 1 else None for column in names
    }


def _periods(context: Context, action: Action) -> _Periods:
    opens, closes = cast(date, context.observed_from), cast(date, context.as_of) + timedelta(days=1)
    done_on = min(max(action.done_on, opens), closes)
    history = timedelta(days=round(365.25 * context.project.history_years))
    return _Periods(max(opens, done_on - history), done_on, closes)


def _effect(scope: Scope, every_scope: list[Scope], periods: _Periods, panel: Callable[[str, bool], Panel]) -> _Row:
    # An action before the periods changes neither of them against the other.
    others = [
        other
        for other in every_scope
        if other is not scope
        and periods.opens < other.action.done_on < periods.closes
        and not other.groups.isdisjoint(scope.groups)
    ]
    by_type = {
        name: _compare_type(panel(name, bool(scope.action.assets)), scope, others, periods)
        for name in scope.assets["asset_type"].unique().sort()
    }
    parts = {name: each.outcome for name, each in by_type.items() if isinstance(each.outcome, Comparison)}
    days_before, days_after = periods.days
    reasons = [caution for each in by_type.values() for caution in each.cautions]
    row: _Row = {"days_before": days_before, "days_after": days_after}
    if not parts:
        return row | {
            "failures_before": sum(each.before for each in by_type.values()),
            "failures_after": sum(each.after for each in by_type.values()),
            "verdict": "cannot_tell" if days_after else "too_early",
            "reason": [each.outcome for each in by_type.values()],
        }
    if left_out := [name for name, each in by_type.items() if name not in parts and each.before + each.after]:
        reasons.append(Message("action_types_left_out", types=left_out))
    total = combined(list(parts.values()))
    ratios = rate_ratio(total) if total.expected > 0 else (np.nan,) * 3
    verdict, why = _verdict(*ratios[1:], total.expected, days_after)
    return row | {
        "n_peers": max(by_type[name].n_peers for name in parts),
        "failures_before": round(total.before),
        "failures_after": round(total.after),
        "expected_after": total.expected,
        **{f"rate_ratio{end}": ratio for end, ratio in zip(_ENDS, ratios, strict=True)},
        "dispersion": total.dispersion,
        "verdict": verdict,
        "reason": [why, *reasons] if why else reasons,
    }


def _compare_type(panel: Panel, scope: Scope, others: list[Scope], periods: _Periods) -> _TypeResult:
    before = panel.period(scope.groups, periods.opens, periods.done_on)
    after = panel.period(scope.groups, periods.done_on, periods.closes)
    touched, by_others = (
        panel.units(scope.assets["asset_id"]),
        [panel.units(each.assets["asset_id"]) for each in others],
    )
    has_before, has_after = (period.exposure.any(axis=1) for period in (before, after))
    treated = touched & has_before & has_after
    peers = has_before & has_after & ~np.any([touched, *by_others], axis=0)
    obstacles = (
        (periods.days[1] == 0, Message("action_not_yet")),
        (
            periods.days[0] < _FEWEST_DAYS or not has_before[touched].any(),
            Message("action_no_before", days=_FEWEST_DAYS),
        ),
        (not treated.any(), Message("action_no_after")),
        (not peers.any(), Message("action_no_peers")),
        (not before.failures[has_before].any(), Message("action_no_failures")),
    )
    outcome = next((why for holds, why in obstacles if holds), None) or compare(before, after, treated, peers)
    shared = [other.action.name for other, units in zip(others, by_others, strict=True) if (units & treated).any()]
    counts = before.failures.sum(axis=1), after.failures.sum(axis=1)
    cautions = (
        (shared, Message("action_shared", actions=sorted(set(shared)))),
        (treated.any() and np.add(*counts)[touched & ~treated].any(), Message("action_assets_left_out")),
        (panel.has_gap[treated].any(), Message("action_log_gap")),
    )
    n_before, n_after = (int(count[touched].sum()) for count in counts)
    return _TypeResult(n_before, n_after, outcome, int(peers.sum()), [caution for holds, caution in cautions if holds])


def _verdict(lower: float, upper: float, expected: float, days_after: int) -> tuple[str, Message | None]:
    if lower > 1:
        return "worse", None
    if days_after < _FEWEST_DAYS:
        return "too_early", Message("action_few_days", days=_FEWEST_DAYS)
    if upper < 1:
        return "worked", None
    if np.isnan(lower) or expected < _FEWEST_EXPECTED:
        return "too_early", Message("action_few_expected", n=_FEWEST_EXPECTED)
    return "no_clear_effect", None


def _site_ratio(row: _Row, scope: Scope, periods: _Periods, assets: pl.DataFrame, failures: pl.DataFrame) -> _Row:
    """A measure's factor is for a whole site, so the site's other failures join both sides of the ratio."""
    if not row.get("expected_after"):
        return {}
    at_sites = assets.join(scope.assets, on="site", how="semi", nulls_equal=True)
    later = failures.filter(pl.col("day") >= periods.done_on).join(at_sites, on="asset_id", how="semi")
    expected, rest = row["expected_after"], len(later) - row["failures_after"]
    return {f"site_rate_ratio{end}": (expected * row[f"rate_ratio{end}"] + rest) / (expected + rest) for end in _ENDS}


ANALYSIS = Analysis(run, tables=(ACTION_EFFECTS,), needs=(SEASONALITY.name,))
