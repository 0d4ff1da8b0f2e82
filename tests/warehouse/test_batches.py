"""A large project is built in batches, which must not affect its tables."""

import duckdb
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from pipeline.examples import write_examples
from pipeline.warehouse import building
from pipeline.warehouse.models import models_in
from pipeline.warehouse.previous_events import with_previous_events
from tests.warehouse.builds import core, grains_checked

BY_WINDOWS = """
select
    *,
    lag(kind) over in_order as kind_before,
    lag(ticks) over in_order as ticks_before,
    lag(ends) over in_order as ends_before,
    lag(ends_at) over in_order as ends_at_before,
    lag(shift) over in_order as shift_before,
    lag(spread) over in_order as spread_before,
    row_number() over in_order as life_number,
    max(ends) over earlier as resumes,
    max(ends) filter (kind = 0) over earlier as restored
from events
window
    in_order as (partition by group_number, asset_id order by place),
    earlier as (in_order rows between unbounded preceding and 1 preceding)
order by place
"""


def test_small_batches_give_the_tables_of_one(tmp_path, monkeypatch, example):
    whole = example("locomotive")
    monkeypatch.setattr(building, "ROWS_IN_BATCH", whole.one("select count(*) from core.failures") // 2)
    folder = next(folder for folder in write_examples(tmp_path) if folder.name == "locomotive")
    with grains_checked():
        batched = core(folder)
    for model in models_in("core"):
        query = f"select columns(lambda name: name <> 'load_id') from {model.name} order by all"
        assert_frame_equal(batched.frame(query), whole.frame(query), check_exact=True)


def test_stated_lives_are_built_once_whatever_the_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(building, "ROWS_IN_BATCH", 1)
    files = {
        "lives.csv": "asset_type,age\nrelay,7\nrelay,0\nbus,9\nlamp,4\n",
        "log.csv": "asset,asset_type,failed_at\n1,bus,2024-01-01\n1,bus,2024-01-02\n2,tram,2024-01-02\n",
    }
    built = core(tmp_path, files)
    stated = built.rows("select asset_type, age from core.lifetimes where asset is null order by all")
    assert stated == [("bus", 9), ("lamp", 4), ("relay", 7)]
    assert built.rows("select failure_id, asset from core.failures order by all") == [(1, "1"), (2, "1"), (3, "2")]


@pytest.mark.parametrize("n", [0, 1, 500])
def test_previous_events_are_those_of_window_functions(n):
    rng = np.random.default_rng(n)
    events = pl.DataFrame(
        {
            "group_number": rng.integers(1, 9, n),
            "asset_id": rng.integers(1, 12, n),
            "kind": rng.integers(0, 4, n),
            # Instants before 1970 are negative.
            "ends": rng.integers(-(2**60), 2**60, n),
            "ends_at": rng.integers(0, 10**15, n).astype("datetime64[us]"),
            "shift": rng.random(n),
            "spread": rng.random(n),
            "ticks": pl.Series(np.where(rng.random(n) < 0.2, np.nan, rng.random(n)), nan_to_null=True),
        }
    )
    events = events.sort("group_number", "asset_id").with_row_index("place")
    with duckdb.connect() as connection:
        connection.register("events", events)
        assert_frame_equal(with_previous_events(events), connection.sql(BY_WINDOWS).pl(), check_dtypes=False)
