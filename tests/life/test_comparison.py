import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

from pipeline import fit_lives
from pipeline.life.comparison import compare
from pipeline.life.lives import lives_of
from tests.life.oracles import mixed_lives


def groups_of(seed):
    rng = np.random.default_rng(seed)
    parts = [mixed_lives(rng, n, rng.uniform(0.7, 4), intervals=n == 30) for n in (2, 7, 30, 300)]
    return pl.concat(pl.DataFrame(part).with_columns(part=number) for number, part in enumerate(parts))


def many(rng, life, n_groups, n):
    """Simulated groups with left truncation and censoring, from a frozen distribution of scipy."""
    entry = life.ppf(rng.uniform(0, 0.5, n_groups * n)) * (rng.random(n_groups * n) < 0.5)
    age = life.isf(life.sf(entry) * rng.random(len(entry)))
    censoring = entry + life.mean() * rng.uniform(0, 3, len(entry))
    return lives_of(np.minimum(age, censoring), age < censoring, entry, group=np.repeat(np.arange(n_groups), n))


@pytest.mark.parametrize("seed", range(2))
def test_row_order_counts_and_other_groups_change_nothing(seed):
    rows = groups_of(seed)
    whole = fit_lives(rows, by="part")
    repeated = rows.select(pl.exclude("count").repeat_by("count").explode())
    shuffled = fit_lives(rows.sample(fraction=1, shuffle=True, seed=seed), by="part")
    alone, expanded = fit_lives(rows.filter(part=3), by="part"), fit_lives(repeated, by="part")
    for name in ("fits", "parameters", "curves", "kaplan_meier", "life_tables"):
        expected = getattr(whole, name)
        assert_frame_equal(getattr(shuffled, name), expected, check_exact=True)
        assert_frame_equal(getattr(alone, name), expected.filter(part=3), check_exact=True)
        assert_frame_equal(getattr(expanded, name), expected, rel_tol=1e-5, abs_tol=1e-12)


@pytest.mark.parametrize(("seed", "factor"), [(2, 1e-6), (3, 3600.0), (4, 1e9)])
def test_a_change_of_unit_changes_only_the_unit(seed, factor):
    rows = groups_of(seed)
    before = fit_lives(rows, by="part").fits
    after = fit_lives(rows.with_columns(pl.col("age", "entry_age", "age_upper") * factor), by="part").fits
    ages = pl.col("^(mean|b10)_life.*$")
    kept = ("status", "is_best", "reading", "delta_aicc", "gof_p", "mass_below_zero")
    assert_frame_equal(after.select(ages / factor, *kept), before.select(ages, *kept), rel_tol=1e-4, abs_tol=1e-6)


@pytest.mark.parametrize("n", [20, 200])
def test_a_true_distribution_is_rejected_about_one_time_in_twenty(n):
    lives = many(np.random.default_rng(n), stats.weibull_min(1.8, scale=50), 1000, n)
    assert 0.025 < np.mean(compare(lives, ["weibull"]).candidates["weibull"].gof_p < 0.05) < 0.075


def test_a_true_distribution_is_rejected_one_time_in_twenty_from_counts_at_inspections():
    edges = np.array([0, 20, 35, 50, 70.0])
    counts = np.random.default_rng(0).multinomial(200, -np.diff([*stats.weibull_min(2, scale=50).sf(edges), 0]), 600)
    upper = np.tile([*edges[1:], np.nan], 600)
    lives = lives_of(np.tile(edges, 600), upper > 0, 0, upper, counts.ravel(), np.repeat(np.arange(600), 5))
    candidates = compare(lives, ["weibull", "exponential"]).candidates
    assert 0.025 < np.mean(candidates["weibull"].gof_p < 0.05) < 0.075
    assert (candidates["exponential"].gof_p < 0.05).all()


def test_the_true_distribution_is_chosen_and_a_wrong_one_rejected():
    lives = many(np.random.default_rng(1), stats.lognorm(1.0, scale=50), 20, 1500)
    comparison = compare(lives, ["exponential", "gamma", "lognormal", "weibull"])
    assert set(comparison.best) == {"lognormal"}
    assert (comparison.candidates["weibull"].gof_p < 0.05).all()


