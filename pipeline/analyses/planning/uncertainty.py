"""How sure each decision and each choice of measures is. Logged figures are drawn; stated figures are certain."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import polars as pl

from pipeline.analyses.baseline import monthly_baseline, pooled_rates
from pipeline.analyses.framework import Context
from pipeline.analyses.planning.inputs import Inputs
from pipeline.analyses.planning.scopes import steady_sum
from pipeline.notices.expressions import joined, message_expr, reason_from
from pipeline.planning.budget import LIMITS
from pipeline.planning.limits import BUDGET
from pipeline.planning.posterior import draw_rates, draw_restorations, draw_shares, uniform_levels
from pipeline.planning.probability import Choices, SharedBudget, choice_probabilities, side_probability
from pipeline.planning.sections import Sections

_DRAWN = ("failures_per_year", "restore_hours", "stopping_share", "blocking_share", "dangerous_per_year")
# A type has peers if other sites log this many of its failures. A site has, if such types have this share of its own.
_PEER_FAILURES, _SHARE_WITH_PEERS = 5, 0.8


class Uncertainty:
    """Adds the probabilities to sections and targets. Nothing is drawn until an uncertain site needs it."""

    def __init__(self, context: Context, inputs: Inputs) -> None:
        self.context, self.inputs, self.confidence = context, inputs, context.project.decision_confidence
        self.is_logged = np.any([inputs[f"source_{key}"] == "failure_log" for key in _DRAWN], axis=0)

    @cached_property
    def drawn(self) -> Sections:
        return _draw_sections(self.context, self.inputs)

    @cached_property
    def is_unknown(self) -> np.ndarray:
        """A site without outages has a perfect availability, but no probability unless some site's are timed."""
        return np.isnan(self.drawn.restore_hours[0]) & (self.drawn.stopping_rate > 0).any(axis=0)

    def with_decisions(self, sections: pl.DataFrame) -> pl.DataFrame:
        is_decided = sections["decision"].is_not_null().to_numpy()
        probability = np.where(is_decided, 1.0, np.nan)
        if len(rows := np.flatnonzero(is_decided & self.is_logged)):
            is_short = (sections["availability"] < sections["permitted_availability"]).gather(rows).to_numpy()
            budget, confidence = (self.inputs[key][rows] for key in ("damage_budget", "budget_confidence"))
            found = side_probability(self.drawn.take(rows), budget, confidence, is_short)
            probability[rows] = np.where(self.is_unknown[rows], np.nan, found)
        sure = pl.col("decision_probability")
        doubt = self._doubt("section_too_close", sure)
        return sections.with_columns(decision_probability=pl.Series(probability).fill_nan(None)).with_columns(
            is_too_close=sure < self.confidence, reason=joined(doubt, pl.col("reason"))
        )

    def with_targets(self, targets: pl.DataFrame, budget: SharedBudget | None) -> pl.DataFrame:
        is_chosen = pl.col("members").is_not_null()
        targets = targets.with_columns(
            probability_best=pl.when(is_chosen).then(1.0),
            probability_feasible=pl.when(is_chosen).then(pl.col("is_feasible").cast(pl.Float64)),
        )
        uncertain = targets.filter(is_chosen, self.is_logged[targets["row"].to_numpy()])
        for (is_funded,), chosen in uncertain.group_by(pl.col("basis") == BUDGET):
            found = self._solve_again(chosen, budget if is_funded else None)
            targets = targets.update(found, on=("row", "basis"), include_nulls=True)
        best, feasible = pl.col("probability_best"), pl.col("probability_feasible")
        as_stated = pl.when("is_feasible").then(feasible).otherwise(1 - feasible)
        doubts = (
            self._doubt("target_too_close", best),
            reason_from((as_stated < self.confidence, message_expr("target_limits_too_close", p=_percent(feasible)))),
        )
        return targets.with_columns(
            is_too_close=pl.min_horizontal(best, as_stated) < self.confidence, reason=joined(pl.col("reason"), *doubts)
        )

    def _solve_again(self, chosen: pl.DataFrame, budget: SharedBudget | None) -> pl.DataFrame:
        rows, menus = np.unique(chosen["row"].to_numpy()), self.inputs.menus
        by_basis = {str(basis): part for (basis,), part in chosen.group_by("basis", maintain_order=True)}
        choices = {
            basis: Choices(
                rows.searchsorted(part["row"].to_numpy()),
                *(part[name].to_numpy() for name in ("members", "recovery_cost", "added_cost")),
            )
            for basis, part in by_basis.items()
        }
        drawn = self.drawn.take(rows)
        if budget:
            budget = replace(budget, estimated=budget.estimated.take(rows))
            drawn = replace(drawn, **{key: getattr(budget.estimated, key) for key in LIMITS})
        found = choice_probabilities(drawn, [menus[row] for row in rows], choices, budget)
        frame = pl.concat(
            by_basis[basis].select("row", "basis", probability_best=best, probability_feasible=feasible)
            for basis, (best, feasible) in found.items()
        )
        is_known = pl.Series(~self.is_unknown[frame["row"].to_numpy()])
        return frame.with_columns(pl.when(is_known).then(pl.col("^probability_.*$").fill_nan(None)))

    def _doubt(self, key: str, probability: pl.Expr) -> pl.Expr:
        return reason_from((probability < self.confidence, message_expr(key, p=_percent(probability))))


