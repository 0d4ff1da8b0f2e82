"""mart.group_reliability, and the advice that rests on it. All data are simulated or invented."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

from pipeline import fit_lives
from pipeline.errors import ProjectError
from tests.benchmarks.conclusions import distributions, repairs
from tests.benchmarks.conclusions.harness import CONCLUSIONS, YEAR, assert_met, project, window
from tests.projects import build


def test_intervals_cover_b10_of_plain_and_mixed_lives():
    rng = np.random.default_rng(1)
    figures = distributions.weibull_samples(rng, 30, shapes=(1.5, 3), sizes=(10,))
    assert_met(figure for figure in figures if "overall" not in figure.name)  # its upper limit needs more replicates
    assert_met(distributions.mixed_lives(rng, 20, cells=("bad batch",)))


def test_advice_under_imperfect_repair_is_near_the_optimum():
    assert_met(repairs.repairs_from_new(np.random.default_rng(1), 15, factors=(0.5,)))


def test_unlike_assets_are_not_early_failures():
    assert_met(repairs.unlike_assets(np.random.default_rng(1), 15, dated=(False,)))


def test_the_model_and_the_advice_follow_what_the_log_shows():
    rng, opens, until = np.random.default_rng(3), 8 * YEAR, 11 * YEAR
    dated = {
        "aged": repairs.failure_times(rng, 15, until, q=0.5, scale=15_000),
        "steady": repairs.failure_times(rng, 15, until, q=0.3, kijima=2),
    }
    undated = {
        "undated": repairs.failure_times(rng, 15, until, q=1, scale=20_000),
        "repeater": (np.zeros(6, dtype=int), until - 500 * np.arange(1.0, 7)),
    }
    logs = repairs.log_of(dated, 1, 15, opens), repairs.log_of(undated, 1, 15, opens, is_dated=False)
    frames = {name: pl.concat([log[name] for log in logs], how="diagonal") for name in logs[0]}
    toml = "repeat_window_hours = 0\n" + window(opens, until) + repairs.policies_of(frames)
    with project(frames, toml, (*repairs.POLICIES, "systems.analysis")) as built:
        found = {row["cell"]: row for row in repairs.advised(built).to_dicts()}
    assert found["aged"]["model"].startswith("kijima")
    assert (found["aged"]["pattern"], found["aged"]["verdict"]) == ("wear_out", "worthwhile")
    assert found["steady"]["evidence"] == "weak"
    assert "known to be new" in found["steady"]["reason"]
    assert (found["undated"]["verdict"], found["undated"]["cheapest_interval"]) == ("undetermined", None)
    assert (found["repeater"]["model"], found["repeater"]["verdict"]) == ("constant_rate", "undetermined")
    assert found["repeater"]["mean_life"] == pytest.approx(15 * 3 * YEAR / 6, rel=0.01)


SHARES = (np.arange(60) + 0.5) / 60
WORN = stats.weibull_min(4, scale=500).ppf(SHARES)
LAWS = """
[life]
law = "exponential"

