from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

from pipeline import fit_lives
from pipeline.analyses.fitted_laws import FittedLaws
from pipeline.analyses.framework import Context
from pipeline.analyses.life import audit, factors, fits, frames
from pipeline.project.life import LifeOptions
from tests.life.classics import answers, cases
from tests.projects import build

OPENS, HOURS = datetime(2020, 1, 1), 1096 * 24
ANALYSES = [
    "indicators",
    "life.conclusions.analysis",
    "life.doubts",
    "life.factors",
    "life.restorations",
    "life.trends",
]
# Component: its true distribution, and that distribution's parameters.
TRUTH = {
    "brush": ("weibull", {"shape": 2.5, "scale": 30_000}, stats.weibull_min(2.5, scale=30_000)),
    "fuse": ("exponential", {"rate": 1e-5}, stats.expon(scale=1e5)),
    "seal": ("normal", {"mu": 20_000, "sigma": 4_000}, stats.norm(20_000, 4_000)),
}


def at(hours):
    return f"{OPENS + timedelta(hours=hours):%Y-%m-%d %H:%M:%S}"


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    """Simulated: 600 motors, some late or retired; 60 pumps that are never renewed; 200 relays of two makers.

    Also two lifts with an outage each, and a gate that has never failed.
    """
    rng, assets, failures = np.random.default_rng(11), [], []
    for n in range(600):
        enters, leaves = int(rng.choice([0, rng.integers(800)])) * 24, HOURS if n % 5 else 21_600
        assets.append((f"m{n}", "motor", at(enters), None if leaves == HOURS else at(leaves), None))
        for component, (_, _, law) in TRUTH.items():
            now = enters
            for life in law.rvs(8, random_state=rng):
                if (now := now + life) < leaves - 50:
                    failures.append((f"m{n}", "drive", component, at(now), at(now := now + rng.lognormal(1, 0.5))))
    for n in range(60):
        assets.append((f"p{n}", "pump", at(0), None, None))
        times = 12_000 * np.cumsum(rng.exponential(size=30)) ** (1 / 2.2)
        failures += [(f"p{n}", None, None, at(time), None) for time in times[times < HOURS]]
    for n in range(200):
        assets.append((f"r{n}", "relay", at(0), None, ["Good", "Poor'; --"][n % 2]))
        times = np.cumsum(rng.exponential(20_000 / (1 + n % 2), 30))
        failures += [(f"r{n}", None, None, at(time), None) for time in times[times < HOURS]]
    assets += [(name, name[:4], at(0), None, None) for name in ("lift1", "lift2", "gate1")]
    failures += [("lift1", None, None, at(96), at(100)), ("lift2", None, None, at(HOURS - 6), None)]
    files = {
        "assets.csv": pl.DataFrame(
            assets,
            ["asset", "asset_type", "in_service_at", "retired_at", "maker"],
            orient="row",
            infer_schema_length=None,
        ),
        "failures.csv": pl.DataFrame(
            failures, ["asset", "subsystem", "component", "failed_at", "restored_at"], orient="row"
        ),
    }
    toml = "observed_from = 2020-01-01\nas_of = 2022-12-31\n"
    built = build(
        tmp_path_factory.mktemp("fleet"),
        {name: rows.write_csv() for name, rows in files.items()},
        toml,
        until="checks",
        analyses=ANALYSES,
    )
    yield built
    built.close()


def context_of(built, **options):
    return Context(built.connection, built.project.model_copy(update={"life": LifeOptions(**options)}), map)


