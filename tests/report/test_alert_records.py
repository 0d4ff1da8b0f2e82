"""The failures behind an alert, in logs without ids or exact dates, and under [plan_counts]. All are simulated."""

from tests.planning.builds import publish_tables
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
    built = build(
        tmp_path, {"log.csv": log}, "observed_from = 2023-01-01", "2023-12-31", None, analyses_of("alert_failures")
    )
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


def test_a_plan_breach_has_only_the_failures_that_its_plan_counts(tmp_path):
    def log(year, a_month):
        days = (f"{year}-{month:02}-{day + 1:02}" for month in range(1, 13) for day in range(a_month))
        rows = (f"P{category},North,{day},{category}\n" for day in days for category in (1, 2))
        return {f"{year}.csv": "asset,site,failed_at,category\n" + "".join(rows)}

    window = "observed_from = 2021-01-01\n"
    earlier, rule = log(2021, 1) | log(2022, 1), "plan_counts.categories = [1]"
    publish_tables(tmp_path, earlier, window + rule, "2022-12-31", approve_years=[2023])
    # The approved plan keeps its rule, though the project file has dropped it.
    built = build(tmp_path, log(2023, 4), window, "2023-12-31", analyses=analyses_of("alert_failures"))
    breaches = built.rows(BEHIND, "plan_breach")
    assert breaches and breaches == [(48, list(range(2, 98, 2)))] * len(breaches)
