"""A comparison of laws as the rows of the tables that run along age."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from pipeline.analyses.life.fit_frames import Columns, stacked
from pipeline.life.comparison import Candidate, Comparison
from pipeline.life.estimates import estimate
from pipeline.life.kaplan_meier import KaplanMeier, kaplan_meier
from pipeline.life.laws.base import Array
from pipeline.life.life_table import band_ends, life_table
from pipeline.life.ragged import Indices, Ragged
from pipeline.project.life import LifeOptions

_POINTS_IN_PROJECT, _FEWEST_POINTS, _MOST_POINTS = 20_000, 20, 200
_GROUPS_WITH_ALL_LAWS = 100
_MOST_CURVE_AGES = 60


@dataclass(frozen=True)
class Detail:
    """How finely curves are tabulated."""

    steps: int = _MOST_POINTS
    ages: int = _MOST_CURVE_AGES
    has_all_laws: bool = True

    @classmethod
    def of(cls, options: LifeOptions, n_groups: int) -> Self:
        """Unless the project says otherwise, more groups get less, which keeps the tables small."""
        steps = options.curve_points or min(max(_POINTS_IN_PROJECT // max(n_groups, 1), _FEWEST_POINTS), _MOST_POINTS)
        has_all_laws = options.curves_for_all_laws
        return cls(
            steps,
            options.curve_points or min(steps, _MOST_CURVE_AGES),
            n_groups <= _GROUPS_WITH_ALL_LAWS if has_all_laws is None else has_all_laws,
        )


def curve_frames(comparison: Comparison, detail: Detail) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The laws' curves, the Kaplan-Meier steps and the life tables."""
    lives = comparison.lives
    observed = kaplan_meier(comparison.resolved.lives)
    from_age = np.where(lives.is_all_late, lives.entries.least(), 0.0)
    ages = _curve_ages(comparison, detail.ages)
    survival = np.append(observed.survival, 1)[observed.last_rows(Ragged.of_rows(ages))].reshape(ages.shape)
    survival[ages < from_age[:, None]] = np.nan

    curves = []
    for name, candidate in comparison.candidates.items():
        groups = np.flatnonzero(candidate.fits.is_ok & (detail.has_all_laws | (comparison.best == name)))
        reached = np.where(from_age > 0, candidate.fits.law.survival(from_age), 1)[groups, None]
        is_best = np.repeat(comparison.best[groups] == name, detail.ages)
        beside = {"law": name, "is_best": is_best, "observed_survival": (reached * survival[groups]).ravel()}
        curves.append(_law_curves(candidate, groups, ages[groups].T) | beside)
    return stacked(curves), _steps(comparison, observed, from_age, detail.steps), _life_tables(comparison)


def _curve_ages(comparison: Comparison, n: int) -> Array:
    """Evenly spaced, after a few ever smaller ages that lead down to the first failure on a logarithmic axis."""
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
    # At a law's last possible age the hazard is endless, though rounding leaves a number.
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
    rows = observed.outline(most)
    group = observed.steps.group[rows]
    lower, upper = np.where(comparison.resolved.is_shared[group], np.nan, observed.bounds(rows))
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
    lives = comparison.resolved.lives
    table = life_table(lives, band_ends(lives, comparison.lives.lowers.sizes > 0))
    columns = {
        "group": table.ends.group,
        "band": np.arange(1, len(table.starts) + 1) - table.ends.spread(table.ends.starts),
        "age_from": table.starts,
        "age_to": table.ends.values,
        "entering": table.entering,
        "late_entries": table.late_entries,
        "failed": table.failures,
        "censored": table.censored,
        "at_risk": table.at_risk,
        "survival": table.survival,
        "unreliability": 1 - table.survival,
        "density": table.density,
        "hazard": table.hazard,
        "restricted_mean_life": table.restricted_mean,
    }
    return stacked([columns])
