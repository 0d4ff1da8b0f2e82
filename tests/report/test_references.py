"""Published figures beside fitted ones: the trolleybus example, and a project of one's own."""

import re

import numpy as np
import pytest
from pytest import approx

from pipeline.errors import RailrelError
from pipeline.project.loader import load_project
from pipeline.report.summary import summarise
from tests.projects import build, write_project
from tests.report.pages import page_of
from tests.systems.test_published import DRIVES, ELEMENTS

NAMES = ("stator winding", "rotor winding", "bearings")
# Lives that are nearly exponential, whose truncated normal has a negative mu.
AGES = np.random.default_rng(3).gamma(1.05, 100, 200).round(1) + 0.1
OWN = """
life.law = "truncated_normal"
[[reference]]
source = "<b>Maker</b>"
unit = "km"
group = [
    { asset_type = "Ремень", law = "exponential", rate = 0.01, observed_mean = 90 },
    { asset_type = "ремен", b10_life = 5 },
]
system = [
    { name = "ремень", reliability = 0.5, mission_time = 7, relative_importance = { "ремен" = 0.2 } },
    { name = "шкив", mean_life = 5 },
]
[[reference]]
source = "Other"
unit = "hours"
group = [{ asset_type = "ремень", mean_life = 2 }]
"""


def numbers(cell):
    return [float(each.replace(",", "")) for each in re.findall(r"\d[\d,.]*", cell)]


def test_the_trolleybus_log_gives_back_the_papers_table_within_sampling_error(example):
    built = example("trolleybus")
    fits = "select estimate, std_error from mart.fit_parameters where level = 'subsystem' and law = 'normal'"
    observed = "select observed_mean, observed_sd, n_failures from mart.group_reliability where subsystem = ?"
    for drive, published in DRIVES.items():
        estimates, errors = np.transpose(built.rows(f"{fits} and subsystem = ? order by parameter", drive))
        assert (np.abs(estimates - published) < 2 * errors).all()
        for name, (mean, sd) in zip(NAMES, ELEMENTS[drive], strict=True):
            *found, n = built.one(f"{observed} and component = ?", drive, name)
            assert found == approx([mean, sd], abs=2 * sd / np.sqrt(n))
    assert built.rows("select confirmed_by, count(*) from mart.group_reliability group by all") == [("scipy", 13)]
    for reliability, mean_life in built.rows("select reliability, mean_life from mart.systems"):
        assert (reliability, mean_life) == approx((0.5308, 570.7), rel=0.1)


def test_the_trolleybus_report_leads_with_the_papers_table_and_then_the_vehicle(example, tmp_path):
    page = page_of(example("trolleybus"), tmp_path)
    assert page.text("summary").startswith("Published beside fitted Mikhaylov (2016)")
    rows = [list(row.values()) for row in next(iter(page.tables("references").values()))]
    for drive, published, fitted in zip(DRIVES, rows[::2], rows[1::2], strict=True):
        assert (published[:2], fitted[:2]) == ([drive, "published"], [drive, "fitted"])
        paper = np.array([*ELEMENTS[drive], DRIVES[drive]])
        assert np.array([numbers(cell) for cell in published[2:]]) == approx(paper)
        assert np.array([numbers(cell) for cell in fitted[2:]]) == approx(paper, rel=0.1)
    assert re.search(
        r"mean life 570.7 h 5\d\d h .* importance of traction: gain at \+20% 11.7% 11", page.text("references")
    )
    assert not re.search(r"μ [-−]", page.text("laws"))
    assert page.texts("//*[@id='laws']//summary/b")[0] == "AKSM-321 / traction"
    assert len(page.chart("Reliability with a longer mean life of compressor").xpath(".//path")) == 7
    table_2 = {(row["Block"], row["Age"]): row for row in page.table("sensitivity_curves")}
    assert table_2["compressor", "150 h"]["+30%"] == "81.2%"


def test_the_trolleybus_console_leads_with_the_same_and_concludes_on_whole_drives(example, tmp_path):
    outcome = summarise(example("trolleybus").connection, tmp_path, [])
    lines = [" ".join(line.split()) for line in repr(outcome).splitlines()]
    assert lines[1] == "Published beside fitted"
    assert lines[5] == "traction published 747.2 / 704.4 987.9 / 633.9 1,131 / 553.3 955.3 / 630.5"
    assert lines[13].startswith("AKSM-321 mean life 570.7 h 5")
    assert {finding.partition(":")[0] for finding in outcome.findings[1:4]} == {f"AKSM-321 / {name}" for name in DRIVES}
    assert "mixture" not in repr(outcome)


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    files = {"lives.csv": "asset_type,age (km)\n" + "".join(f"ремень,{age}\n" for age in AGES)}
    return build(tmp_path_factory.mktemp("own"), files, OWN)


def test_a_figure_is_compared_only_with_the_same_figure_in_the_same_unit(own):
    fitted, reasons = zip(*own.rows("select fitted, reason from mart.reference_values order by entry"), strict=True)
    assert fitted[:2] == approx((1 / AGES.mean(), AGES.mean())) and set(fitted[2:]) == {None}
    said = ("Did you mean", "mission time of 100", "no block", "no system", "units differ")
    assert [each in reason for each, reason in zip(said, reasons[2:], strict=True)] == [True] * 5


@pytest.mark.parametrize("language", ["ru", "uk"])
def test_the_comparison_is_translated_and_a_source_stays_text(own, tmp_path, language):
    text = page_of(own, tmp_path, language).text("references")
    assert "<b>Maker</b>" in text
    assert set(re.findall(r"[A-Za-z_.]{3,}", text)) == {"Maker", "Other", "mart.reference_values", "mission_time"}


def test_a_negative_mu_is_not_shown(own, tmp_path):
    assert own.one("select estimate from mart.fit_parameters where is_best and parameter = 'mu'") < 0
    text = page_of(own, tmp_path).text("laws")
    assert "μ is not a life" in text and not re.search(r"μ [-−]", text)


@pytest.mark.parametrize(
    ("keys", "said"),
    [("", "states no figure"), (", mu = 5", "Name its distribution"), (", law = 'weibull', mu = 5", "shape and scale")],
)
def test_a_bad_reference_is_refused_with_its_remedy(tmp_path, keys, said):
    toml = f"[[reference]]\nsource = 'a'\nunit = 'km'\ngroup = [{{ asset_type = 'b'{keys} }}]"
    with pytest.raises(RailrelError, match=said):
        load_project(write_project(tmp_path, toml=toml))
