"""The console and the page quote each group's conclusion, with its interval, its evidence and its cautions."""

import numpy as np
import pytest
from scipy import stats

from pipeline.report.summary import summarise
from tests.indicators.logs import WINDOW, moment, table
from tests.projects import build
from tests.report.pages import page_of


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """Belts wear out or tear, seals almost never fail, and a pump's three stops have two records each."""
    quantiles = (np.arange(80) + 0.5) / 80
    lives = [("belt", round(age), "true", 1, "wear") for age in stats.weibull_min(4, scale=1000).ppf(quantiles)]
    lives += [("belt", age, "true", 1, "tear") for age in range(300, 1100, 50)]
    lives += [("seal", age, "true", 1, "") for age in range(100, 2100, 100)] + [("seal", 2000, "false", 50_000, "")]
    stops = [("P", "pump", moment(at + lag), moment(at + 4)) for at in (100, 3000, 7000) for lag in (0, 1)]
    stops[-1] = (*stops[-1][:3], moment(7724))
    files = {
        "lives.csv": table("asset_type,age,failed,count,cause", lives),
        "failures.csv": table("asset,asset_type,failed_at,restored_at", stops),
    }
    return build(tmp_path_factory.mktemp("conclusions"), files, WINDOW)


def b10_life(built):
    figures = "b10_life, b10_life_lower, b10_life_upper"
    return built.one(f"select {figures} from mart.group_reliability where asset_type = 'belt'")


def test_the_console(built, tmp_path):
    findings = "\n".join(summarise(built.connection, tmp_path, []).findings)
    life, lower, upper = b10_life(built)
    assert f"belt: wears out; B10 life {life:.0f} hours ({lower:.0f} to {upper:.0f}); " in findings
    assert "evidence from 96 failures" in findings
    assert "it is more than 2,000 hours" in findings
    assert "pump: cannot tell its life from" in findings
    assert "They are 3 incidents" in findings and "check failures.csv, row 7" in findings


def test_the_page(built, tmp_path):
    page = page_of(built, tmp_path)
    laws, (life, lower, upper) = page.text("laws"), b10_life(built)
    assert f"fail, is {life:.0f} h ({lower:.0f}–{upper:.0f})" in laws
    assert "it is more than 2,000 hours" in laws and "Cannot tell its life from" in laws
    assert "Without the cause “wear” (80 failures), the mean life would be" in laws
    assert [row["Cause"] for row in page.table("modes")] == ["wear", "tear"]
    assert {row["Group"]: row["Evidence"] for row in page.table("laws")}["pump"] == "No evidence"
    assert "They are 3 incidents" in page.text("indicators") and "check failures.csv, row 7" in page.text("indicators")


def test_a_caution_is_translated_with_its_figure(built, tmp_path):
    assert "перевірте failures.csv, рядок 7" in page_of(built, tmp_path, "uk").text("indicators")


def test_a_steady_simulated_fleet_is_not_called_worsening_or_given_a_life_of_zero(example, tmp_path):
    page = page_of(example("trolleybus"), tmp_path)
    [vehicle] = page.tables("laws")["Conclusions, by asset type"]
    assert "B10 life" not in vehicle and "No B10 life is given" in vehicle["Reason"]
    assert vehicle["Trend"] == "Perhaps worsening" and "more and more often" not in page.text("laws")
    assert "kijima" not in page.text("laws")


def test_no_simulated_signalling_device_is_given_a_mean_life_of_moments(example):
    """Its track circuits have one very bad asset and no new parts. Every kind of part lasts thousands of hours."""
    query = "select group_label, model, mean_life from mart.group_reliability"
    lives = example("signalling").frame(query)
    assert lives["mean_life"].null_count() == 0 and lives["mean_life"].min() > 1000
    assert lives.filter(group_label="Рельсовая цепь")["model"].item() == "frailty"