def _percent(probability: pl.Expr) -> pl.Expr:
    """Rounded down, so that it does not print as the confidence that it falls short of, nor as 0% or 100%."""
    return ((probability * 100 + 1e-9).floor() / 100).clip(0.01, 0.99)


@np.errstate(all="ignore")
def _draw_sections(context: Context, inputs: Inputs) -> Sections:
    sites = inputs.sites.join(_expected_failures(context), on="site", how="left", maintain_order="left")
    today, levels, alike = inputs.sections, uniform_levels(), np.zeros(len(sites), int)

    def counted(name: str) -> np.ndarray:
        return sites[name].cast(pl.Float64).fill_null(0).to_numpy()

    def where_from(key: str, drawn: np.ndarray, *sources: str) -> np.ndarray:
        return np.where(np.isin(inputs[f"source_{key}"], sources) & ~np.isnan(drawn), drawn, getattr(today, key))

    # Sites whose types serve nowhere else are peers of one another, by their years in the log.
    years, has_peers = counted("logged_years"), counted("expected") > 0
    exposure, dispersion = np.where(has_peers, counted("expected"), years), np.maximum(counted("dispersion"), 1)
    rate = draw_rates(counted("n_failures_per_year") / dispersion, exposure / dispersion, 1 * has_peers, *levels[:2])
    rate *= exposure / years
    hours, cv = draw_restorations(
        counted("restorations"), counted("outage_hours"), inputs["logged_restore_cv"], levels[2:5]
    )
    stopping, blocking = (
        draw_shares(inputs[f"logged_{key}"], counted(f"n_{key}"), levels[5])
        for key in ("stopping_share", "blocking_share")
    )
    dangerous = rate * draw_rates(counted("dangerous"), counted("n_dangerous_per_year"), alike, *levels[6:8])
    # No draw has less downtime than the open outages have already caused.
    hours = np.where(
        counted("open_hours") > 0, np.fmax(hours, counted("open_hours") / (rate * stopping * years)), hours
    )

    is_rate_logged = inputs["source_failures_per_year"] == "failure_log"
    stopping = where_from(
        "stopping_share",
        np.where(is_rate_logged | (counted("n_stopping_share") > 0), stopping, np.nan),
        "failure_log",
        "assumed",
    )
    is_time_stated = ~np.isin(inputs["source_restore_hours"], ("failure_log", "unknown"))
    return replace(
        today,
        failures_per_year=where_from("failures_per_year", rate, "failure_log"),
        restore_hours=where_from("restore_hours", hours, "failure_log", "unknown"),
        restore_cv=where_from("restore_cv", np.where(is_time_stated, np.nan, cv), "failure_log", "assumed", "unknown"),
        stopping_share=stopping,
        blocking_share=np.where(
            inputs["source_blocking_share"] == "assumed",
            np.nan_to_num(stopping, nan=1),
            where_from("blocking_share", blocking, "failure_log"),
        ),
        dangerous_per_year=where_from("dangerous_per_year", dangerous, "failure_log"),
    )


def _expected_failures(context: Context) -> pl.DataFrame:
    """By site: its failures at its types' rates elsewhere, NULL without such peers; and its counts' dispersion.

    Sites are pooled whole, since a site's types share its crew and its conditions.
    """
    failures, exposure = pl.col("failures"), pl.col("seasonal_exposure")
    elsewhere, exposed = (figure.sum().over("asset_type") - figure for figure in (failures, exposure))
    has_peers = (elsewhere >= _PEER_FAILURES) & (exposed > 0)
    cells = pooled_rates(monthly_baseline(context)).with_columns(
        expected=pl.when(has_peers).then(exposure * elsewhere / exposed)
    )
    with_peers = failures.filter(pl.col("expected").is_not_null()).sum() >= _SHARE_WITH_PEERS * failures.sum()
    return cells.group_by("site").agg(
        expected=pl.when(with_peers).then(steady_sum(pl.col("expected"))),
        dispersion=steady_sum(pl.col("dispersion") * (failures + 0.5)) / (failures + 0.5).sum(),
    )
