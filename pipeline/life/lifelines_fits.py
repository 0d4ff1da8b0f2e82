"""The models that lifelines fits: a distribution for the audit, and the Cox model and log-rank test of a factor."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from scipy import special

from pipeline.life.laws import make_law
from pipeline.life.laws.base import Array

# The filters belong to the whole process, so two threads must not save and restore them at once.
_FILTERS = threading.Lock()

LIFELINES_LAWS = ("weibull", "lognormal")

_MOST_AGES = 100
_LOGRANK_FAILURES = 10
_DIVERGED_STD_ERROR = 5


@contextmanager
def _without_warnings() -> Iterator[None]:
    """Silences lifelines' warnings. The callers check for their causes."""
    with _FILTERS, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def lifelines_fit(lives: pl.DataFrame, law: str) -> tuple[dict[str, float], float] | None:
    """The parameters and the log-likelihood, if it converges. `lives` has age, failed, entry_age and count."""
    import lifelines
    from lifelines.exceptions import ConvergenceError

    age, failed, entry, count = (lives[name].to_numpy() for name in ("age", "failed", "entry_age", "count"))
    # lifelines converges best when ages are near 1.
    unit = np.median(age)
    fitter = lifelines.WeibullFitter() if law == "weibull" else lifelines.LogNormalFitter()
    with _without_warnings(), np.errstate(all="ignore"):
        try:
            fitter.fit(age / unit, failed, entry=entry / unit, weights=count, timeline=[1.0])
        except (ConvergenceError, np.linalg.LinAlgError):
            return None
    names = ("scale", "shape") if law == "weibull" else ("mu", "sigma")
    fitted = make_law(law, **dict(zip(names, fitter.params_, strict=True))).rescaled(unit)
    return fitted.parameters, fitter.log_likelihood_ - count[failed].sum() * np.log(unit)


@dataclass(frozen=True)
class FactorEffect:
    """`log_ratio` is the log hazard ratio of each value of the factor against value 0. NaN means not estimable."""

    log_ratio: Array
    std_error: Array
    dispersion: float
    cox_p: float
    logrank_p: float
    proportional_p: float


def factor_effect(lives: pl.DataFrame) -> FactorEffect:
    """`lives` has age, failed and entry_age, and zero-based indices in asset and value.

    Value 0 must have failures. Another with none has no finite hazard ratio, and counts only in the log-rank test.
    """
    n_values, lives = lives["value"].n_unique(), _with_binned_ages(lives)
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


def _with_binned_ages(lives: pl.DataFrame) -> pl.DataFrame:
    """Bins the failure ages into 100 ties, since lifelines loops over the distinct ones. It uses Efron's method.

    Both tests use only ranks, so the new ages are the bin numbers. A failure moves to the end of its bin, and an entry
    or a censoring to the nearer end, counted in failures.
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
    """lifelines' test has no left truncation, so it takes only the lives that entered before the first failure."""
    from lifelines.statistics import multivariate_logrank_test

    early = lives.filter(pl.col("entry_age") < pl.col("age").filter("failed").min())
    if early["value"].n_unique() < lives["value"].n_unique() or early["failed"].sum() < _LOGRANK_FAILURES:
        return np.nan
    return multivariate_logrank_test(*early.select("age", "value", "failed").to_numpy().T).p_value


def _cox(rows: pl.DataFrame, terms: list[str]) -> Any:
    """The fitted model, or None without a finite maximum."""
    from lifelines import CoxPHFitter
    from lifelines.exceptions import ConvergenceError

    # Without left truncation lifelines uses a much faster algorithm.
    entry = ["entry_age"] if (rows["entry_age"] > 0).any() else []
    frame = rows.select("age", "failed", *entry, *terms).to_pandas()
    with _without_warnings():
        try:
            model = CoxPHFitter().fit(frame, "age", "failed", entry_col=entry[0] if entry else None)
        except (ConvergenceError, np.linalg.LinAlgError):
            return None
    return model if (model.standard_errors_ < _DIVERGED_STD_ERROR).all() else None


def _split_at_median(rows: pl.DataFrame, terms: list[str]) -> tuple[pl.DataFrame, list[str]]:
    """Adds a second effect for ages above the median failure age, to test proportional hazards under truncation."""
    age, cut = pl.col("age"), float(np.median(rows.filter("failed")["age"]))
    young = rows.filter(pl.col("entry_age") < cut).with_columns(
        age.clip(upper_bound=cut), pl.col("failed") & (age <= cut), *(pl.lit(0.0).alias(f"{x}_old") for x in terms)
    )
    old = rows.filter(age > cut).with_columns(pl.col("entry_age").clip(cut), pl.col(terms).name.suffix("_old"))
    return pl.concat([young, old]), [*terms, *(f"{term}_old" for term in terms)]


def _dispersion(lives: pl.DataFrame, risk: Array, n_values: int) -> float:
    """The overdispersion among assets, at least 1. Lives of the same asset are not independent."""
    age, failed, entry, asset = (lives[name].to_numpy() for name in ("age", "failed", "entry_age", "asset"))
    steps = np.sort(age[failed])
    first, last = np.searchsorted(steps, entry, "right"), np.searchsorted(steps, age, "right")
    at_risk = np.cumsum(np.bincount(first, risk, len(steps) + 1) - np.bincount(last, risk, len(steps) + 1))[:-1]
    # A failure that is only known to precede some age has age zero here, where no life is at risk yet.
    hazard = np.append(0, np.cumsum(np.divide(1, at_risk, out=np.zeros_like(at_risk), where=at_risk > 0)))
    excess = np.bincount(asset, failed - risk * (hazard[last] - hazard[first]))
    n_assets = len(np.unique(asset))
    return max(float(excess @ excess / len(steps) * n_assets / max(n_assets - n_values, 1)), 1.0)
