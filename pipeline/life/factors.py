"""The effect of one factor, such as the maker, on a group's lives: lifelines' Cox model and log-rank test."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from scipy import special

from pipeline.life.laws.base import Array
from pipeline.life.quiet import without_warnings

_MOST_AGES = 100
_LOGRANK_FAILURES = 10
_RUNAWAY_ERROR = 5


@dataclass(frozen=True)
class FactorEffect:
    """`log_ratio` and `std_error` are by value of the factor, against value 0. A figure that cannot be had is NaN."""

    log_ratio: Array
    std_error: Array
    dispersion: float
    cox_p: float
    logrank_p: float
    proportional_p: float


def factor_effect(lives: pl.DataFrame) -> FactorEffect:
    """`lives` has age, failed, entry_age, and the numbers from zero of each life's asset and value.

    Value 0 must have failures. Another with none has no finite hazard ratio, and counts in the log-rank test alone.
    """
    n_values, lives = lives["value"].n_unique(), _on_few_ages(lives)
    log_ratio, std_error, logrank_p = np.full(n_values, np.nan), np.full(n_values, np.nan), _logrank_p(lives)
    others = np.unique(lives.filter("failed")["value"])[1:]
    terms = {f"is_{value}": (pl.col("value") == value).cast(pl.Float64) for value in others}
    rows = lives.filter(pl.col("value").is_in([0, *others])).with_columns(**terms)
    if not terms or (model := _cox(rows, list(terms))) is None:
        return FactorEffect(log_ratio, std_error, np.nan, np.nan, logrank_p, np.nan)

    log_ratio[[0, *others]] = 0, *model.params_
    dispersion = _dispersion(rows, np.exp(log_ratio)[rows["value"].to_numpy()], len(terms) + 1)
    std_error[others] = model.standard_errors_ * np.sqrt(dispersion)
    cox_p = special.chdtrc(len(terms), max(model.log_likelihood_ratio_test().test_statistic, 0) / dispersion)
    split = _cox(*_split_at_median(rows, list(terms)))
    gain = np.nan if split is None else max(2 * (split.log_likelihood_ - model.log_likelihood_), 0)
    return FactorEffect(log_ratio, std_error, dispersion, cox_p, logrank_p, special.chdtrc(len(terms), gain))


def _on_few_ages(lives: pl.DataFrame) -> pl.DataFrame:
    """lifelines loops over the distinct ages at failure, so many are merged into a hundred, tied by Efron's rule.

    Both tests use only the order of ages, so the new ages are the bands' numbers. A failure goes to the end of its
    band; an entry or a censoring goes to the nearer end, counted in failures.
    """
    age, failed, entry = (lives[name].to_numpy() for name in ("age", "failed", "entry_age"))
    steps = np.sort(age[failed])
    if len(np.unique(steps)) <= _MOST_AGES:
        return lives
    leaves, enters = (np.searchsorted(steps, x, "right") * _MOST_AGES / len(steps) for x in (age, entry))
    leaves = np.where(failed, np.ceil(leaves), np.round(leaves))
    enters = np.minimum(np.round(enters), leaves - failed)
    return lives.with_columns(age=leaves, entry_age=enters).filter(enters < leaves)


def _logrank_p(lives: pl.DataFrame) -> float:
    """lifelines' test knows no late entry, so it takes the lives at risk from the first failure on: a fair sample."""
    from lifelines.statistics import multivariate_logrank_test

    early = lives.filter(pl.col("entry_age") < pl.col("age").filter("failed").min())
    if early["value"].n_unique() < lives["value"].n_unique() or early["failed"].sum() < _LOGRANK_FAILURES:
        return np.nan
    return multivariate_logrank_test(*early.select("age", "value", "failed").to_numpy().T).p_value


def _cox(rows: pl.DataFrame, terms: list[str]) -> Any:
    """The fitted model, or None without a finite maximum."""
    from lifelines import CoxPHFitter
    from lifelines.exceptions import ConvergenceError

    # Without late entry lifelines has a much quicker way.
    entry = ["entry_age"] if (rows["entry_age"] > 0).any() else []
    frame = rows.select("age", "failed", *entry, *terms).to_pandas()
    with without_warnings():
        try:
            model = CoxPHFitter().fit(frame, "age", "failed", entry_col=entry[0] if entry else None)
        except (ConvergenceError, np.linalg.LinAlgError):
            return None
    return model if (model.standard_errors_ < _RUNAWAY_ERROR).all() else None


def _split_at_median(rows: pl.DataFrame, terms: list[str]) -> tuple[pl.DataFrame, list[str]]:
    """Each value gets a second effect beyond the median age at failure. Unlike residuals, this allows late entry."""
    age, cut = pl.col("age"), float(np.median(rows.filter("failed")["age"]))
    young = rows.filter(pl.col("entry_age") < cut).with_columns(
        age.clip(upper_bound=cut), pl.col("failed") & (age <= cut), *(pl.lit(0.0).alias(f"{x}_old") for x in terms)
    )
    old = rows.filter(age > cut).with_columns(pl.col("entry_age").clip(cut), pl.col(terms).name.suffix("_old"))
    return pl.concat([young, old]), [*terms, *(f"{term}_old" for term in terms)]


def _dispersion(lives: pl.DataFrame, risk: Array, n_values: int) -> float:
    """How much more the assets differ than the model allows. Lives of one asset are not independent evidence."""
    age, failed, entry, asset = (lives[name].to_numpy() for name in ("age", "failed", "entry_age", "asset"))
    steps = np.sort(age[failed])
    first, last = np.searchsorted(steps, entry, "right"), np.searchsorted(steps, age, "right")
    at_risk = np.cumsum(np.bincount(first, risk, len(steps) + 1) - np.bincount(last, risk, len(steps) + 1))[:-1]
    hazard = np.append(0, np.cumsum(1 / at_risk))
    excess = np.bincount(asset, failed - risk * (hazard[last] - hazard[first]))
    n_assets = len(np.unique(asset))
    return max(float(excess @ excess / len(steps) * n_assets / max(n_assets - n_values, 1)), 1.0)
