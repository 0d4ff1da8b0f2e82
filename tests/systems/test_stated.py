"""Systems of the project file, with fitted and nested blocks, and systems that cannot be computed."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from pipeline.analyses.framework import Context
from pipeline.analyses.systems import analysis
from pipeline.notices import Message
from pipeline.project.loader import load_project
from tests.projects import build, write_project
from tests.systems.models import BRIDGE, grid, network
from tests.systems.project_files import SYSTEMS_ONLY, by_block, fixed, of_system, system

AT_100 = "mission_time = 100\nspares = 0"
# 400 failures each, in 400,000 and 420,000 hours. The valve has never failed.
LIVES = """
asset_type,component,age,failed,count
pump,motor,500,true,200
pump,motor,1500,true,200
pump,seal,600,true,200
pump,seal,1500,true,200
pump,valve,900,false,30
"""
LAW = "law = 'exponential', rate = 1e-3"
NAME = "x'); drop table t; --"


def fitted(component):
    return f"asset_type = 'pump', component = '{component}', law = 'exponential'"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    pair = {"motor": fitted("motor"), "seal": fitted("seal")}
    priced = {
        f"x{n}": f"reliability = {p}, cost = {cost}" for n, (p, cost) in enumerate([(0.7, 6), (0.8, 3), (0.8, 4)])
    }
    tables = [
        system("outer", "parallel(one, two)", {"one": "system = 'pair'", "two": "system = 'pair'"}, AT_100),
        system("pair", "series(motor, seal)", pair, AT_100),
        system("twins", "series(a, b)", {"a": fitted("motor"), "b": fitted("motor")}, AT_100),
        system("spared", "standby(motor, seal)", pair, AT_100),
        system("shared", "parallel(series(x1, x2), series(x1, x3))", fixed(0.9, 0.8, 0.7, 0.6)),
        system("predicted", "u", {"u": "assembly = 'unit', restore_hours = 10"}, AT_100),
        system("restored", "k_of_n(2, copies(x, 3))", {"x": f"{LAW}, restore_hours = 250"}, AT_100),
        system(
            "over restored", "series(a, b)", {"a": "system = 'restored'", "b": "reliability = 1, availability = 0.5"}
        ),
        system("by km", "x", {"x": f"{LAW}, restore_hours = 5"}, f"{AT_100}\nunit = 'km'"),
        system("around restored", "x", {"x": "system = 'restored'"}, AT_100),
        system("nested, by km", "x", {"x": "system = 'around restored'"}, f"{AT_100}\nunit = 'km'"),
        system("beside km", "series(a, b)", {"a": "system = 'restored'", "b": f"{LAW}, unit = 'km', availability = 1"}),
        system("known", "x", {"x": f"{LAW}, availability = 0.9"}, AT_100),
        system("known, by km", "x", {"x": "system = 'known'"}, f"{AT_100}\nunit = 'km'"),
        system("no mission", "x", {"x": "law = 'exponential', rate = 3e-3"}),
        system("mixed", "series(a, b)", {"a": LAW, "b": "reliability = 0.5"}, "mission_time = 100\nspares = 1"),
        system("longer", "m", {"m": "system = 'mixed'"}, "mission_time = 200"),
        system("budget", "series(x0, x1, x2, y)", priced | {"y": "reliability = 0.1"}, "budget = 7"),
        system("perfect", "parallel(x1, x2)", fixed(1, 0.5)),
        system("doomed", "series(x1, x2)", fixed(0, 0)),
        system("at zero", "x", {"x": "law = 'weibull', shape = 0.5, scale = 9"}, "mission_time = 0\nspares = 1"),
        system("many cuts", "k_of_n(58, copies(x1, 60))", fixed(0.99)),
        system("bridge", BRIDGE, fixed(*[0.9] * 5), "cut_set_order = 2\nmax_duplicates = 1"),
        system("long", "series(copies(x, 5000))", {"x": "law = 'exponential', rate = 1e-7"}, "mission_time = 1000"),
        system("quoted", f'"{NAME}"', {f'"{NAME}"': "reliability = 0.25"}).replace(
            f"'\"{NAME}\"'", f"'''\"{NAME}\"'''"
        ),
        system("no fit", "series(a, b)", {"a": LAW, "b": fitted("valve")}, AT_100),
        system("over no fit", "x", {"x": "system = 'no fit'"}, AT_100),
        system("no group", "x", {"x": fitted("moter")}, AT_100),
        system("two units", "series(a, b)", {"a": f"{LAW}, unit = 'km'", "b": fitted("seal")}, AT_100),
        system("unlike", "average(a, b)", {"a": LAW, "b": "law = 'rayleigh', sigma = 5"}, AT_100),
        system("fixed spare", "standby(x1, x2)", fixed(0.9, 0.9)),
        system("mixed, no mission", "series(a, b)", {"a": LAW, "b": "reliability = 0.5"}),
        system("tangle", network(grid(14)), {f"x{n}": "reliability = 0.9" for n in range(len(grid(14)))}),
        "[[assembly]]\nname = 'unit'\nenvironment = 2\nparts = [{ name = 'relay', count = 5, rate = 1e-4 }]\n",
    ]
    return build(tmp_path_factory.mktemp("stated"), {"lives.csv": LIVES}, "".join(tables), **SYSTEMS_ONLY)


def analysis_of(built, folder, toml):
    """The stated rows of mart.systems that another project file gives on the same data."""
    context = Context(built.connection, load_project(write_project(folder, toml=toml)), map)
    return dict(analysis.run(context))[analysis.SYSTEMS].filter(origin="stated")


def test_fitted_blocks_take_this_runs_distributions(built):
    rate = 1 / 1000 + 1 / 1050
    assert of_system(built, "pair", "reliability, failure_rate, mean_life") == approx(
        (np.exp(-100 * rate), rate, 1 / rate)
    )
    assert of_system(built, "spared", "mean_life") == approx(2050)


def test_two_blocks_of_one_nested_system_are_two_units(built):
    one = np.exp(-100 / 1000 - 100 / 1050)
    assert of_system(built, "outer") == approx(1 - (1 - one) ** 2)
    assert by_block(built, "outer", "birnbaum") == approx([1 - one] * 2)


def test_a_name_used_twice_is_one_unit_and_an_unused_one_is_noticed(built):
    assert of_system(built, "shared") == approx(0.9 * (1 - 0.2 * 0.3))
    assert '"x4"' in built.one("select message from meta.notices where code = 'block_unused'")


def test_confidence_limits_carry_the_fits_uncertainty(built):
    """A rate from 400 failures has a relative error of 5%; independent errors add in squares."""
    rates = np.array([1 / 1000, 1 / 1050])
    ends = rates.sum() + np.array([1.96, -1.96]) * 0.05 * np.hypot(*rates)
    assert of_system(built, "pair", "mean_life_lower, mean_life_upper") == approx(1 / ends, rel=0.012)
    assert -np.log(of_system(built, "pair", "reliability_lower, reliability_upper")) == approx(100 * ends, rel=0.012)
    margin = 1.96 * 0.05 * np.hypot(1000, 1050)
    assert of_system(built, "spared", "mean_life_lower, mean_life_upper") == approx(
        [2050 - margin, 2050 + margin], rel=0.02
    )
    assert of_system(built, "restored", "reliability_lower, n_draws") == (None, None)


def test_blocks_that_rest_on_one_fit_share_its_draws(built):
    assert of_system(built, "twins", "mean_life_lower, mean_life_upper") == approx(
        500 * np.exp([-0.098, 0.098]), rel=0.015
    )
    assert by_block(built, "twins", "weakest_link_probability") == [0.5, 0.5]


def test_the_weakest_link_is_as_sure_as_the_fits_make_it(built):
    motor = stats.norm.cdf(np.log(1.05) / (0.05 * 2**0.5))
    assert by_block(built, "pair", "weakest_link_probability") == approx([motor, 1 - motor], abs=0.05)


def test_confidence_limits_do_not_depend_on_the_other_systems(built, tmp_path):
    alone = system("pair", "series(seal, motor)", {"motor": fitted("motor"), "seal": fitted("seal")}, AT_100)
    [row] = analysis_of(built, tmp_path, alone).to_dicts()
    expected = of_system(built, "pair", "reliability_lower, mean_life_upper")
    assert (row["reliability_lower"], row["mean_life_upper"]) == approx(expected, rel=1e-12)


def test_an_unexpected_error_costs_one_system_and_is_reported_as_a_fault(built, tmp_path, monkeypatch):
    evaluate = analysis.evaluate
    monkeypatch.setattr(
        analysis, "evaluate", lambda each, model: 1 / 0 if each.name == "bad" else evaluate(each, model)
    )
    rows = analysis_of(built, tmp_path, system("bad", "x1", fixed(0.5)) + system("good", "x1", fixed(0.5)))
    assert rows["reliability"].to_list() == [None, 0.5]
    code, severity, message = built.one("select code, severity, message from meta.notices where subject = 'bad'")
    assert (code, severity) == ("analysis_failed", "error") and "ZeroDivisionError" in message


def test_a_reason_is_translated_with_all_its_parts(built):
    encoded = built.one(
        "select encoded from mart.systems join meta.messages on message = reason where system = 'no fit'"
    )
    assert Message.decode(encoded).render("uk").startswith("Блок «b»: Для групи «pump")
    assert "Жодне напрацювання не закінчилося відмовою" in Message.decode(encoded).render("uk")


def test_availability_is_the_structure_applied_to_the_blocks(built):
    assert of_system(built, "predicted", "reliability, availability") == approx((np.exp(-0.1), 1000 / 1010))
    assert of_system(built, "restored", "availability, reason") == (approx(3 * 0.8**2 - 2 * 0.8**3), None)
    assert of_system(built, "over restored", "availability") == approx(0.448)


@pytest.mark.parametrize("name", ["by km", "nested, by km", "beside km"])
def test_kilometres_are_not_added_to_hours(built, name):
    availability, reason = of_system(built, name, "availability, reason")
    assert availability is None and "a distribution in hours" in reason


def test_a_nested_system_keeps_an_availability_that_its_unit_does_not_touch(built):
    assert of_system(built, "known, by km", "availability") == approx(0.9)
    assert of_system(built, "around restored", "availability") == approx(3 * 0.8**2 - 2 * 0.8**3)


def test_a_missing_mission_time_is_a_round_age_below_the_mean_life(built):
    found = of_system(built, "no mission", "mission_time, mission_time_is_default, reliability")
    assert found == (200, True, approx(np.exp(-0.6)))


def test_a_fixed_reliability_gives_a_reliability_but_nothing_over_time(built):
    *found, reason = of_system(built, "mixed", "reliability, failure_rate, mean_life, reason")
    assert found == [approx(0.5 * np.exp(-0.1)), None, None] and 'fixed reliability ("b")' in reason
    schemes = dict(built.rows("select scheme, reliability from mart.redundancy_schemes where system = 'mixed'"))
    assert schemes["element_active"] == approx(0.75 * (1 - np.expm1(-0.1) ** 2))
    assert schemes["whole_standby"] is None
    assert "for a mission of 100" in of_system(built, "longer", "reason")


def test_the_budget_buys_two_cheap_duplicates_rather_than_the_best_one(built):
    *plan, reason = built.one("select blocks, cost, reliability, is_optimal, reason from mart.budget_plans")
    assert plan == ["x1, x2", 7, approx(0.07 * 0.96**2), True] and '"y"' in reason


def test_options_bound_the_lists(built):
    assert built.one("select count(*), max(n_blocks) from mart.cut_sets where system = 'bridge'") == (2, 2)
    assert built.one("select count(*) from mart.duplication_plans where system = 'bridge'") == 1
    order, reason = of_system(built, "many cuts", "cut_set_order, reason")
    assert order == 2 and "Cut sets of order 3 are left out" in reason


def test_a_series_of_five_thousand_blocks(built):
    assert of_system(built, "long", "reliability, mean_life") == approx((np.exp(-0.5), 2000))
    assert by_block(built, "long", "birnbaum") == approx([np.exp(-0.4999)] * 5000)


def test_names_stay_text(built):
    assert by_block(built, "quoted", "block") == [NAME]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("no fit", 'Block "b"'),
        ("over no fit", 'The system "no fit" has no figures'),
        ("no group", 'Did you mean "motor"'),
        ("two units", 'In km: "a". In hours: "b".'),
        ("unlike", "exponential, rayleigh"),
        ("fixed spare", "Give it a `law`"),
        ("mixed, no mission", "State its mission_time"),
        ("tangle", "budget of 250,000 nodes"),
    ],
)
def test_a_system_that_cannot_be_computed_is_null_with_a_reason_and_a_notice(built, name, words):
    reliability, mean_life, reason = of_system(built, name, "reliability, mean_life, reason")
    assert (reliability, mean_life) == (None, None) and words in reason
    assert words in built.one("select message from meta.notices where subject = ?", name)


@pytest.mark.parametrize(
    ("table", "figures"),
    [
        ("importance", "birnbaum + relative_contribution + criticality + fussell_vesely + risk_reduction_worth"),
        ("sensitivity", "reliability + mean_life + relative_importance"),
        ("system_curves", "density + failure_rate"),
        ("cut_sets", "share"),
        ("redundancy_schemes", "reliability + failure_rate + mean_life_ratio"),
    ],
)
def test_a_missing_figure_has_its_reason(built, table, figures):
    missing, explained = built.one(f"select count(*), count(reason) from mart.{table} where {figures} is null")
    assert missing == explained > 0


def test_a_life_in_use_meets_restore_hours_at_the_observed_pace(tmp_path):
    """Two failures in 2,400 hours: whatever the use, a life is 1,200 hours. The file's lives have the same mean."""
    days = np.datetime64("2023-01-01") + np.arange(100)
    files = {
        "assets.csv": "asset,asset_type,in_service_at\nB1,bus,2023-01-01\nP1,pump,2023-01-01\n",
        "failures.csv": "asset,failed_at\nB1,2023-01-21\nB1,2023-03-01\nP1,2023-01-21\nP1,2023-03-01\n",
        "km.csv": "asset,date,amount\n" + "".join(f"B1,{day},300\n" for day in days),
        "hours.csv": "asset,date,amount\n" + "".join(f"P1,{day},6\n" for day in days),
        "lives.csv": "asset_type,age\nbus,15000\n",
    }
    toml = "observed_from = 2023-01-01\nas_of = 2023-04-10\n"
    toml += "".join(f"[[source]]\nkind = '{kind}'\npath = 'inbox/{kind}.csv'\n" for kind in ("assets", "failures"))
    for kind, name, unit in (("usage", "km", "km"), ("usage", "hours", "hours"), ("lifetimes", "lives", "km")):
        toml += f"[[source]]\nkind = '{kind}'\npath = 'inbox/{name}.csv'\nunit = '{unit}'\n"
    for name in ("bus", "pump"):
        toml += system(name, "x", {"x": f"asset_type = '{name}', restore_hours = 50"})
    built, columns = build(tmp_path, files, toml, analyses=["systems.analysis"]), "unit, mean_life, availability"
    assert of_system(built, "pump", columns) == ("hours", approx(300), approx(1200 / 1250))
    assert of_system(built, "bus", columns) == ("km", approx(15_000), approx(1200 / 1250))
