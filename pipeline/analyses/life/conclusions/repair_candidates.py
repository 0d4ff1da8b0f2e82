"""Imperfect repair and frailty, fitted to the groups where a score test says that they may matter."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl

from pipeline.analyses.life.conclusions.candidates import PARAMETER_PENALTY, candidates_of, combined
from pipeline.analyses.life.conclusions.first_life_candidates import FIRST_LIVES_MATTER
from pipeline.analyses.life.conclusions.group_data import IS_FIRST, IS_FITTED, GroupData, uniform_hash
from pipeline.life.comparison import SPARSE_FAILURES
from pipeline.life.models.histories import Histories, Repair
from pipeline.life.models.model_fit import ModelFit
from pipeline.life.models.repair import RepairFit, fit_repair_model
from pipeline.life.ragged import Flags

_KIJIMA: tuple[Repair, ...] = ("kijima_1", "kijima_2")
_FAILURES_FOR_KIJIMA, _ASSETS_FOR_FRAILTY, _ASSETS_IN_SAMPLE = 10, 3, 20
# The score tests' thresholds, above which a model is worth fitting.
_DISPERSION_Z, _TREND_PER_FAILURE, _TREND_Z = 1.64, 0.12, (0.7, 2.5)
# A fitted model is contradicted by a trend in its residuals, or by a misfit that is both significant and large.
_CONTRADICTING_Z, _CONTRADICTING_P, _CHI_SQUARE_PER_FAILURE = 3.3, 0.001, 0.05
# Under a falling hazard each repair raises the rate, so Kijima's models can follow a bad asset or a burst of failures.
# They then extrapolate to a new part that fails at once. Such a fit needs new parts to rest on, and a plausible shape.
_FEWEST_NEW_LIVES, _LEAST_SHAPE = 5, 0.3
_IS_CLUSTERED = (pl.col("shape") < 1) & (
    pl.col("is_contradicted") | (pl.col("shape") < _LEAST_SHAPE) | ~pl.col("has_new_parts")
)


@dataclass(frozen=True)
class _Sample:
    """Some groups' histories, with their rows of the summary. `baseline` is the log-likelihood of Weibull renewal."""

    histories: Histories
    groups: pl.DataFrame

    def where(self, is_kept: Flags) -> Self:
        return type(self)(self.histories.take(np.flatnonzero(is_kept)), self.groups.filter(is_kept))

    def is_dispersed(self, found: RepairFit) -> Flags:
        return self.histories.dispersion_z(found.hazards) > _DISPERSION_Z

    def has_many_assets(self) -> Flags:
        return self.histories.assets.sizes >= _ASSETS_FOR_FRAILTY

    def candidates(self, found: RepairFit, model: str, penalty: float | np.ndarray) -> pl.DataFrame:
        histories, groups = self.histories, self.groups
        residuals, n = histories.residuals(found.hazards, found.heterogeneity), histories.by_group.count
        statistic, p = histories.misfit(residuals)
        is_misfit = (p < _CONTRADICTING_P) & (statistic > _CHI_SQUARE_PER_FAILURE * n)
        gain = 2 * (found.fit.log_likelihood - groups["baseline"].to_numpy())
        share = groups["share"].to_numpy()
        return candidates_of(
            found.fit,
            groups["group"],
            model,
            score=penalty + share * groups["weibull_deficit"].to_numpy() - gain,
            is_contradicted=is_misfit | (histories.trend_z(residuals) > _CONTRADICTING_Z),
            has_new_parts=groups["n_new"] >= _FEWEST_NEW_LIVES,
            n_failures=n,
            n_sampled=np.where(share < 1, n, np.nan),
        )


def repair_candidates(data: GroupData, most_failures: int) -> pl.DataFrame:
    groups = data.summary.filter(pl.col("n_fitted") >= SPARSE_FAILURES, pl.col("n_repaired") > 0, n_stated=0)
    if groups.is_empty():
        return combined()
    sample = _sample(data, groups, most_failures)
    histories = sample.histories
    renewal = fit_repair_model(histories, "renewal", has_frailty=False)
    sample = replace(sample, groups=sample.groups.with_columns(baseline=renewal.fit.log_likelihood))

    # Unlike assets mimic early failures, so that pattern is always checked against a frailty.
    has_first_lives = sample.groups.select(FIRST_LIVES_MATTER).to_series().to_numpy()
    seems_early = (renewal.fit.figures["shape_lower"] < 1) & (has_first_lives | (renewal.fit.figures["shape"] < 0.9))
    seems_early |= renewal.fit.figures["shape_upper"] < 1.05
    # In a small group even a faint trend may hide a large effect.
    least_z = np.clip(_TREND_PER_FAILURE * np.sqrt(histories.by_group.count), *_TREND_Z)
    has_trend = histories.trend_z(renewal.hazards) > least_z
    return combined(
        *_frailty(sample.where((sample.is_dispersed(renewal) | seems_early) & sample.has_many_assets())),
        *(
            found.filter(~_IS_CLUSTERED)
            for found in _kijima(sample.where(has_trend & sample.groups["has_ages"].to_numpy()))
        ),
    )


