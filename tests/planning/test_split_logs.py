"""What an empty cell of delay or danger means does not depend on how the log is cut into files."""

import pytest

from tests.projects import build

TOML = "observed_from = 2023-01-01\nas_of = 2023-12-31"
HEADER = "site,failed_at,downtime_hours,is_dangerous,delay_minutes\n"
FIGURES = "select dangerous_per_year, blocking_share, recorded_delay_hours_per_year from mart.sections"


def month(number, cells=",,"):
    return "".join(f"A,2023-{number:02}-{day} 10:00,1{cells}\n" for day in (10, 20))


def test_a_quiet_months_file_records_that_there_was_no_delay_or_danger(tmp_path):
    files = {f"{number}.csv": HEADER + month(number) for number in range(1, 5)}
    files["5.csv"] = HEADER + "A,2023-05-10 10:00,1,yes,60\nA,2023-05-20 10:00,1,,\n"
    assert build(tmp_path, files, TOML).one(FIGURES) == pytest.approx((1, 0.1, 1))


def test_a_file_without_the_columns_records_nothing(tmp_path):
    files = {
        "old.csv": "site,failed_at,downtime_hours\n" + month(1, ""),
        "new.csv": HEADER + "A,2023-05-10 10:00,1,yes,60\nA,2023-05-20 10:00,1,,\n",
    }
    assert build(tmp_path, files, TOML).one(FIGURES) == pytest.approx((2, 0.5, 2))
