"""What an empty cell of delay or danger means does not depend on how the log is cut into files."""

import pytest

from tests.planning.builds import build_plan

TOML = "observed_from = 2023-01-01\nas_of = 2023-12-31"
HEADER = "site,failed_at,downtime_hours,is_dangerous,delay_minutes\n"
FIGURES = "select dangerous_per_year, blocking_share, recorded_delay_hours_per_year from mart.sections where site = ?"
FILLED = "{site},2023-{month}-10 10:00,1,yes,60\n{site},2023-{month}-20 10:00,1,,\n"


def month(site, number, cells=",,"):
    return "".join(f"{site},2023-{number:02}-{day} 10:00,1{cells}\n" for day in (10, 20))


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    files = {f"{number}.csv": HEADER + month("A", number) for number in range(1, 5)}
    files["5.csv"] = HEADER + FILLED.format(site="A", month="05")
    files["old.csv"] = "site,failed_at,downtime_hours\n" + month("B", 7, "")
    files["new.csv"] = HEADER + FILLED.format(site="B", month="11")
    return build_plan(tmp_path_factory.mktemp("split"), files, TOML)


def test_a_quiet_months_file_records_that_there_was_no_delay_or_danger(built):
    assert built.one(FIGURES, "A") == pytest.approx((1, 0.1, 1))


def test_a_file_without_the_columns_records_nothing(built):
    assert built.one(FIGURES, "B") == pytest.approx((2, 0.5, 2))
