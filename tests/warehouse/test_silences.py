"""Logs that do not cover the whole window, on simulated fleets."""

import numpy as np
import polars as pl
import pytest

from tests.maintenance import fleets
from tests.projects import build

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


def silences(built):
    return built.rows("select replace(scope, '_', ' '), coalesce(name, ''), is_at_end from meta.log_gaps order by all")


def test_a_window_that_outlasts_the_log_is_noticed_once_and_named_in_the_forecasts(tmp_path):
    built = logged(tmp_path, {("bus", "North"): (0, 700), ("tram", "South"): (0, 700)})
    message = built.one("select message from meta.notices where code = 'silent_log'")
    assert f"from {fleets.day(700)} to {fleets.day(DAYS - 1)}" in message and "leave as_of unset" in message
    assert built.one("select count(*) from mart.forecasts where reason like '%fallen silent%'") == 2 * 3


def test_a_type_that_stops_and_a_site_that_joins_late_are_named(tmp_path):
    spans = {("bus", "North"): (0, DAYS), ("bus", "South"): (400, DAYS), ("tram", "North"): (0, 500)}
    assert silences(logged(tmp_path, spans, until="core")) == [("asset type", "tram", True), ("site", "South", False)]


@pytest.mark.parametrize(("last_day", "retired_on"), [(DAYS - 3, None), (500, 500)], ids=["a weekend", "retired"])
def test_a_short_silence_or_one_of_retired_assets_is_none(tmp_path, last_day, retired_on):
    assert silences(logged(tmp_path, {("tram", "North"): (0, last_day)}, retired_on, until="core")) == []
