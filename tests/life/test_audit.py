import numpy as np
import polars as pl
import pytest
from pytest import approx

from pipeline.life.audit import AUDITED_LAWS, audit_fit
from tests.life.oracles import log_likelihood, mixed_lives, weibull_by_profile
from tests.projects import build

ANALYSES = ["life.conclusions.analysis"]


def lives_csv(**rows_by_type):
    frames = (pl.DataFrame(rows).with_columns(asset_type=pl.lit(name)) for name, rows in rows_by_type.items())
    return {"lives.csv": pl.concat(frames, how="diagonal_relaxed").fill_nan(None).write_csv()}


@pytest.mark.parametrize("library", ["scipy", "lifelines"])
@pytest.mark.parametrize(
    ("shape_factor", "height_error", "verdict"), [(1, 0, "agrees"), (1.05, 0, "disagrees"), (1, 0.1, "disagrees")]
)
def test_the_audit_catches_a_wrong_point_and_a_wrong_log_likelihood(library, shape_factor, height_error, verdict):
    rows = mixed_lives(np.random.default_rng(0), intervals=False)
    shape, scale = weibull_by_profile(rows["age"], rows["failed"], rows["entry_age"], rows["count"])
    ours = {"shape": shape * shape_factor, "scale": scale}
    height = log_likelihood("weibull", ours.values(), **rows) + height_error
    lives = pl.DataFrame(rows).fill_nan(None)
    result = audit_fit(library, lives, "weibull", ours, {"shape": 0.2, "scale": 60}, height)
    assert result.verdict == verdict
    assert result.estimates == approx({"shape": shape, "scale": scale}, rel=1e-3)


def test_every_named_distribution_is_confirmed_under_each_kind_of_censoring(tmp_path):
    rng = np.random.default_rng(5)
    ages = rng.normal(1000, 200, 30)
    files = lives_csv(**{law: mixed_lives(rng) for law in AUDITED_LAWS}, plain={"age": ages, "failed": [True] * 30})
    named = {law: law for law in AUDITED_LAWS} | {"plain": "normal"}
    toml = "".join(f"[[asset_type]]\nname = '{name}'\nlaw = '{law}'\n" for name, law in named.items())
    built = build(tmp_path, files, toml, analyses=ANALYSES)
    found = built.rows("select asset_type, law, confirmed_by from mart.group_reliability")
    assert sorted(found) == sorted((name, law, "scipy") for name, law in named.items())
    columns = "estimate_1, estimate_2, audit_estimate_1, audit_estimate_2"
    both = built.one(f"select {columns} from meta.fit_audit where asset_type = 'plain'")
    assert both == approx((ages.mean(), ages.std()) * 2, rel=1e-3)


def test_a_project_past_the_limit_gets_a_sample_that_changes_with_the_day(tmp_path):
    files = lives_csv(**{f"type {n}": {"age": [10.0 + n, 20, 30]} for n in range(12)})
    samples = []
    for day in ("2024-01-01", "2024-01-02"):
        built = build(tmp_path / day, files, f"as_of = {day}\nlife.audit_groups = 4", analyses=ANALYSES)
        samples.append(set(built.rows("select asset_type from mart.group_reliability where confirmed_by = 'scipy'")))
    assert [len(sample) for sample in samples] == [4, 4]
    assert samples[0] != samples[1]
