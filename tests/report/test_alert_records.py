"""The failures behind an alert, where the log has no record ids or no exact dates. The logs are simulated."""

from tests.projects import build
from tests.report.pages import analyses_of

BEHIND = """select observed, list(source_row order by source_row) from mart.alerts
join mart.alert_failures using (alert_key) join core.failures using (failure_id)
where kind = ? group by alert_key, observed order by 2"""


def test_dangerous_failures_without_ids_are_told_apart_by_part_and_time(tmp_path):
    log = """
        asset,component,failed_at,is_dangerous
        P1,seal,2023-12-20 08:00,true
        P1,seal,2023-12-20 15:00,true
        P1,rotor,2023-12-20 15:00,true
        P1,seal,2023-12-20 19:00,false
        P2,seal,2023-12-20 08:00,true
    """
    built = build(tmp_path, {"log.csv": log}, "observed_from = 2023-01-01", "2023-12-31", None, analyses_of("alert_failures"))
    assert built.rows(BEHIND, "dangerous_failure") == [(1, [2]), (1, [3]), (1, [4]), (1, [6])]


def test_a_rise_in_a_log_dated_by_the_month_has_the_share_of_a_month_that_it_counted(tmp_path):
    months = [f"{year}-{month:02}" for year in (2021, 2022, 2023) for month in range(1, 13)]
    failures = [(f"P{n}", month) for month in months for n in range(60 if month >= "2023-11" else 4)]
    log = "asset,failed_at\n" + "".join(f"{asset},{month}\n" for asset, month in failures)
    built = build(tmp_path, {"log.csv": log}, as_of="2023-12-15", analyses=analyses_of("alert_failures"))
    [(observed, rows)] = built.rows(BEHIND, "rate_rise")
    since = built.one("select since from mart.alerts where kind = 'rate_rise'")
    assert since.day > 1 and observed == len(rows)
    later = {row for row, (_, month) in enumerate(failures, 2) if month > f"{since:%Y-%m}"}
    assert later <= {*rows} and min(failures[row - 2][1] for row in rows) >= f"{since:%Y-%m}"
