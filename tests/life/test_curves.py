import numpy as np
import polars as pl
import pytest
from scipy import stats

from pipeline import fit_lives
from tests.life.oracles import mixed_lives

HANDBOOK_FAILURES = [120, 135, 150, 110, 180, 160, 155, 170, 190, 150]


def tables(laws="exponential", **columns):
    return fit_lives(pl.DataFrame(columns, strict=False), laws=laws)


def test_an_entry_tied_with_a_failure_is_not_at_risk_and_a_censoring_is():
    steps = tables(age=[9, 5, 5, 8, 12], failed=[1, 1, 0, 1, 0], entry_age=[5, 0, 0, 0, 8]).kaplan_meier
    assert steps.select("age", "at_risk").rows() == [(5, 3), (8, 2), (9, 2)]
    assert steps["survival"].to_list() == pytest.approx([2 / 3, 1 / 3, 1 / 6])
    assert steps["plotting_position"].to_list() == pytest.approx([1 / 6, 1 / 2, 3 / 4])


def test_a_long_curve_is_thinned_to_exact_steps_of_lifelines_and_keeps_its_tails():
    from lifelines import KaplanMeierFitter

    rows = mixed_lives(np.random.default_rng(0), 900, intervals=False)
    steps = tables(**rows).kaplan_meier
    theirs = KaplanMeierFitter().fit(rows["age"], rows["failed"], entry=rows["entry_age"], weights=rows["count"])
    expected = theirs.survival_function_.join(theirs.confidence_interval_).loc[steps["age"].to_numpy()]
    assert steps.select("^survival.*$").to_numpy()[:-1] == pytest.approx(expected.to_numpy()[:-1])
    failures = np.sort(rows["age"][rows["failed"]])
    assert len(steps) == 200 < len(failures)
    assert steps["age"].to_numpy()[[0, 1, -2, -1]].tolist() == failures[[0, 1, -2, -1]].tolist()


def test_units_inspected_once_give_the_pooled_shares_found_failed():
    # Failed at 10, 20 and 30: 2, 6 and 4 of ten each. The last two violate the order and pool to a half.
    steps = tables(
        age=[0, 10, 0, 20, 0, 30], failed=[1, 0] * 3, age_upper=[10, None, 20, None, 30, None], count=[2, 8, 6, 4, 4, 6]
    ).kaplan_meier
    assert steps["survival"].to_list()[:2] == pytest.approx([0.8, 0.5], abs=1e-3)
    assert steps["survival"][-1] == pytest.approx(0.5, abs=1e-3)
    assert steps["survival_lower"].is_null().all()


@pytest.mark.parametrize("as_intervals", [True, False])
def test_the_handbooks_life_table_from_grouped_counts(as_intervals):
    ends = 180.0 * np.arange(1, 11)
    table = tables(
        age=[*(ends - 180 * as_intervals), 1800.0],
        age_upper=[*ends, None],
        failed=[True] * 10 + [False],
        count=[*HANDBOOK_FAILURES, 1880],
    ).life_tables
    assert table["age_to"].to_list() == ends.tolist()
    assert table.select("survival", "density", "hazard").row(0) == pytest.approx(
        (0.964706, 1.9608e-4, 1.9960e-4), rel=3e-5
    )
    last = table.select("survival", "hazard", "restricted_mean_life").row(-1)
    assert last == pytest.approx((0.552941, 4.2626e-4, 1420.68), rel=2e-5)


def test_units_that_leave_or_enter_inside_a_band_count_for_half():
    table = tables(
        age=[0, 4, 10, 20],
        age_upper=[10, None, 20, None],
        failed=[1, 0, 1, 0],
        entry_age=[0, 0, 0, 15],
        count=[2, 4, 4, 6],
    ).life_tables
    assert table.select("entering", "at_risk", "censored").rows() == [(10, 8, 4), (4, 7, 6)]
    assert table["survival"].to_list() == pytest.approx([6 / 8, 6 / 8 * 3 / 7])


def test_exact_ages_get_bands_of_a_round_width():
    table = tables(age=[0.3, 0.31, 0.7, 1.17]).life_tables
    assert table["age_to"].to_list()[-3:] == [1.0, 1.1, 1.17]
    assert table.filter(pl.col("failed") > 0)["age_to"].to_list() == [0.3, 0.4, 0.7, 1.17]


def test_curves_are_the_fitted_distributions_beside_the_data():
    ages = 100 * np.random.default_rng(1).weibull(2, 80)
    found = tables("weibull", age=ages)
    shape, scale = found.parameters["estimate"]
    law, curves, age = stats.weibull_min(shape, scale=scale), found.curves, found.curves["age"].to_numpy()
    expected = [law.sf(age), law.cdf(age), law.pdf(age), law.pdf(age) / law.sf(age), (ages > age[:, None]).mean(axis=1)]
    columns = curves.select("survival", "unreliability", "density", "hazard", "observed_survival")
    assert pytest.approx(np.array(expected)) == columns.to_numpy().T
    assert ((curves["survival_lower"] < curves["survival"]) & (curves["survival"] < curves["survival_upper"])).all()


def test_where_all_lives_are_left_truncated_the_data_are_put_on_the_fitted_scale():
    found = tables(age=[11, 12, 13, 14], entry_age=[10] * 4)
    assert found.kaplan_meier["from_age"].to_list() == [10] * 4
    curves = found.curves
    assert curves.filter(pl.col("age") < 10)["observed_survival"].is_null().all()
    assert curves.filter(pl.col("age") > 11.1)["observed_survival"][0] == pytest.approx(np.exp(-0.4 * 10) * 3 / 4)
