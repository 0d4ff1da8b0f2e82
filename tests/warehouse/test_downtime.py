import pytest

from tests.projects import build
from tests.warehouse.builds import core, grains_checked, notice

NOTICES = "select code, subject from meta.notices"
FILES = {
    "assets.csv": "asset,asset_type,in_service_at,retired_at\nshort,van,2023-01-10,2023-01-20\n",
    "log.csv": """
        asset,asset_type,failed_at,restored_at,downtime_hours
        bare,bus,2023-03-30 10:30,2023-03-30,
        stated,bus,2023-03-30 10:30,2023-03-30,2
        stated next day,bus,2023-03-29 23:00,2023-03-30,5
        timed,bus,2023-03-30 10:30,2023-03-30 11:30,2
        wrong day,bus,2023-03-30 10:30,2023-03-29,
        wrong time,bus,2023-03-30 10:30,2023-03-30 00:01,
        clipped,tram,2022-12-31 12:00,2023-01-01 06:00,
        clipped,tram,2023-01-31 20:00,2023-02-01 03:00,
        clipped,tram,2023-03-31 22:00,2023-04-02 00:00,
        clipped,tram,2023-04-05 00:00,2023-04-05 01:00,
        old,lift,2023-01-01 00:00,,
        mixed,lift,2023-01-02 00:00,,
        mixed,lift,2023-02-02 00:00,2023-02-02 03:00,
        recent,lift,2023-03-30 12:00,,
        renewed,pump,2023-01-01 00:00,2023-01-01 01:00,
        renewed,pump,2023-01-03 10:00,,
        spring,fan,2023-03-26 01:00,2023-03-26 04:00,
        spring stated,fan,2023-03-26 01:00,,2
        short,van,2023-01-05 00:00,,1
        short,van,2023-01-20 14:00,,1
    """,
    "work.csv": "asset,done_at,finished_at,action\nrenewed,2023-01-02 10:00,2023-01-02,replacement\n",
}


@pytest.fixture(scope="module")
def quarter(tmp_path_factory):
    """Each case has an asset type of its own. The clocks go forward on 26 March."""
    toml = 'timezone = "Europe/Berlin"\nobserved_from = 2023-01-01\nas_of = 2023-03-31'
    with grains_checked():
        return build(tmp_path_factory.mktemp("quarter"), FILES, toml, analyses=["indicators"])


def test_an_outage_is_clipped_to_the_window_and_split_across_months(quarter):
    assert quarter.rows(
        "select failures, downtime_hours, service_hours from mart.monthly_indicators "
        "where asset_type = 'tram' order by month"
    ) == [(1, 6 + 4, 744), (0, 3, 672), (1, 2, 743)]
    mttr = quarter.one("select mttr_hours from mart.group_indicators where asset_type = 'tram'")
    assert mttr == 7, "only the closed outage of the window"
    assert "leave out 2 failures" in notice(quarter, "failures_outside_window")


def test_an_old_unclosed_outage_is_unknown_and_a_recent_one_is_open(quarter):
    assert quarter.rows(
        "select asset, downtime_hours, unknown_outages, availability is null, reason is null "
        "from mart.asset_indicators where asset_type = 'lift' order by 1"
    ) == [("mixed", 3, 1, False, False), ("old", None, 1, True, False), ("recent", 36, 0, False, False)]
    assert {("unknown_outages", "lift"), ("open_outages", "lift")} <= set(quarter.rows(NOTICES))


def test_a_failure_restored_on_the_same_date_without_a_time_is_kept_without_a_length(quarter):
    assert quarter.rows(
        "select asset, outage, downtime_hours, restored_at::varchar from core.failures "
        "where asset_type = 'bus' order by 1"
    ) == [
        ("bare", "unknown", None, None),
        ("stated", "closed", 2, "2023-03-30 12:30:00"),
        ("stated next day", "closed", 5, "2023-03-30 00:00:00"),
        ("timed", "closed", 1, "2023-03-30 11:30:00"),
        ("wrong day", "unknown", None, None),
        ("wrong time", "unknown", None, None),
    ]
    assert quarter.rows("select row_number from meta.ignored_values order by 1") == [(6,), (7,)]
    assert ("unknown_outages", "bus") in quarter.rows(NOTICES)


def test_a_replacement_finished_on_the_same_date_without_a_time_still_renews(quarter):
    assert quarter.one("select finished_at from core.maintenance") is None
    lives = quarter.rows("select age, ended_by from core.lifetimes where asset = 'renewed' order by life_number")
    assert lives == [(33, "replacement"), (24, "failure"), (2159 - 58, "as_of")]


def test_durations_are_true_elapsed_time_across_clock_changes(quarter):
    fans = "where asset_type = 'fan'"
    assert quarter.rows(f"select distinct downtime_hours, restored_at::varchar from core.failures {fans}") == [
        (2, "2023-03-26 04:00:00")
    ]
    assert quarter.rows(f"select distinct service_hours from core.asset_totals {fans}") == [(90 * 24 - 1,)]
    daily = f"select exposure from core.daily_exposure join core.groups using (type_group_id) {fans} and day = ?"
    assert quarter.one(daily, "2023-03-26") == pytest.approx(2 * 23)


def test_a_failure_outside_service_still_counts(quarter):
    found = quarter.one("select failures, service_hours from mart.asset_indicators where asset = 'short'")
    assert found == (2, 15 * 24 + 14)
    assert "such as short." in notice(quarter, "failures_outside_service")


@pytest.mark.parametrize("column", ["", ",restored_at"])
def test_a_log_without_restoration_times_gives_no_availability(tmp_path, column):
    comma = "," if column else ""
    files = {
        "log.csv": f"asset,failed_at{column}\na,2023-01-01{comma}\na,2023-03-30{comma}\n",
        "assets.csv": "asset,in_service_at\na,2023-01-01\nb,2023-01-01\n",
    }
    built = build(tmp_path, files, analyses=["indicators"])
    for table in ("group_indicators", "asset_indicators", "monthly_indicators"):
        assert built.rows(f"select distinct availability, downtime_hours, mttr_hours from mart.{table}") == [
            (None,) * 3
        ]
    assert "no_restoration_times" in built.notices()


def test_an_as_of_date_before_the_log_gives_no_figures(tmp_path):
    built = build(tmp_path, {"log.csv": "asset,failed_at\na,2023-01-05\n"}, as_of="2022-06-01")
    assert built.one("select failures, exposure, failure_rate from mart.group_indicators") == (0, 0, None)
    assert {"no_window", "no_register"} <= built.notices()


def test_outages_that_all_start_and_end_on_one_date_without_times_have_no_length(tmp_path):
    log = "asset,failed_at,restored_at\na,2023-01-05,2023-01-05\na,2023-01-15,2023-01-15\n"
    built = core(tmp_path, {"log.csv": log})
    assert built.one("select downtime_hours, restorations, unknown_outages from core.group_totals") == (None, 0, 2)
    assert "no_restoration_times" in built.notices()


def test_a_log_without_times_counts_in_whole_days_and_says_so(tmp_path):
    log = "asset,failed_at,restored_at\na,2023-01-05,2023-01-05\na,2023-01-15,2023-01-16\n"
    built = core(tmp_path, {"log.csv": log})
    assert built.one("select downtime_hours, restorations from core.group_totals") == (24, 2)
    assert "outages_in_days" in built.notices()