def _frailty(sample: _Sample) -> Iterator[pl.DataFrame]:
    if sample.groups.is_empty():
        return
    histories = sample.histories
    weibull = fit_repair_model(histories, "renewal", has_frailty=True)
    yield sample.candidates(weibull, "frailty", PARAMETER_PENALTY)

    # A constant hazard needs no ages, so it saves the shape and any level of the lives of unknown age.
    n_saved = 1 + (histories.by_group.total((~histories.is_modelled).astype(float)) > 0)
    all_lives = replace(histories, is_modelled=np.ones_like(histories.is_modelled))
    constant = fit_repair_model(all_lives, "renewal", has_frailty=True, shape=1)
    fit, shapes = constant.fit, {name: values for name, values in weibull.fit.figures.items() if "shape" in name}
    rate = ModelFit(
        "exponential", fit.log_likelihood, -fit.point[:, 1:], fit.covariance[:, 1:, 1:], fit.figures | shapes
    )
    yield sample.candidates(replace(constant, fit=rate), "frailty", PARAMETER_PENALTY - 2.0 * n_saved)


def _kijima(sample: _Sample) -> Iterator[pl.DataFrame]:
    for repair in _KIJIMA if len(sample.groups) else ():
        found = fit_repair_model(sample.histories, repair, has_frailty=False)
        yield sample.candidates(found, repair, PARAMETER_PENALTY)
        unlike = sample.where(sample.is_dispersed(found) & sample.has_many_assets())
        if len(unlike.groups):
            found = fit_repair_model(unlike.histories, repair, has_frailty=True)
            yield unlike.candidates(found, repair, 2 * PARAMETER_PENALTY)


def _sample(data: GroupData, groups: pl.DataFrame, most_failures: int) -> _Sample:
    """The histories of all the assets, or of a `share` of them. A group `has_ages` if most are known since new."""
    share = pl.max_horizontal(most_failures / pl.col("n_fitted"), _ASSETS_IN_SAMPLE / pl.col("n_failed_assets"))
    groups = groups.with_columns(share=share.clip(upper_bound=1))
    rows = data.rows_of(groups["group"], IS_FITTED | IS_FIRST)
    rows = rows.filter(uniform_hash(rows["asset_id"]) < groups["share"].gather(rows["group"]))
    rows = rows.sort(pl.col("group") * 2**32 + pl.col("asset_id"), "life_number")
    group, asset, entry_age, age, failed, clock, asset_age = (
        rows[name].to_numpy()
        for name in ("group", "asset_id", "entry_age", "age", "failed", "start_clock", "age_at_start")
    )
    is_fitted, is_repaired = (rows["kind"] == "fitted").to_numpy(), (rows["start"] == "repair").to_numpy()
    starts_asset = (np.diff(group, prepend=-1) != 0) | (np.diff(asset, prepend=-1) != 0)

    # A part that was already in service is as old as its asset, unless parts are often replaced.
    last_start = np.maximum.accumulate(np.where(starts_asset | ~is_repaired, np.arange(len(rows)), 0))
    is_dated = np.isfinite(asset_age) & ~groups["is_often_replaced"].to_numpy()[group]
    is_known = is_fitted & ((is_fitted & ~is_repaired)[last_start] | is_dated)
    n_known, n_fitted = (np.bincount(group, failed & flags, len(groups)) for flags in (is_known, is_fitted))
    has_ages = (n_known >= _FAILURES_FOR_KIJIMA) & (2 * n_known >= n_fitted)
    follows_gap = is_known & is_repaired & (starts_asset | ~np.roll(is_fitted, 1))
    histories = Histories(
        entry_age,
        age,
        failed,
        is_repaired,
        time_before=np.where(follows_gap, np.maximum(asset_age + clock - entry_age, 0), 0),
        is_modelled=np.where(has_ages[group], is_known, is_fitted),
        starts_asset=starts_asset,
        sizes=np.bincount(group, minlength=len(groups)),
    )
    return _Sample(histories, groups.with_columns(has_ages=has_ages)).where(n_fitted > 0)
