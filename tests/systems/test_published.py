"""The worked examples of Bochkov (2007), Krasheninin (2023) and Mikhaylov (2016), run with an empty inbox."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from tests.projects import build
from tests.systems.models import BRIDGE
from tests.systems.project_files import SYSTEMS_ONLY, by_block, fixed, of_system, system

DRIVES = {"traction": (955.3, 630.5), "steering": (1405, 828.5), "compressor": (1106, 706.7)}
ELEMENTS = {
    "traction": [(747.2, 704.4), (987.9, 633.9), (1131, 553.3)],
    "steering": [(1235.6, 680.3), (1516.9, 951.2), (1462.2, 854.2)],
    "compressor": [(1073.5, 728.8), (1121.4, 781.1), (1122.4, 610.3)],
}
SCHEMES = {
    "whole_active": ("parallel(copies(series(copies(x, 4)), 3))", 0.248211, 763.889, 2.17571e-3),
    "element_active": ("series(copies(parallel(copies(x, 3)), 4))", 0.680194, 1409.993, 8.85755e-4),
    "whole_standby": ("standby(copies(series(copies(x, 4)), 3))", 0.569709, 1250.000, 1.10064e-3),
    "element_standby": ("series(copies(standby(copies(x, 3)), 4))", 0.910696, 2443.390, 2.42697e-4),
}
ASSEMBLIES = """
[[assembly]]
name = "logic unit"
environment = "locomotive"
mission_time = 100
parts = [
    { name = "chip", count = 30, rate = 5e-7 }, { name = "relay", count = 5, rate = 1e-6 },
    { name = "resistor", count = 20, rate = 5e-7 }, { name = "diode", count = 10, rate = 5e-7 },
    { name = "connector", count = 1, rate = 1.5e-6 },
]
"""
ENVIRONMENTS = {"laboratory": 1, "field": 1.5, "ship": 2, "locomotive": 2.5, "aircraft": 4, "missile": 6, "rocket": 10}
TEMPERATURES = {0: 1.5, 10: 1.5, 15: 1, 20: 1, 45: 1.5, 70: 1.5, 100: 2}
LOADS = {"resistor_tenth": 1, "diode_maximum": 1.5, "transistor_double": 2, "capacitor_tenth": 1}
LOADS |= {"capacitor_maximum": 3, "capacitor_double": 6}


def normal(parameters, law="normal"):
    return {name: f"law = '{law}', mu = {mu}, sigma = {sigma}" for name, (mu, sigma) in parameters.items()}


def one_part(name, environment=1, keys="count = 1"):
    part = f"{{ name = 'p', rate = 1, {keys} }}"
    return f"[[assembly]]\nname = '{name}'\nenvironment = {environment!r}\nparts = [{part}]\n"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    element, at_500 = {"x": "law = 'exponential', rate = 6e-4"}, "mission_time = 500\nspares = 0"
    triples = {drive: normal(dict(zip("abc", laws, strict=True))) for drive, laws in ELEMENTS.items()}
    tables = [
        system("bridge", BRIDGE, fixed(*[0.9] * 5)),
        system("vote", "series(k_of_n(2, x1, x2, x3), x4)", fixed(0.9, 0.9, 0.9, 0.99)),
        *(system(name, text, element, "mission_time = 1000") for name, (text, *_) in SCHEMES.items()),
        system("four", "series(copies(x, 4))", element, "mission_time = 1000"),
        system("three", "series(copies(x, 3))", {"x": "law = 'exponential', rate = 5e-7"}, "spares = 3"),
        system("fuel", "series(x1, x2, x3, x4, x5)", fixed(0.8, 0.7, 0.9, 0.95, 0.9)),
        system("trolleybus", f"series({', '.join(DRIVES)})", normal(DRIVES), at_500),
        system("truncated", f"series({', '.join(DRIVES)})", normal(DRIVES, "truncated_normal"), at_500),
        system("at 150", f"series({', '.join(DRIVES)})", normal(DRIVES), "mission_time = 150\nspares = 0"),
        *(system(f"{drive} average", "average(a, b, c)", blocks, at_500) for drive, blocks in triples.items()),
        system("traction series", "series(a, b, c)", triples["traction"], at_500),
        ASSEMBLIES,
        *(one_part(name, name) for name in ENVIRONMENTS),
        *(one_part(celsius, keys=f"temperature_c = {celsius}") for celsius in TEMPERATURES),
        *(one_part(load, keys=f"load_factor = '{load}'") for load in LOADS),
    ]
    return build(tmp_path_factory.mktemp("published"), toml="".join(tables), **SYSTEMS_ONLY)


def test_a_bridge_and_a_k_out_of_n_gate(built):
    assert (of_system(built, "bridge"), of_system(built, "vote")) == approx((0.97848, 0.96228), abs=1e-12)
    assert by_block(built, "bridge", "structural_weight") == [0.375, 0.375, 0.125, 0.375, 0.375]
    cuts = built.rows("select blocks, probability from mart.cut_sets where system = 'bridge'")
    assert {frozenset(blocks.replace("x", "").split(", ")): chance for blocks, chance in cuts} == approx(
        {frozenset(cut): 0.1 ** len(cut) for cut in ("12", "45", "135", "234")}
    )


@pytest.mark.parametrize("scheme", SCHEMES)
def test_four_elements_with_two_spares(built, scheme):
    columns, expected = "reliability, mean_life, failure_rate", approx(SCHEMES[scheme][1:], rel=4e-6)
    assert of_system(built, scheme, columns) == expected
    side_by_side = f"select {columns} from mart.redundancy_schemes where system = 'four' and spares = 2 and scheme = ?"
    assert built.one(side_by_side, scheme) == expected


def test_three_elements_with_three_active_spares_each(built):
    where = "system = 'three' and spares = 3 and scheme = 'element_active'"
    assert built.one(f"select mean_life from mart.redundancy_schemes where {where}") == approx(2_399_278, abs=0.5)


def test_the_logic_unit_by_parts_count(built):
    found = built.one("select failure_rate, mean_life, reliability from mart.assemblies where assembly = 'logic unit'")
    assert found == approx((9.125e-5, 10_958.9, 0.99092), rel=5e-6)


def test_the_handbooks_factors(built):
    found = dict(built.rows("select assembly, failure_rate from mart.assemblies where assembly <> 'logic unit'"))
    assert found == {str(name): factor for name, factor in (ENVIRONMENTS | TEMPERATURES | LOADS).items()}


@pytest.mark.parametrize(
    ("measure", "expected"),
    [
        ("structural_weight", [0.0625] * 5),
        ("birnbaum", [0.53865, 0.6156, 0.4788, 0.4536, 0.4788]),
        ("contribution", [0.43092] * 5),
        ("relative_contribution", [0.2] * 5),
        ("duplication_gain", [0.086184, 0.129276, 0.043092, 0.021546, 0.043092]),
        ("criticality", np.array([0.10773, 0.18468, 0.04788, 0.02268, 0.04788]) / 0.56908),
        ("fussell_vesely", np.array([0.2, 0.3, 0.1, 0.05, 0.1]) / 0.56908),
        ("restoration_order", [2, 1, 3, 5, 4]),
    ],
)
def test_importance_in_the_fuel_system(built, measure, expected):
    assert by_block(built, "fuel", measure) == approx(expected)


def test_the_fuel_systems_gains_and_best_duplicates(built):
    assert of_system(built, "fuel", "reliability, base_reliability, qualitative_gain") == approx(
        (0.43092, 0.03125, 0.39967)
    )
    plans = built.rows(
        "select blocks, reliability, gain from mart.duplication_plans where system = 'fuel' order by n_duplicated"
    )
    assert plans[0] == ("x2", approx(0.560196), approx(0.129276))
    assert plans[1] == ("x1, x2", approx(0.672235), approx(0.241315))
    assert len(plans) == 5


def test_the_trolleybus_and_its_curve(built):
    assert of_system(built, "trolleybus", "mean_life, reliability") == approx((570.696, 0.530786), rel=1e-6)
    curve = dict(built.rows("select age, reliability from mart.system_curves where system = 'trolleybus'"))
    expected = [0.767, 0.675, 0.568, 0.454, 0.342, 0.240, 0.156, 0.093, 0.051]
    assert [curve[age] for age in range(150, 1351, 150)] == approx(expected, abs=5e-4)


def test_the_trolleybus_with_a_mean_raised_by_a_fifth(built):
    raised = "from mart.sensitivity where system = 'trolleybus' and uplift_percent = 20"
    expected = {"traction": 0.1165, "steering": 0.0759, "compressor": 0.0996, "all blocks": 0.3396}
    assert dict(built.rows(f"select block, relative_importance {raised}")) == approx(expected, abs=5e-5)
    traction = built.one(f"select mean_life, reliability {raised} and block = 'traction'")
    assert traction == (approx(637.19, abs=5e-3), approx(0.588, abs=5e-4))
    assert built.one("select count(*) from mart.sensitivity where system = 'trolleybus'") == 4 * 6


def test_the_papers_reliability_is_that_of_truncated_distributions(built):
    assert of_system(built, "truncated", "reliability, mean_life") == (
        approx(0.631, abs=5e-4),
        approx(678.93, abs=5e-3),
    )


def test_the_papers_second_table_raises_the_compressor(built):
    raised = "select reliability from mart.sensitivity where system = 'at 150' and block = 'compressor' order by 1"
    assert np.ravel(built.rows(raised)) == approx([0.777, 0.786, 0.794, 0.801, 0.807, 0.812], abs=6e-4)


def test_the_sensitivity_curves_are_the_papers_second_table(built):
    table_2 = {
        0: [0.767, 0.675, 0.568, 0.454, 0.342, 0.239, 0.156, 0.093, 0.051],
        5: [0.777, 0.687, 0.582, 0.468, 0.355, 0.251, 0.165, 0.1, 0.055],
        10: [0.786, 0.698, 0.594, 0.481, 0.368, 0.262, 0.174, 0.106, 0.059],
        15: [0.794, 0.708, 0.606, 0.494, 0.38, 0.273, 0.183, 0.113, 0.064],
        20: [0.801, 0.717, 0.616, 0.505, 0.391, 0.284, 0.191, 0.119, 0.068],
        25: [0.807, 0.725, 0.626, 0.516, 0.402, 0.294, 0.2, 0.125, 0.072],
        30: [0.812, 0.732, 0.634, 0.525, 0.412, 0.303, 0.208, 0.132, 0.077],
    }
    query = "select age, reliability from mart.sensitivity_curves where system = 'trolleybus'"
    query += " and block = ? and uplift_percent = ?"
    for uplift, printed in table_2.items():
        curve = dict(built.rows(query, "compressor", uplift))
        assert [curve[age] for age in range(150, 1351, 150)] == approx(printed, abs=1e-3)
    at_500 = [dict(built.rows(query, block, 20))[500] for block in ("all blocks", "traction")]
    assert at_500 == approx([0.688, 0.588], abs=5e-4)


@pytest.mark.parametrize("drive", DRIVES)
def test_a_drive_is_the_average_of_its_elements(built, drive):
    law = stats.norm(*DRIVES[drive])
    expected = (law.sf(500), integrate.quad(law.sf, 0, 20_000)[0])
    assert of_system(built, f"{drive} average", "reliability, mean_life") == approx(expected, rel=5e-4)


def test_the_elements_in_series_are_weaker_than_their_average(built):
    assert (of_system(built, "traction series"), of_system(built, "traction average")) == approx(
        (0.433, 0.765), abs=5e-4
    )