@pytest.mark.parametrize("component", TRUTH)
def test_a_fleets_true_distributions_are_recovered_with_its_survivors(fleet, component):
    law, parameters, _ = TRUTH[component]
    found = fleet.rows(
        "select parameter, estimate, std_error from mart.fit_parameters where component = ? and law = ?", component, law
    )
    assert len(found) == len(parameters)
    for name, estimate, std_error in found:
        assert abs(estimate - parameters[name]) < 3 * std_error < 0.3 * parameters[name]
    fit = (
        "select n_lives - n_failures, delta_aicc, gof_p, is_contradicted from mart.fits where component = ? and law = ?"
    )
    survivors, delta_aicc, gof_p, is_contradicted = fleet.one(fit, component, law)
    assert survivors >= 595
    assert delta_aicc < 4
    assert gof_p > 0.01
    assert is_contradicted is False


def test_every_group_has_every_distribution_and_fitting_its_lives_gives_the_same(fleet):
    assert fleet.one("select count(*), count_if(is_best) from mart.fits") == (9 * 8, 8)
    again = fit_lives(
        fleet.frame("select group_id, age, failed, entry_age from core.lifetimes"), by="group_id"
    ).fits.sort("group_id", "law")
    published = fleet.frame("from mart.fits order by group_id, law")
    assert_frame_equal(published.select(again.columns).drop("reason"), again.drop("reason"), check_exact=True)


def test_batches_change_nothing(fleet, monkeypatch):
    def fitted():
        found = [frame for table, frame in fits.run(context_of(fleet)) if table.name == "mart.fits"]
        return len(found), pl.concat(found)

    n_batches, whole = fitted()
    monkeypatch.setattr(frames, "_MOST_GROUPS", 3)
    more_batches, in_parts = fitted()
    assert (n_batches, more_batches) == (1, 3)
    assert_frame_equal(in_parts, whole, check_exact=True)


def test_restoration_times_give_their_distribution_median_and_90th_percentile(fleet):
    row = fleet.one(
        "select law, median_hours, p90_hours, observed_median_hours, observed_p90_hours from mart.restoration_fits"
        " where is_best and level = 'subsystem'"
    )
    assert row[0] == "lognormal"
    assert row[1:] == pytest.approx([np.e, np.exp(1 + 0.5 * 1.28155)] * 2, rel=0.06)
    assert fleet.rows("select distinct asset_type from mart.restoration_fits where status = 'ok' order by 1") == [
        ("lift",),
        ("motor",),
    ]


def test_assets_that_repairs_do_not_renew_are_flagged(fleet):
    trend, contradicts, lower, upper = fleet.one(
        "select trend, contradicts_fit, beta_lower, beta_upper from mart.trends where asset_type = 'pump'"
    )
    assert (trend, contradicts) == ("worsening", True)
    assert lower < 2.2 < upper
    assert "mart.trends" in fleet.one("select reason from mart.fits where asset_type = 'pump' and is_best")
    assert "repairs_do_not_renew" in fleet.notices()
    last = fleet.one("select max(mean_failures) from mart.mean_cumulative where group_label = 'pump'")
    incidents = "select count(*) / 60 from core.incidents join core.assets using (asset) where asset_type = 'pump'"
    assert last == pytest.approx(fleet.one(incidents))


def test_a_poor_maker_is_found(fleet):
    assert fleet.one("select asset_type, factor, verdict from mart.factor_tests") == ("relay", "maker", "differs")
    value, ratio, upper = fleet.one(
        "select value, hazard_ratio, hazard_ratio_upper from mart.factor_effects where not is_baseline"
    )
    assert value == "Good"
    # Lives are exponential and both makers are watched alike, so the ratio is that of their counts.
    good, poor = fleet.one(
        "select count_if(asset[2:]::int % 2 = 0), count_if(asset[2:]::int % 2 = 1) from core.failures"
        " where asset_type = 'relay'"
    )
    assert ratio == pytest.approx(good / poor, rel=0.03)
    assert upper < 0.8


