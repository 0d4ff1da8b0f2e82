import numpy as np
import polars as pl

from tests import real_logs
from tests.projects import build


def test_on_the_real_logs_intervals_cover_and_the_error_is_below_the_naive_forecasts(real_log, shared_data, tmp_path):
    query = "from mart.forecast_backtests"
    elevators = build(tmp_path, *real_logs.elevators(shared_data), analyses=["maintenance.forecasts"])
    tests = pl.concat([elevators.frame(query), real_log("exhausters").query(query), real_log("subway").query(query)])
    for days in (30, 90):
        expected, lower, upper, naive, actual = (
            tests.filter(horizon_days=days).select("expected", "lower", "upper", "last_period", "actual").to_numpy().T
        )
        assert 0.8 <= np.mean((lower <= actual) & (actual <= upper)) <= 0.97
        assert np.mean((expected - actual) ** 2) < np.mean((naive - actual) ** 2)
