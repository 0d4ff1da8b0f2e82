"""Logs that do not cover the whole window, on simulated fleets."""

import numpy as np
import polars as pl

from tests.maintenance import fleets
from tests.projects import build
from tests.warehouse.builds import notice

DAYS = 730


def logged(folder, spans, retired_on=None, **options):
    """Each fleet, named by type and site, fails twice a day within its span. The last one may retire."""
    rng = np.random.default_rng(3)
    registers = [
        fleets.register(f"{kind} of {site}", 20).with_columns(asset_type=pl.lit(kind), site=pl.lit(site))
        for kind, site in spans
    ]
    logs = [fleets.random_failures(rng, own, 2, *span) for own, span in zip(registers, spans.values(), strict=True)]
    if retired_on:
        registers[-1] = registers[-1].with_columns(retired_at=fleets.moments([retired_on] * 20))
    files = {"assets.csv": fleets.csv(*registers), "failures.csv": fleets.csv(*logs)}
    return build(folder, files, fleets.window(DAYS) + "[life]\naudit_groups = 0\nfactor_tests = 0\n", **options)


def test_a_window_that_outlasts_the_log_is_noticed_once_and_named_in_the_forecasts(tmp_path):
    built = logged(
        tmp_path, {("bus", "North"): (0, 700), ("tram", "South"): (0, 700)}, analyses=["maintenance.forecasts"]
    )
    message = notice(built, "silent_log")
    assert f"from {fleets.day(700)} to {fleets.day(DAYS - 1)}" in message and "leave as_of unset" in message
    assert built.one("select count(*) from mart.forecasts where reason like '%gone silent%'") == 2 * 3


def test_a_type_that_stops_and_a_site_that_joins_late_are_named(tmp_path):
    spans = {("bus", "North"): (0, DAYS), ("bus", "South"): (400, DAYS), ("tram", "North"): (0, 500)}
    built = logged(tmp_path, spans, until="core")
    gaps = built.rows("select scope, name, is_at_end from meta.log_gaps")
    assert gaps == [("asset_type", "tram", True), ("site", "South", False)]
    said = built.one("select string_agg(message) from meta.notices where code = 'silent_log'")
    assert "for the asset type tram (" in said and f"for the site South ({fleets.day(0)} – " in said


def test_many_sparse_or_bursty_sites_raise_no_notice(tmp_path):
    """Half of the sites fail a few times at random, and the others in two or three spells of five days."""
    rng = np.random.default_rng(5)
    days = [rng.integers(DAYS, size=rng.integers(2, 8)) for _ in range(100)]
    days += [(rng.integers(DAYS - 5, size=(rng.integers(2, 4), 1)) + np.arange(5)).ravel() for _ in range(100)]
    log = "site,failed_at\n" + "".join(f"s{n},{fleets.day(int(day))}\n" for n, own in enumerate(days) for day in own)
    assert build(tmp_path, {"log.csv": log}, until="core").rows("from meta.log_gaps") == []


def test_a_weekend_without_failures_or_a_retired_fleet_is_no_gap(tmp_path):
    spans = {("bus", "North"): (0, DAYS - 3), ("tram", "South"): (0, 500)}
    assert logged(tmp_path, spans, retired_on=500, until="core").rows("from meta.log_gaps") == []
