"""Projects that have almost no data, or extreme numbers, still publish with no analysis failing."""

import pytest

from tests.projects import build, publish
from tests.warehouse.builds import grains_checked

QUARTER = "observed_from = 2023-01-01\nas_of = 2023-03-31"
TOTALS = "select failures, exposure from mart.group_indicators where level = 'asset'"


@pytest.mark.parametrize(
    ("text", "toml", "totals"),
    [
        pytest.param("asset,failed_at\n0505,2023-01-05 10:00\n", None, (1, 24), id="one failure"),
        pytest.param("asset,in_service_at\na,2022-01-01\n", QUARTER, (0, 90 * 24), id="only a register"),
        pytest.param("asset,2023-01,2023-02,2023-03\na,100,200,0\n", QUARTER, (0, 300), id="only usage"),
    ],
)
def test_a_project_of_one_row_publishes(tmp_path, text, toml, totals):
    with grains_checked():
        outcome = publish(tmp_path, {"export.csv": text}, toml)
    assert outcome.query(TOTALS).rows() == [totals]


def test_lives_of_any_size_keep_their_precision_or_are_rejected_by_name(tmp_path):
    ages = [k + 0.123456789 for k in range(1, 9)]
    rows = "".join(f"e{power},,{age}e{power}\n" for power in (-200, -7, 0, 12) for age in ages)
    outcome = publish(tmp_path, {"lives.csv": f"asset_type,component,age\n{rows}relay,coil,5\nrelay,coil,1e15\n"})
    found = dict(outcome.query("select asset_type, mtbf from mart.group_indicators where level = 'asset'").rows())
    for power in (-200, -7, 0, 12):
        assert found[f"e{power}"] / 10.0**power == pytest.approx(4.623456789, rel=1e-12)
    assert "past the limit of 1e+15" in outcome.query("select reason from meta.rejected_rows").item()


def test_the_summary_claims_no_count_for_a_type_known_only_by_the_lives_of_its_parts(tmp_path):
    findings = publish(tmp_path, {"lives.csv": "asset_type,component,age\nrelay,coil,5\n"}).findings
    assert findings[0] == "relay / coil: cannot tell its life from 1 failure."


def test_the_previous_indicators_are_kept_when_the_as_of_date_stays(tmp_path):
    previous = "select as_of::varchar, failures from meta.previous_indicators"
    assert publish(tmp_path, {"a.csv": "asset,failed_at\na,2023-01-05\n"}, QUARTER).query(previous).is_empty()
    built = build(tmp_path, {"b.csv": "asset,failed_at\na,2023-02-05\n"}, until="core")
    assert built.rows(previous) == [("2023-03-31", 1)]
    assert built.one("select failures from core.group_totals") == 2
