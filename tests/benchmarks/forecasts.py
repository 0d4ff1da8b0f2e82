"""Forecasts on the nine real logs over rolling dates: `python -m tests.benchmarks.forecasts [DATA_FOLDER]`.

Each date is a run of its own with that as-of date. What followed is counted here, from the failures of the whole log.
"""

import sys
import tempfile
from datetime import timedelta
from pathlib import Path

import numpy as np
import polars as pl

from pipeline.analyses.maintenance import forecasts
from tests import real_logs
from tests.maintenance.fleets import analysed
from tests.projects import build

MAPPED = ("elevators", "exhausters", "subway")
DATES = 16


def whole_log(data, name, folder):
    if name in MAPPED:
        return build(folder, *getattr(real_logs, name)(data), until="core")
    return build(folder, toml=real_logs.drafted(data, name, folder), until="core")


def rolling(folder, whole):
    """Evenly spaced dates from a quarter of the log to 30 days before its end. In a log by months, at month ends."""
    opens, ends = whole.one("select observed_from, as_of from core.period")
    is_monthly = whole.one("select bool_or(date_precision = 'month') from core.groups")
    failures = whole.frame(
        "select unnest([type_group_id, subsystem_group_id, component_group_id]) as group_id, "
        "counted_on(failed_at, date_precision, failure_id, observed_from, as_of) as day "
        "from core.failures, core.period where in_window"
    )
    whole.close()

    def count(group, after, days):
        if after + timedelta(1) < opens:
            return None
        is_within = pl.col("day").is_between(after, after + timedelta(days), closed="right")
        return len(failures.filter(is_within, group_id=group))

    length = (ends - opens).days + 1
    dates = [opens + timedelta(int(known) - 1) for known in np.linspace(max(length / 4, 30), length - 30, DATES)]
    if is_monthly:
        dates = [day.replace(day=1) - timedelta(1) for day in dates if day.replace(day=1) > opens]
    for as_of in sorted(set(dates)):
        night, known = build(folder, as_of=as_of, until="core"), (as_of - opens).days + 1
        for row in analysed(forecasts, night)["mart.forecasts"].fill_nan(None).drop_nulls("expected").to_dicts():
            group, days = row["group_id"], row["horizon_days"]
            if days <= min(known, (ends - as_of).days) and count(group, as_of - timedelta(known), known):
                yield {
                    **{name: row[name] for name in ("horizon_days", "expected", "lower", "upper")},
                    "actual": count(group, as_of, days),
                    "last_period": count(group, as_of - timedelta(days), days),
                    "last_year": count(group, as_of - timedelta(365), days),
                }
        night.close()


def error_ratio(naive, power):
    """Our mean error over the naive forecast's, where that exists: absolute for power 1, root mean squared for 2."""
    ours, theirs = ((pl.col(name) - pl.col("actual")).abs() ** power for name in ("expected", naive))
    return (ours.filter(theirs.is_not_null()).sum() / theirs.sum()) ** (1 / power)


def scores(tests, *by):
    ratios = {
        f"{error}_{naive}": error_ratio(naive, power)
        for error, power in (("rmse", 2), ("mae", 1))
        for naive in ("last_period", "last_year")
    }
    coverage = pl.col("actual").is_between("lower", "upper").mean()
    return tests.group_by(*by).agg(forecasts=pl.len(), coverage=coverage, **ratios).sort(*by)


def main(data=Path(__file__).parents[3] / "shared" / "data"):
    rows = []
    for name in real_logs.DRAFTED:
        with tempfile.TemporaryDirectory() as folder:
            rows += [{"log": name, **row} for row in rolling(Path(folder), whole_log(data, name, Path(folder)))]
    tests = pl.DataFrame(rows, infer_schema_length=None)
    with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=160, float_precision=3, tbl_hide_dataframe_shape=True):
        print(scores(tests, "log", "horizon_days"), scores(tests, "horizon_days"))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
