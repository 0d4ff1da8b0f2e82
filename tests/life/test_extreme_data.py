import duckdb
import numpy as np
import polars as pl
import pytest

from pipeline import fit_lives
from pipeline.analyses.life.curves import KAPLAN_MEIER, LIFE_CURVES, LIFE_TABLES
from pipeline.analyses.life.fits import FIT_PARAMETERS, FITS

TABLES = {
    "fits": FITS,
    "parameters": FIT_PARAMETERS,
    "curves": LIFE_CURVES,
    "kaplan_meier": KAPLAN_MEIER,
    "life_tables": LIFE_TABLES,
}


def odd_group(rng):
    """Legal lives that no sound log would hold: absurd units and counts, heavy ties, gaps in the risk set."""
    n = rng.choice([1, 2, 3, 6, 25, 120])
    age = np.exp(rng.normal(0, rng.choice([1e-9, 0.02, 1, 12]), n))
    if rng.random() < 0.3:
        age = np.ceil(age * 2)
    failed = rng.random(n) < rng.choice([0.1, 0.6, 1])
    entry = age * rng.choice([0.3, 0.999], n) * (rng.random(n) < rng.choice([0, 0, 0.5, 1]))
    is_interval = failed & (rng.random(n) < rng.choice([0, 0, 0, 0.5, 1]))
    upper = np.where(is_interval, age * rng.choice([1.001, 2, 1e3], n), np.nan)
    age = np.where(is_interval & (rng.random(n) < 0.3), 0, age)
    unit, count = (
        10.0 ** rng.choice([-200, -9, 0, 0, 0, 12, 200]),
        rng.choice([1, 1, 1, 7, 10**9], n) ** rng.integers(2),
    )
    columns = {
        "age": age * unit,
        "failed": failed,
        "entry_age": entry * unit,
        "age_upper": upper * unit,
        "count": count,
    }
    return pl.DataFrame(columns)


def check_odd_groups(seed, n_groups):
    rng = np.random.default_rng(seed)
    found = fit_lives(pl.concat(odd_group(rng).with_columns(group_id=n) for n in range(n_groups)), by="group_id")
    for name, table in TABLES.items():
        rows = getattr(found, name)
        assert not rows.select(table.grain).is_duplicated().any(), name
        for check in table.checks:
            assert duckdb.from_arrow(rows.to_arrow()).filter(f"not ({check})").fetchall()[:1] == [], (name, check)
    unexplained = found.fits.filter(pl.col("reason").is_null()).select(
        "mean_life_upper", "b10_life_lower", "gof_p", "aicc"
    )
    assert unexplained.null_count().row(0) == (0, 0, 0, 0)
    assert found.fits.filter(pl.col("status") != "ok")["mean_life"].is_null().all()
    return found


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_odd_groups_raise_nothing_and_break_no_check_of_the_warehouse():
    assert (check_odd_groups(0, 40).fits["status"] == "ok").mean() > 0.4
