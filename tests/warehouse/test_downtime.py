import pytest

from tests.projects import build


def test_an_outage_is_clipped_to_the_window_and_split_across_months(tmp_path):
    log = """
        asset,failed_at,restored_at
        a,2022-12-31 12:00,2023-01-01 06:00
        a,2023-01-31 20:00,2023-02-01 03:00
        a,2023-02-28 22:00,2023-03-02 00:00
        a,2023-03-05 00:00,2023-03-05 01:00
    """
    built = build(tmp_path, {"log.csv": log}, "observed_from = 2023-01-01\nas_of = 2023-02-28")
    assert built.rows("select failures, downtime_hours, service_hours from mart.monthly_indicators order by month") == [
        (1, 10, 744),
        (1, 5, 672),
    ]
    assert built.one("select mttr_hours from mart.group_indicators") == 7, "only the closed outage of the window"
    assert {"failures_outside_window", "no_register"} <= built.notices()


def test_an_old_unclosed_outage_is_unknown_and_a_recent_one_is_open(tmp_path):
    log = """
        asset,failed_at,restored_at
        old,2023-01-01 00:00,
        mixed,2023-01-02 00:00,
        mixed,2023-02-02 00:00,2023-02-02 03:00
        recent,2023-03-30 12:00,
    """
    built = build(tmp_path, {"log.csv": log}, "as_of = 2023-03-31")
    assert built.rows(
        "select asset, downtime_hours, unknown_outages, availability is null, reason is null "
        "from mart.asset_indicators order by 1"
    ) == [("mixed", 3, 1, False, False), ("old", None, 1, True, False), ("recent", 36, 0, False, False)]
    assert {"unknown_outages", "open_outages"} <= built.notices()


def test_a_failure_restored_on_its_own_bare_date_is_kept_without_a_length(tmp_path):
    log = """
        asset,failed_at,restored_at,downtime_hours
        bare,2023-03-30 10:30,2023-03-30,
        stated,2023-03-30 10:30,2023-03-30,2
        stated next day,2023-03-29 23:00,2023-03-30,5
        timed,2023-03-30 10:30,2023-03-30 11:30,2
        wrong day,2023-03-30 10:30,2023-03-29,
        wrong time,2023-03-30 10:30,2023-03-30 00:01,
    """
    built = build(tmp_path, {"log.csv": log}, 'as_of = 2023-03-31\ntimezone = "Europe/Kyiv"')
    assert built.rows("select asset, outage, downtime_hours, restored_at::varchar from core.failures order by 1") == [
        ("bare", "unknown", None, None),
        ("stated", "closed", 2, "2023-03-30 12:30:00"),
        ("stated next day", "closed", 5, "2023-03-30 00:00:00"),
        ("timed", "closed", 1, "2023-03-30 11:30:00"),
    ]
    assert built.rows("select row_number from meta.rejected_rows order by 1") == [(6,), (7,)]
    assert "unknown_outages" in built.notices()


def test_a_replacement_finished_on_its_own_bare_date_still_renews(tmp_path):
    files = {
        "log.csv": "asset,failed_at,restored_at\na,2023-01-01 00:00,2023-01-01 01:00\na,2023-01-03 10:00,\n",
        "work.csv": "asset,done_at,finished_at,action\na,2023-01-02 10:00,2023-01-02,replacement\n",
    }
    built = build(tmp_path, files, until="core")
    assert built.one("select finished_at from core.maintenance") is None
    lives = built.rows("select age, ended_by from core.lifetimes order by life_number")
    assert lives == [(33, "replacement"), (24, "failure")]


@pytest.mark.parametrize("column", ["", ",restored_at"])
def test_a_log_without_restoration_times_gives_no_availability(tmp_path, column):
    comma = "," if column else ""
    files = {
        "log.csv": f"asset,failed_at{column}\na,2023-01-01{comma}\na,2023-03-30{comma}\n",
        "assets.csv": "asset,in_service_at\na,2023-01-01\nb,2023-01-01\n",
    }
    built = build(tmp_path, files)
    for table in ("group_indicators", "asset_indicators", "monthly_indicators"):
        assert built.rows(f"select distinct availability, downtime_hours, mttr_hours from mart.{table}") == [
            (None,) * 3
        ]
    assert "no_restoration_times" in built.notices()


def test_durations_are_true_elapsed_time_across_clock_changes(tmp_path):
    log = """
        asset,failed_at,restored_at,downtime_hours
        spring,2023-03-26 01:00,2023-03-26 04:00,
        stated,2023-03-26 01:00,,2
    """
    toml = 'timezone = "Europe/Berlin"\nobserved_from = 2023-03-01\nas_of = 2023-03-31'
    built = build(tmp_path, {"log.csv": log}, toml, until="core")
    assert built.rows("select distinct downtime_hours, restored_at::varchar from core.failures") == [
        (2, "2023-03-26 04:00:00")
    ]
    assert built.rows("select distinct service_hours from core.asset_totals") == [(743,)]
    assert built.one("select exposure from core.daily_exposure where day = '2023-03-26'") == pytest.approx(2 * 23)


def test_a_failure_outside_service_still_counts(tmp_path):
    files = {
        "assets.csv": "asset,in_service_at,retired_at\na,2023-01-10,2023-01-20\n",
        "log.csv": "asset,failed_at,downtime_hours\na,2023-01-05,1\na,2023-01-20 14:00,1\n",
    }
    built = build(tmp_path, files, "observed_from = 2023-01-01\nas_of = 2023-01-31")
    assert built.one("select failures, service_hours from mart.asset_indicators") == (2, 15 * 24 + 14)
    assert "failures_outside_service" in built.notices()


def test_an_as_of_date_before_the_log_gives_no_figures(tmp_path):
    built = build(tmp_path, {"log.csv": "asset,failed_at\na,2023-01-05\n"}, as_of="2022-06-01")
    assert built.one("select failures, exposure, failure_rate from mart.group_indicators") == (0, 0, None)
    assert "no_window" in built.notices()


def test_outages_that_all_start_and_end_on_one_bare_date_have_no_length(tmp_path):
    log = "asset,failed_at,restored_at\na,2023-01-05,2023-01-05\na,2023-01-15,2023-01-15\n"
    built = build(tmp_path, {"log.csv": log}, until="core")
    assert built.one("select downtime_hours, restorations, unknown_outages from core.group_totals") == (None, 0, 2)
    assert "no_restoration_times" in built.notices()


def test_a_log_of_bare_dates_counts_in_whole_days_and_says_so(tmp_path):
    log = "asset,failed_at,restored_at\na,2023-01-05,2023-01-05\na,2023-01-15,2023-01-16\n"
    built = build(tmp_path, {"log.csv": log}, until="core")
    assert built.one("select downtime_hours, restorations from core.group_totals") == (24, 2)
    assert "outages_in_days" in built.notices()
