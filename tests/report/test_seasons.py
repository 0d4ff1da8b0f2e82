import re

import pytest

from pipeline.report.page.sections import seasons
from pipeline.report.results import Results
from tests.simulation.signalling import WINTER


@pytest.fixture(scope="module")
def results(example):
    built = example("signalling")
    return Results(built.connection, built.project.model_copy(update={"language": "en"}))


def test_the_simulated_winter_is_told_and_a_bad_delivery_of_lamps_is_not_taken_for_a_season(results):
    told = {finding.subject: finding.text for finding in seasons.findings(results)}
    for name, winter in WINTER.items():
        times = re.match(r"Fails about (.+) times as often in (January|February) as in (June|July)", told[name])[1]
        assert float(times) == pytest.approx(winter, rel=0.3)
    assert "Светофор" not in told


def test_the_types_with_a_winter_are_within_their_limits_and_raise_no_rate_alert(results):
    types = results.table("mart.plan_progress").filter(scope="asset_type")
    assert all(types.filter(asset_type=name)["verdict"].item() in ("on_plan", "within_chance") for name in WINTER)
    assert not WINTER.keys() & set(results.table("mart.alerts").filter(kind="rate_rise")["asset_type"])
