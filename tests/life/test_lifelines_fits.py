import numpy as np
import polars as pl
import pytest

from pipeline.life.lifelines_fits import factor_effect


def two_makers(n, ratio=1.0, shapes=(2, 2), frailty=0.0, lives_each=1):
    rng = np.random.default_rng(n)
    asset = np.arange(n) // lives_each
    value = asset % 2
    entry = rng.uniform(0, 0.7, n) * (rng.random(n) < 0.3)
    risk, shape = ratio**value * rng.lognormal(0, frailty, n)[asset], np.array(shapes)[value]
    life, censoring = (entry**shape + rng.exponential(size=n) / risk) ** (1 / shape), entry + rng.uniform(0, 3, n)
    columns = {"age": np.minimum(life, censoring), "failed": life < censoring, "entry_age": entry}
    return pl.DataFrame(columns | {"asset": asset, "value": value})


def test_merging_ages_leaves_the_cox_model_as_lifelines_fits_it_on_exact_ages():
    from lifelines import CoxPHFitter

    lives = two_makers(600, ratio=2)
    exact = CoxPHFitter().fit(lives.drop("asset").to_pandas(), "age", "failed", entry_col="entry_age")
    effect = factor_effect(lives)
    assert effect.log_ratio[1] == pytest.approx(exact.params_["value"], abs=0.1 * effect.std_error[1])
    assert effect.std_error[1] == pytest.approx(exact.standard_errors_["value"], rel=0.05)
    assert abs(effect.log_ratio[1] - np.log(2)) < 2.5 * effect.std_error[1]
    assert max(effect.cox_p, effect.logrank_p) < 1e-4 < 0.01 < effect.proportional_p


def test_hazards_that_cross_fail_the_proportional_hazards_test():
    assert factor_effect(two_makers(400, shapes=(1, 3))).proportional_p < 1e-4


def test_assets_that_differ_among_themselves_widen_the_confidence_limits():
    effect = factor_effect(two_makers(600, frailty=0.8, lives_each=30))
    assert effect.dispersion > 4
    assert effect.cox_p > 0.05


def test_a_value_that_never_failed_has_no_ratio_but_is_seen_by_the_log_rank_test():
    effect = factor_effect(two_makers(120, ratio=1e-9))
    assert np.isnan(effect.log_ratio[1])
    assert effect.logrank_p < 1e-6
