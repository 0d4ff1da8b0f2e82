"""The main job on three real logs. Each expected figure is computed here with pandas and plain loops, and pinned."""

import pandas as pd
import pytest

from tests import real_logs
from tests.projects import publish

HOUR = pd.Timedelta(hours=1)


def union_hours(outages, opens, closes):
    hours, reached = 0.0, opens
    for starts, ends in sorted(outages):
        starts, ends = max(starts, reached), min(ends, closes)
        if ends > starts:
            hours, reached = hours + (ends - starts) / HOUR, ends
    return hours


def by_asset(outcome, column):
    return dict(outcome.query(f"select asset, {column} from mart.asset_indicators where failures > 0").rows())


def lift_failures(path, as_of):
    """Failures and downtime for each lift. An unclosed outage runs to the end of the as-of day, unless it is old."""
    opens, closes = (pd.Timestamp(day, tz="America/New_York") for day in ("2018-02-21", as_of))
    closes += pd.DateOffset(days=1)
    log = pd.read_csv(path).drop_duplicates().query("reason in ['Under Investigation', 'Repair']")
    log["starts"] = pd.to_datetime(log["out_of_service"], format="ISO8601")
    log["ends"] = pd.to_datetime(log["first_missed"], format="ISO8601")
    is_recent = closes - log["starts"] <= pd.Timedelta(days=30)
    log["ends"] = log["ends"].fillna(log["starts"].mask(is_recent, closes.tz_convert("UTC")))
    log = log[log["ends"] >= log["starts"]]
    failures = log[log["starts"] >= opens].groupby("elevator").size().to_dict()
    downtime = {
        lift: union_hours(zip(rows["starts"], rows["ends"], strict=True), opens, closes)
        for lift, rows in log.groupby("elevator")
    }
    return failures, {lift: downtime[lift] for lift in failures}


def test_lifts_on_two_successive_nights(tmp_path, shared_data):
    nights = [
        ("elevators_outage.csv", "2018-04-02", (1447, 9917)),
        ("elevators_outage-05-21.csv", "2018-05-21", (2868, 19856)),
    ]
    for night, (name, as_of, totals) in enumerate(nights, start=1):
        outcome = publish(tmp_path, *real_logs.elevators(shared_data, night))
        failures, downtime = lift_failures(shared_data / "elevators" / name, as_of)
        assert str(outcome.as_of) == as_of
        assert by_asset(outcome, "failures") == failures
        assert by_asset(outcome, "downtime_hours") == pytest.approx(downtime)
        assert (sum(failures.values()), round(sum(downtime.values()))) == totals
    assert outcome.query("select count(*) from core.assets where not is_registered").item() == 10


def test_exhausters_are_down_only_for_faults_that_stop_them(real_log, shared_data):
    outcome = real_log("exhausters")
    log = pd.read_excel(shared_data / "exhausters" / "messages_updated.xlsx").set_axis(
        ["n", "code", "machine", "place", "place_name", "kind", "text", "starts", "ends", "cause"], axis=1
    )
    stops = log[(log["kind"] == "M1") & log["ends"].notna()]
    downtime = {
        machine: union_hours(zip(rows["starts"], rows["ends"], strict=True), log["starts"].min(), log["ends"].max())
        for machine, rows in stops.groupby("machine")
    }
    assert by_asset(outcome, "failures") == log.groupby("machine").size().to_dict()
    assert by_asset(outcome, "downtime_hours") == pytest.approx(downtime)
    assert (len(log), round(sum(downtime.values()))) == (987, 1151)


def test_the_summary_claims_no_strong_evidence_where_no_law_fits(real_log):
    outcome = real_log("exhausters")
    assert outcome.query("select no_law_fits from mart.fits where is_best").rows() == [(True,)]
    assert ("weak evidence" in str(outcome), "strong evidence" in str(outcome)) == (True, False)


def test_subway_signalling_has_rates_by_station_and_no_availability(real_log, shared_data):
    outcome, whole = real_log("subway"), real_logs.subway_rows(shared_data)
    log = whole[whole["Code"].isin(real_logs.SIGNALLING_CODES)].drop_duplicates()
    stations = log.groupby(log["Station"].str.replace(" ", "").str.upper()).size().to_dict()
    found = outcome.query("select upper(replace(site, ' ', '')), sum(failures) from mart.asset_indicators group by 1")
    assert dict(found.rows()) == stations
    assert outcome.query("select sum(rows_read) from meta.files").item() == len(whole) == 73_715
    totals = outcome.query("select sum(delay_hours), max(availability) from mart.monthly_indicators")
    assert totals.row(0) == (pytest.approx(log["Min Delay"].sum() / 60), None)
    assert (len(log), log["Min Delay"].sum(), len(stations)) == (1599, 4446, 92)
