"""The default window, and assets that enter or leave the log."""

from datetime import date, timedelta

import pytest

from tests.projects import build
from tests.warehouse.builds import core, grains_checked, notice, source


def on(day):
    return date(2022, 1, 1) + timedelta(days=day)


def window(built):
    return built.one("select observed_from, as_of from core.period")


def test_filtered_rows_extend_the_window_and_a_late_closure_does_not(tmp_path):
    rows = [f"a,{on(day)} 08:00,{on(day)} 09:00,fault" for day in range(10, 50)]
    rows += [f",{on(day)} 08:00,,check" for day in range(100)] + [f"b,{on(40)} 00:00,{on(250)} 08:00,fault"]
    log = "\n".join(["asset,failed_at,restored_at,work", *rows])
    built = core(tmp_path, {"log.csv": log}, source("failures", "log.csv", 'keep = { work = ["fault"] }'))
    assert window(built) == (on(0), on(99))
    assert built.one("select failures, downtime_hours from core.group_totals") == (41, 40 + 60 * 24)
    assert {"late_closures", "only_filtered_rows"} <= built.notices() and "silent_log" not in built.notices()


def test_a_filter_on_the_year_selects_a_period_and_a_prompt_closure_extends_it(tmp_path):
    rows = [f"a,{on(day)} 08:00,{on(day + 3)} 09:00,{on(day).year}" for day in range(0, 700, 10)]
    log = "\n".join(["asset,failed_at,restored_at,year", *rows])
    built = core(tmp_path, {"log.csv": log}, source("failures", "log.csv", "keep = { year = [2022] }"))
    assert window(built) == (on(0), on(363))


def test_one_stray_date_does_not_stretch_a_short_log(tmp_path):
    log = "".join(f"a,{on(day)}\n" for day in [*range(0, 80, 7), 7 + 365])
    built = core(tmp_path, {"log.csv": "asset,failed_at\n" + log})
    assert (window(built), built.one("select row_number from meta.rejected_rows")) == ((on(0), on(77)), 14)


def test_a_log_dated_by_the_month_covers_its_last_month(tmp_path):
    built = core(tmp_path, {"log.csv": "asset,failed_at\na,2022-01\na,2022-02\nb,2022-04\n"})
    assert window(built) == (on(0), date(2022, 4, 30))


FAILURE_DAYS = {
    "left": range(0, 150, 5),
    "joined": range(250, 400, 5),
    "steady": range(0, 390, 5),
    "dated": range(0, 150, 5),
    "overhauled": range(0, 150, 5),
    "down": range(0, 150, 5),
}
FLEET = {
    "log.csv": "asset,failed_at,downtime_hours\n"
    + "".join(f"{asset},{on(day)},0\n" for asset, days in FAILURE_DAYS.items() for day in days)
    + f"down,{on(150)},{250 * 24}\n",
    "assets.csv": f"asset,in_service_at\ndated,{on(0)}\nsound,\n",
    "work.csv": f"asset,done_at,action\noverhauled,{on(390)},inspection\n",
}
WINDOW = f"observed_from = {on(0)}\nas_of = {on(399)}\n"


def test_assets_that_enter_or_leave_are_named_but_not_those_that_are_down_or_maintained(tmp_path):
    message = notice(core(tmp_path, FLEET, WINDOW), "silent_assets")
    left = f"({on(146)} – {on(399)})"
    assert f"dated {left}, joined ({on(0)} – {on(249)}), left {left}. " in message


def test_service_from_log_counts_an_undated_asset_over_the_span_of_its_records(tmp_path):
    with grains_checked():
        built = build(tmp_path, FLEET, WINDOW + "service_from_log = true", analyses=["indicators"])
    days = dict(built.rows("select asset, service_hours / 24 from core.asset_totals"))
    whole = dict.fromkeys(("steady", "dated", "overhauled", "down", "sound"), 400)
    assert days == pytest.approx({"left": 150, "joined": 155, **whole}, abs=1)
    assert built.rows("select asset from core.assets where not is_active") == [("left",)]
    assert built.one("select mtbf from mart.asset_indicators where asset = 'left'") == pytest.approx(120, rel=0.01)
    assert built.one("select min(started_at)::date from core.lifetimes where asset = 'joined'") == on(250)


def test_a_name_at_several_sites_is_noticed_unless_it_moves(tmp_path):
    sites = {"point 1": "NSNNSNSS", "bus": "NNNNNSSSSSNNNNN", "metered bus": "NSNSNSNS"}
    rows = [
        f"{asset},{asset},{site},{on(10 * n)} 08:00,1,{100 * n if 'metered' in asset else ''}"
        for asset, visited in sites.items()
        for n, site in enumerate(visited)
    ]
    rows += [f"signal 1,signal,{site},{on(5)} 0{hour}:00,3," for hour, site in enumerate("NS", 1)]
    files = {
        "log.csv": "\n".join(["asset,asset_type,site,failed_at,downtime_hours,meter", *rows]),
        "assets.csv": "asset,asset_type,site\nrelay 1,relay,N\nrelay 1,relay,S\n",
    }
    with grains_checked():
        message = notice(core(tmp_path / "auto", files), "shared_names")
    assert "such as point 1, relay 1, signal 1." in message and "columns.asset = [" in message
    assert "shared_names" not in core(tmp_path / "stated", files, "assets_move = true").notices()
