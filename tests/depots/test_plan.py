"""A depot's availability target, and its verdict."""

import numpy as np
import pytest

from pipeline.approval.approving import approve
from pipeline.folder import project_folder
from tests.depots.fleet_logs import Depot, verdicts
from tests.planning.builds import build_plan, publish_tables

REGISTER = "asset,asset_type,site\n" + "".join(f"{depot}{n},bus,{depot}\n" for depot in "ABC" for n in range(4))
TOML = """
observed_from = 2021-01-01
section_defaults.improvement_percent = 10
fleet = [{ site = "A" }, { site = "B", required = 3 }, { site = "C" }]
"""


def log(hours_in_2023):
    """Each vehicle of A and B is out for 10 hours a month until 2023. B's fail on the road, and C's never."""
    return "asset,site,failed_at,downtime_hours\n" + "".join(
        f"{depot}{n},{place},{year}-{month:02}-{3 + 5 * n:02} 08:00,{hours_in_2023[depot] if year == 2023 else 10}\n"
        for depot, place in (("A", "A"), ("B", "Road"))
        for n in range(4)
        for year in (2021, 2022, 2023)
        for month in range(1, 13)
    )


def test_a_depot_is_held_to_its_vehicles_recent_availability_less_the_improvement(tmp_path):
    files = {"register.csv": REGISTER, "failures.csv": log({"A": 8, "B": 30})}
    publish_tables(tmp_path, files, TOML, "2022-12-31", approve_years=[2023])
    built = build_plan(tmp_path, as_of="2023-12-31")
    columns = "planned_availability, availability, restore_hours, availability_verdict"
    a, b, c = built.rows(
        f"select {columns} from mart.plan_progress where scope = 'site' and site <> 'Road' order by site"
    )
    target = pytest.approx(1 - 0.9 * 120 / 8760)
    assert a == (target, pytest.approx(1 - 96 / 8760), 8, "on_plan")
    assert b == (target, pytest.approx(1 - 360 / 8760), 30, "real_excess")
    assert c == (pytest.approx(1 - 0.9 * 80 / 8760), 1, None, "on_plan")
    proposed = built.one("select availability from mart.proposed_plan where scope = 'site' and site = 'A'")
    assert proposed == pytest.approx(1 - 0.9 * 112 / 8760)


def test_a_plan_that_counts_some_failures_counts_only_their_repairs(tmp_path):
    header, *rows = log({"A": 8, "B": 8}).splitlines()
    failures = "\n".join([f"{header},failure category", *(f"{row},{1 if row[1] == '0' else 2}" for row in rows)])
    toml = f"as_of = 2023-12-31\nplan_counts.categories = [1]{TOML}"
    built = build_plan(tmp_path, {"register.csv": REGISTER, "failures.csv": failures}, toml)
    found = built.one("select planned_availability, availability from mart.plan_progress where label = 'A'")
    assert found == pytest.approx((1 - 0.9 * 112 / 8760 / 4, 1 - 96 / 8760 / 4))


def test_a_managers_figure_for_a_depot_is_judged_by_all_its_vehicles_outages(tmp_path):
    """Halving 43 outages a year is very unlikely, though halving one vehicle's 11 is not."""
    publish_tables(tmp_path, {"register.csv": REGISTER, "failures.csv": log({"A": 10, "B": 10})}, TOML, "2022-12-31")
    (tmp_path / "own.csv").write_text("site,failures_per_year,availability\nA,43,0.9935\n")
    [warning] = approve(project_folder(tmp_path), 2023, source=tmp_path / "own.csv").warnings
    assert "availability of 99.35" in warning


@pytest.mark.parametrize("name", ["trolleybus", "locomotive"])
def test_the_examples_depots_have_a_target_and_a_verdict(example, name):
    rows = example(name).rows(
        """select planned_availability, availability_verdict, p.availability,
            1 - sum(downtime_hours) / sum(service_hours)
        from mart.plan_progress as p join mart.monthly_indicators as m on m.site = p.site and year(month) = year
        where scope = 'site' group by p.site, 1, 2, 3"""
    )
    assert len(rows) == 2
    for target, verdict, actual, by_indicators in rows:
        assert 0.99 < target < 1 and verdict is not None and actual == pytest.approx(by_indicators)


def test_steady_depots_seldom_show_a_real_excess_and_slower_repairs_do(tmp_path):
    steady, slower = verdicts(tmp_path, np.random.default_rng(3), Depot(8, 7, 6, 40), copies=20)
    assert steady <= 0.05 and slower >= 0.9