def test_two_kinds_of_failure_in_one_group_fit_no_distribution():
    rng = np.random.default_rng(2)
    [best] = fit_lives(pl.DataFrame({"age": rng.normal(np.repeat([100, 900], 100), 20)})).best.to_dicts()
    assert best["no_law_fits"]
    assert "No distribution fits" in best["reason"]


def test_aicc_counts_every_life():
    [fit] = fit_lives(pl.DataFrame({"age": [1, 2, 3, 4], "failed": [1, 1, 1, 0]}), laws="exponential").fits.to_dicts()
    assert fit["aicc"] == pytest.approx(-2 * (3 * np.log(0.3) - 3) + 2 + 2 * 2 / 2)


def test_below_five_failures_the_exponential_distribution_stands_marked_as_sparse():
    rows = pl.DataFrame({"age": [99, 100, 101, 102, 99, 100, 101, 102, 103], "part": [*"aaaabbbbb"]})
    sparse, enough = fit_lives(rows, by="part").best.select("law", "is_sparse", "reading").rows()
    assert sparse == ("exponential", True, "too_little_data")
    assert enough[0] != "exponential"
    assert enough[1:] == (False, "wear_out")


@pytest.mark.parametrize(
    ("shape", "n", "reading"),
    [(0.6, 60, "early_failures"), (1, 60, "random"), (2, 60, "wear_out"), (1.2, 6, "too_little_data")],
)
def test_the_failure_pattern_follows_the_weibull_shape(shape, n, reading):
    ages = stats.weibull_min(shape).ppf((np.arange(n) + 0.5) / n)
    assert fit_lives(pl.DataFrame({"age": ages}), laws="weibull").best["reading"][0] == reading


def test_of_two_normal_distributions_that_left_truncation_cannot_tell_apart_the_one_above_zero_is_best():
    ages = stats.truncnorm(1.2, np.inf, -10, 50).ppf((np.arange(3000) + 0.5) / 3000)
    rows = pl.DataFrame({"age": ages, "entry_age": np.full(3000, 50.0)})
    found = fit_lives(rows, laws=["normal", "truncated_normal"])
    assert found.fits["delta_aicc"].max() < 1e-6
    assert found.best["law"].to_list() == ["truncated_normal"]


def test_lives_that_all_end_at_one_age_get_a_best_distribution_with_that_mean():
    found = fit_lives(pl.DataFrame({"age": [7.0] * 9}))
    [best] = found.best.to_dicts()
    assert (best["law"], best["mean_life"]) == ("exponential", pytest.approx(7))
    assert "at one age" in best["reason"]
    assert "below the age of every event" in found.fits.filter(law="cosine")["reason"][0]


@pytest.mark.parametrize("n", [5, 9, 40])
@pytest.mark.parametrize("entry_age", [0.0, 200_000.0])
def test_a_best_distribution_has_its_mean_among_crowded_failures_or_says_that_it_has_not(n, entry_age):
    ages = 200_000 + np.linspace(400 / n, 400, n)
    [best] = fit_lives(pl.DataFrame({"age": ages, "entry_age": entry_age})).best.to_dicts()
    assert best["law"] not in ("cosine", "rayleigh")
    assert 200_000 < best["mean_life"] < 200_400 or "below the age of every event" in best["reason"]


@pytest.mark.parametrize("name", ["cosine", "rayleigh"])
def test_a_distribution_of_fixed_shape_is_best_only_when_named(name):
    shares = (np.arange(200) + 0.5) / 200
    lives = pl.DataFrame({"age": 1000 * (np.arccos(shares) if name == "cosine" else np.sqrt(-np.log(shares)))})
    unnamed = fit_lives(lives)
    assert unnamed.fits.filter(delta_aicc=0)["law"].to_list() == [name]
    assert unnamed.best["law"][0] not in ("cosine", "rayleigh")
    assert fit_lives(lives, law=name).best["law"][0] == fit_lives(lives, laws=name).best["law"][0] == name
