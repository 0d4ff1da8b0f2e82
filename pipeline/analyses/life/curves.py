"""The tables by age: fitted curves, Kaplan-Meier steps and life tables. The `fits` analysis fills them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from pipeline.analyses.life.frames import IS_BEST, NAMED, Columns, bounded, stacked
from pipeline.life.comparison import Candidate, Comparison
from pipeline.life.confidence import estimate
from pipeline.life.laws.base import Array
from pipeline.life.nonparametric import KaplanMeier, band_ends, kaplan_meier, life_table
from pipeline.life.ragged import Indices, Ragged
from pipeline.project.life import LifeOptions
from pipeline.warehouse.tables import Table, fields, integer, number

LIFE_CURVES = Table(
    "mart.life_curves",
    "A fitted distribution at an age, beside Kaplan-Meier. Large projects get only each group's best distribution.",
    grain=("group_id", "law", "age"),
    columns=(
        *NAMED,
        *fields("law"),
        IS_BEST,
        number("age", "The age, in `unit`: the same for all distributions of a group, up to the oldest observed."),
        *bounded("survival", "P: the fitted probability of surviving to the age."),
        number("unreliability", "Q: the fitted probability of failing by the age."),
        number("density", "f: failures per `unit` of age, as a share of all units."),
        *bounded("hazard", "λ: failures per `unit` of age, as a share of the survivors."),
        number("observed_survival", "P by Kaplan-Meier, times the fitted P at mart.kaplan_meier.from_age."),
    ),
    checks=("survival between 0 and 1", "survival between survival_lower and survival_upper", "hazard >= 0"),
    sums=(),
)
KAPLAN_MEIER = Table(
    "mart.kaplan_meier",
    "A step of a group's Kaplan-Meier curve. Long curves are thinned in the middle and keep their tails.",
    grain=("group_id", "age"),
    columns=(
        *NAMED,
        number("age", "An age at failure, in `unit`. Failures in an interval stand at its end (Turnbull's estimate)."),
        number("at_risk", "The units observed just before the age."),
        number("failed", "The failures at the age."),
        *bounded("survival", "P just after the age. Overlapping intervals give no confidence limits."),
        number("plotting_position", "Q halfway down the step: the point's height on a probability plot."),
        number("from_age", "0, or the first entry age if all lives are left-truncated: P is then conditional on it."),
    ),
    checks=("survival between 0 and 1", "plotting_position between 0 and 1"),
    sums=(),
)
LIFE_TABLES = Table(
    "mart.life_tables",
    "A band of age in the actuarial life table of a group that has failures.",
    grain=("group_id", "band"),
    columns=(
        *NAMED,
        integer("band", "The band's number, from 1."),
        number("age_from", "The band's start, not included, in `unit`."),
        number("age_to", "The band's end, included."),
        number("entering", "The units observed at the band's start."),
        number("late_entries", "The units first observed inside the band."),
        number("failed", "The failures in the band; shared out where intervals overlap."),
        number("censored", "The units last seen working inside the band or at its end."),
        number("at_risk", "entering, with half of those that enter or leave inside the band."),
        number("survival", "P at the band's end; NULL, like the columns after it, where no unit was observed in it."),
        number("unreliability", "Q at the band's end."),
        number("density", "f over the band, per `unit`."),
        number("hazard", "λ over the band, per `unit`."),
        number("restricted_mean_life", "The mean life with every life cut at age_to; NULL after a band not observed."),
    ),
    checks=("survival between 0 and 1", "hazard >= 0"),
    sums=("failed, censored, late_entries within group_id",),
)

_POINTS_IN_PROJECT, _FEWEST_POINTS, _MOST_POINTS = 20_000, 20, 200
_GROUPS_WITH_ALL_LAWS = 100
_MOST_CURVE_AGES = 60


@dataclass(frozen=True)
class CurveResolution:
    """The most Kaplan-Meier steps, the ages on a fitted curve, and whether every distribution gets a curve."""

    steps: int
    ages: int
    has_all_laws: bool

    @classmethod
    def of(cls, options: LifeOptions, n_groups: int) -> Self:
        """Unless the project sets it, the resolution falls with the number of groups, to keep the tables small."""
        steps = options.curve_points or min(max(_POINTS_IN_PROJECT // max(n_groups, 1), _FEWEST_POINTS), _MOST_POINTS)
        has_all_laws = options.curves_for_all_laws
        return cls(
            steps,
            options.curve_points or min(steps, _MOST_CURVE_AGES),
            n_groups <= _GROUPS_WITH_ALL_LAWS if has_all_laws is None else has_all_laws,
        )


def curve_frames(
    comparison: Comparison, resolution: CurveResolution
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The fitted curves, the Kaplan-Meier steps and the life tables."""
    lives = comparison.lives
    observed = kaplan_meier(comparison.turnbull.lives)
    from_age = np.where(lives.is_all_truncated, lives.entries.least(), 0.0)
    ages = _curve_ages(comparison, resolution.ages)
    survival = np.append(observed.survival, 1)[observed.last_rows(Ragged.of_rows(ages))].reshape(ages.shape)
    survival[ages < from_age[:, None]] = np.nan

    curves = []
    for name, candidate in comparison.candidates.items():
        groups = np.flatnonzero(candidate.fits.is_ok & (resolution.has_all_laws | (comparison.best == name)))
        reached = np.where(from_age > 0, candidate.fits.law.survival(from_age), 1)[groups, None]
        is_best = np.repeat(comparison.best[groups] == name, resolution.ages)
        beside = {"law": name, "is_best": is_best, "observed_survival": (reached * survival[groups]).ravel()}
        curves.append(_law_curves(candidate, groups, ages[groups].T) | beside)
    return stacked(curves), _steps(comparison, observed, from_age, resolution.steps), _life_tables(comparison)