[[asset_type]]
name = "Motor"
law = "normal"
"""


def test_the_law_setting_chooses_the_distribution_and_a_better_one_is_mentioned(tmp_path):
    rows = pl.DataFrame(
        {"asset_type": ["motor"] * 60 + ["pump"] * 60 + ["lamp"] * 4, "age": [*WORN, *WORN, 0, 5, 7, 9]}
    )
    built = build(tmp_path, {"lives.csv": rows.write_csv()}, LAWS, analyses=[CONCLUSIONS])
    found = {row["asset_type"].lower(): row for row in built.frame("from mart.group_reliability").to_dicts()}
    assert built.rows("select law from mart.fits where is_best and n_failures = 60 order by law") == [
        ("exponential",),
        ("normal",),
    ]
    assert found["motor"]["b10_life"] == pytest.approx(stats.norm(WORN.mean(), WORN.std()).ppf(0.1))
    assert (found["motor"]["observed_mean"], found["motor"]["observed_sd"]) == pytest.approx(
        (WORN.mean(), WORN.std(ddof=1))
    )
    assert (found["motor"]["evidence"], found["motor"]["reason"]) == ("strong", None)
    assert (found["pump"]["law"], found["pump"]["pattern"], found["pump"]["evidence"]) == (
        "exponential",
        "wear_out",
        "weak",
    )
    assert "fits clearly better" in found["pump"]["reason"]
    assert (found["lamp"]["b10_life"], found["lamp"]["mean_life"]) == (0, pytest.approx(21 / 4))
    assert "failures_at_age_zero" in built.notices()


def test_a_misspelt_law_is_refused_with_a_suggestion(tmp_path):
    with pytest.raises(ProjectError, match='Did you mean "weibull"'):
        build(tmp_path, toml='[life]\nlaw = "weibul"\n', until="core")


@pytest.mark.filterwarnings("error")
def test_a_figure_far_beyond_the_data_is_withheld():
    lives = pl.DataFrame(
        {"age": [20, 45, 90, 300, 700, 2000, 9000], "failed": [1] * 6 + [0], "count": [1] * 6 + [2000]}
    )
    [found] = fit_lives(lives).reliability.to_dicts()
    assert (found["b10_life"], found["b10_life_lower"], found["mean_life"]) == (None, 9000, None)
    assert "more than 9,000" in found["reason"]


def test_kaplan_meier_is_concluded_where_not_even_a_mixture_fits():
    ages = np.concatenate([centre * (0.9 + 0.2 * (np.arange(100) + 0.5) / 100) for centre in (10, 100, 1000, 10_000)])
    [found] = fit_lives(pl.DataFrame({"age": ages})).reliability.to_dicts()
    assert (found["model"], found["evidence"]) == ("kaplan_meier", "weak")
    assert (found["b10_life"], found["mean_life"]) == pytest.approx((np.sort(ages)[39], ages.mean()))
    assert fit_lives(pl.DataFrame({"age": ages}), law="lognormal").reliability["model"][0] == "renewal"


def test_clusters_of_reports_give_no_b10_life_of_minutes():
    rng = np.random.default_rng(5)
    events = np.sort(rng.uniform(0, 3 * YEAR, 150))
    hours = np.sort(np.concatenate([events, events[::2] + rng.uniform(0.05, 0.5, 75)]))
    frames = repairs.log_of({"clustered": (np.zeros(len(hours), dtype=int), hours)}, 1, 1, 0)
    with project(frames, "repeat_window_hours = 0\n" + window(0, 3 * YEAR), [CONCLUSIONS]) as built:
        *figures, reason = built.one(
            "select b10_life, b10_life_lower, pattern, evidence, reason from mart.group_reliability"
        )
    assert figures == [None, None, "unknown", "weak"]
    assert "repeat_window_hours" in reason and "more than" not in reason


def test_a_normal_that_predicts_negative_lives_is_concluded_only_when_named():
    ages = stats.norm(10, 8).ppf((np.arange(400) + 0.5) / 400)
    lives = pl.DataFrame({"age": np.where(ages < 5, 0, ages), "age_upper": np.where(ages < 5, 5, None).tolist()})
    fitted = fit_lives(lives, laws=["normal", "weibull"])
    assert (fitted.best["law"][0], fitted.reliability["law"][0] != "normal") == ("normal", True)
    assert 0 < fitted.reliability["b10_life"][0] < 5
    assert fit_lives(lives, law="normal").reliability["law"][0] == "normal"


def test_an_overflow_in_an_analysis_gives_no_warning(tmp_path, recwarn):
    rows = "".join(f"card,{age},1,1\n" for age in (0.001, 0.5, 40, 900, 3000, 20_000))
    built = build(tmp_path, {"lives.csv": f"asset_type,age,failed,count\n{rows}card,30000,0,100000\n"})
    assert built.one("select b10_life from mart.group_reliability") is None
    assert [str(warning.message) for warning in recwarn if warning.category is RuntimeWarning] == []
