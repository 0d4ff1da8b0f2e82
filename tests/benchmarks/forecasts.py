"""Forecasts on the three real logs over rolling dates: `python -m tests.benchmarks.forecasts [DATA_FOLDER]`.

Each date is a run of its own with that as-of date. What followed is counted here, from the failures of the whole log.
"""

import sys
import tempfile
from datetime import timedelta
from pathlib import Path

import polars as pl

from pipeline.analyses.framework import Context
from pipeline.analyses.maintenance import forecasts
from tests import real_logs
from tests.projects import build

# The days of log before the first date, and the days between dates.
LOGS = {"elevators": (30, 5), "exhausters": (180, 30), "subway": (180, 30)}


def rolling(folder, files, toml, first, step):
    whole = build(folder, files, toml, until="core")
    opens, ends = whole.one("select observed_from, as_of from core.period")
    failures = whole.frame(
        "select unnest([type_group_id, subsystem_group_id, component_group_id]) as group_id, failed_at::date as day "
        "from core.failures where in_window"
    )
    whole.close()

    def count(group, after, days):
        is_within = pl.col("day").is_between(after, after + timedelta(days), closed="right")
        return len(failures.filter(is_within, group_id=group))

    for known in range(first, (ends - opens).days + 1 - min(forecasts.HORIZONS) + 1, step):
        as_of = opens + timedelta(known - 1)
        night = build(folder, as_of=as_of, until="core")
        context = Context(night.connection, night.project, map)
        _, made = next(forecasts.run(context))
        for row in made.join(context.groups.select("group_id", "level"), on="group_id").iter_rows(named=True):
            group, days = row["group_id"], row["horizon_days"]
            if days <= min(known, (ends - as_of).days) and count(group, as_of - timedelta(known), known):
                yield {
                    **{name: row[name] for name in ("level", "horizon_days", "expected", "lower", "upper")},
                    "actual": count(group, as_of, days),
                    "last_period": count(group, as_of - timedelta(days), days),
                }
        night.close()


def scores(tests, *by):
    miss, plain = pl.col("expected") - pl.col("actual"), pl.col("last_period") - pl.col("actual")
    return (
        tests.group_by(*by)
        .agg(
            forecasts=pl.len(),
            coverage=pl.col("actual").is_between("lower", "upper").mean(),
            mae=miss.abs().mean(),
            last_period_mae=plain.abs().mean(),
            rmse=(miss**2).mean().sqrt(),
            last_period_rmse=(plain**2).mean().sqrt(),
        )
        .sort(*by)
    )


def main(data=Path(__file__).parents[3] / "shared" / "data"):
    rows = []
    for name, dates in LOGS.items():
        with tempfile.TemporaryDirectory() as folder:
            rows += [{"log": name, **row} for row in rolling(Path(folder), *getattr(real_logs, name)(data), *dates)]
    tests = pl.DataFrame(rows).with_columns(pooled=pl.lit("all"))
    with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=160, float_precision=3, tbl_hide_dataframe_shape=True):
        for by in (("log", "horizon_days"), ("horizon_days",), ("level",), ("pooled",)):
            print(scores(tests, *by))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