def _curve_ages(comparison: Comparison, n: int) -> Array:
    """Geometrically spaced ages from the first failure, for plots with a log axis, then evenly spaced ones."""
    lives, n_young = comparison.lives, n // 4
    last = np.where(lives.n_failures > 0, np.maximum(lives.oldest, lives.uppers.greatest()), 1)
    even = last[:, None] * (np.arange(1, n - n_young + 1) / (n - n_young))
    first = np.minimum(lives.earliest, even[:, 0] / 4)
    return np.hstack([first[:, None] * (even[:, :1] / first[:, None]) ** (np.arange(n_young) / n_young), even])


@np.errstate(all="ignore")
def _law_curves(candidate: Candidate, groups: Indices, ages: Array) -> Columns:
    """`ages` is by age and group."""
    fits, regions = candidate.fits.take(groups), candidate.regions.among(groups)
    accumulated = estimate(fits, lambda law, which: law.cumulative_hazard(ages[:, which]), regions)
    hazard = estimate(fits, lambda law, which: law.hazard(ages[:, which]), regions)
    # At the end of a bounded support the hazard is infinite, though rounding leaves a number.
    finite_hazard = np.where(np.array([hazard.value, hazard.upper]) * ages < 1e12, [hazard.value, hazard.upper], np.nan)
    columns = {
        "age": ages,
        "survival": np.exp(-accumulated.value),
        "survival_lower": np.exp(-accumulated.upper),
        "survival_upper": np.exp(-accumulated.lower),
        "unreliability": -np.expm1(-accumulated.value),
        "density": fits.law.density(ages),
        "hazard": finite_hazard[0],
        "hazard_lower": hazard.lower,
        "hazard_upper": finite_hazard[1],
    }
    return {"group": np.repeat(groups, len(ages))} | {name: x.T.ravel() for name, x in columns.items()}


def _steps(comparison: Comparison, observed: KaplanMeier, from_age: Array, most: int) -> pl.DataFrame:
    rows = observed.thinned_rows(most)
    group = observed.steps.group[rows]
    lower, upper = np.where(comparison.turnbull.has_overlaps[group], np.nan, observed.bounds(rows))
    columns = {
        "group": group,
        "age": observed.steps.values[rows],
        "at_risk": observed.at_risk[rows],
        "failed": observed.steps.weights[rows],
        "survival": observed.survival[rows],
        "survival_lower": lower,
        "survival_upper": upper,
        "plotting_position": 1 - (observed.before(rows) + observed.survival[rows]) / 2,
        "from_age": from_age[group],
    }
    return stacked([columns])


def _life_tables(comparison: Comparison) -> pl.DataFrame:
    lives = comparison.turnbull.lives
    ends = band_ends(lives, comparison.lives.lowers.sizes > 0)
    band = np.arange(1, len(ends.values) + 1) - ends.spread(ends.starts)
    return stacked([{"group": ends.group, "band": band} | life_table(lives, ends)])