def test_the_audit_agrees_and_raises_a_notice_when_a_fit_is_spoilt(fleet):
    shown = fleet.rows("select group_id, law, 'agrees' from mart.fits where is_best order by 1")
    assert fleet.rows("select group_id, law, verdict from meta.fit_audit order by 1") == shown
    assert fleet.rows("select distinct library from meta.fit_audit order by 1") == [("lifelines",), ("scipy",)]
    assert "audit_disagrees" not in fleet.notices()
    fleet.connection.execute(
        "begin; update mart.fit_parameters set estimate = estimate * 1.02 where component = 'seal'"
    )
    try:
        verdicts = pl.concat(frame for _, frame in audit.run(context_of(fleet)))
        seal = fleet.one("select group_id from core.groups where component = 'seal'")
        others = verdicts.filter(pl.col("verdict") != "agrees")
        assert others.select("group_id", "verdict").rows() == [(seal, "disagrees")]
        assert "audit_disagrees" in fleet.notices()
    finally:
        fleet.connection.execute("rollback")


def test_lifelines_can_be_switched_off_and_a_misspelt_factor_is_noticed(fleet):
    context = context_of(fleet, audit_groups=0, factor_tests=0)
    assert [*audit.run(context), *factors.run(context)] == []
    assert list(factors.run(context_of(fleet, factors=("makr",)))) == []
    assert 'Did you mean "maker"' in fleet.one("select message from meta.notices where code = 'unknown_factor'")


def test_other_analyses_get_the_published_distributions(fleet):
    laws = FittedLaws(context_of(fleet))
    group_id, law, mean = fleet.one(
        "select group_id, law, mean_life from mart.fits where component = 'brush' and is_best"
    )
    assert (laws.get(group_id).law.name, laws.get(group_id).law.mean()) == (law, pytest.approx(mean))
    assert laws.get(group_id, "gamma").draws(np.random.default_rng(0), 5).shape.shape == (5,)


def test_files_of_lifetimes_give_the_answers_of_r(tmp_path, shared_data):
    expected = list(cases(shared_data))
    files = {f"{name}.csv": rows.write_csv() for name, rows, _ in expected}
    built = build(tmp_path, files, analyses=["life.fits"])
    published, parameters = built.frame("from mart.fits"), built.frame("from mart.fit_parameters")
    built.close()
    counts = answers(shared_data)["survreg"] | answers(shared_data)["left_truncated"]
    for name, _, laws in expected:
        for law, answer in laws.items():
            fit = published.filter(asset_type=name, law=law).row(0, named=True)
            assert (fit["n_lives"], fit["n_failures"]) == (counts[name]["n"], counts[name]["failures"])
            assert fit["log_likelihood"] == pytest.approx(answer["loglik"], rel=1e-6)
            found = parameters.filter(asset_type=name, law=law).select("parameter", "estimate", "std_error").rows()
            assert len(found) == 1 + (law != "exponential")
            for parameter, estimate, std_error in found:
                assert estimate == pytest.approx(answer[parameter], rel=1e-5)
                assert std_error == pytest.approx(answer[f"se_{parameter}"], rel=1e-3)


def test_an_open_outage_is_censored(fleet):
    """One outage of 4 hours, and one that has lasted 6 when the window ends."""
    columns = "n_outages, n_restored, mean_hours"
    restoring = fleet.one(f"select {columns} from mart.restoration_fits where is_best and asset_type = 'lift'")
    assert restoring == pytest.approx((2, 1, 4 + 6))


def test_a_group_without_failures_says_why_in_each_language(fleet):
    laws, gate = FittedLaws(context_of(fleet)), fleet.one("select group_id from core.groups where asset_type = 'gate'")
    assert laws.get(gate) is None
    assert "No life ended in a failure" in str(laws.why_not(gate))
    assert "Ни одна наработка не закончилась отказом" in laws.why_not(gate, "weibull").render("ru")


def test_the_trolleybus_example_has_a_normal_fit_for_each_drive_and_element(example):
    counts = "select level, count(*) from mart.fits where law = 'normal' and status = 'ok' group by all order by 2"
    assert example("trolleybus").rows(counts) == [("asset", 1), ("subsystem", 3), ("component", 9)]
