"""The classic data sets beside the checkout, as rows of a file of lifetimes, with R's answers."""

import json

import polars as pl

_FAILED = {
    "locomotivecontrol": pl.col("event") == "Failed",
    "fan": pl.col("event") == "Fail",
    "bearingcage": pl.col("event") == "Failed",
    "shockabsorber": pl.col("event") == "Failure",
    "shockabsorber_mode1": pl.col("mode") == "Mode1",
    "shockabsorber_mode2": pl.col("mode") == "Mode2",
    "deviceg": pl.col("mode") != "Suspended",
    "deviceg_surge": pl.col("mode") == "Surge",
    "deviceg_wearout": pl.col("mode") == "Wearout",
    "turbine": pl.col("event") != "Right",
    "heatexchanger": pl.col("event") != "Right",
    "power_transformer": pl.col("event") == 1,
    "circuit_breaker": pl.col("event") == 1,
}


def answers(shared_data):
    return json.loads((shared_data / "life" / "expected.json").read_text())


def cases(shared_data):
    """Each case's rows, and its expected figures by distribution."""
    expected = answers(shared_data)
    for name, case in (expected["survreg"] | expected["left_truncated"]).items():
        rows = pl.read_csv(shared_data / "life" / case["file"], infer_schema_length=None)
        age, upper = pl.nth(0), pl.lit(None)
        if name in ("turbine", "heatexchanger"):
            upper = pl.when(pl.col("event") != "Right").then(pl.nth(int(name == "heatexchanger")))
            age = pl.when(pl.col("event") == "Left").then(0).otherwise(age)
        lives = rows.select(
            asset_type=pl.lit(name),
            age=age.cast(pl.Float64),
            failed=_FAILED.get(name, pl.lit(True)),
            entry_age=(pl.col("entry") if "entry" in rows.columns else pl.lit(0)).cast(pl.Float64),
            age_upper=upper.cast(pl.Float64),
            count=(pl.col("count") if "count" in rows.columns else pl.lit(1)).cast(pl.Int64),
        )
        yield name, lives, case.get("fits") or {"weibull": case["weibull"]}
