import numpy as np
import pandas as pd
import polars as pl
import pytest

from pipeline import fit_lives

ROWS = {
    "maker": ["b", "a", None, "a", "b"],
    "hours": [10, 20, 5, 60, 30],
    "event": [1, 1, 0, 1, 0],
    "note": [1, "x", 2, 3, 4],
}


def test_a_pandas_frame_gives_pandas_frames_by_group():
    found = fit_lives(pd.DataFrame(ROWS, index=[9, 8, 7, 6, 5]), by="maker", age="hours", failed="event")
    assert isinstance(found.curves, pd.DataFrame)
    assert found.best[["maker", "law"]].values.tolist() == [["a", "exponential"], ["b", "exponential"]]
    assert found.best["mean_life"].tolist() == pytest.approx([40, 40])
    assert set(found.fits[found.fits["maker"].isna()]["status"]) == {"no_failures"}
    assert "exponential" in repr(found)


def test_a_polars_frame_may_have_several_group_columns_of_any_name():
    frame = pl.DataFrame(
        {"group": [1, 1, 2], "^site.*$ ": ["x", "y", "x"], "age": [2.0, 4.0, 8.0], "count": [1, None, 3]}
    )
    best = fit_lives(frame, by=["group", "^site.*$ "]).best
    assert best.select("group", "n_lives").rows() == [(1, 1), (1, 1), (2, 3)]
    assert best["mean_life"].to_list() == pytest.approx([2, 4, 8])


@pytest.mark.parametrize(
    ("columns", "arguments", "message"),
    [
        ({"ages": [1]}, {}, 'no column "age". Did you mean "ages"'),
        ({"age": [1]}, {"by": "maker"}, 'no column "maker"'),
        ({"age": [1]}, {"laws": ["weibul"]}, 'no law "weibul"'),
        ({"age": [1]}, {"laws": []}, "laws is empty"),
        ({"age": [1, np.nan]}, {}, 'Row 1 .* "age" is empty'),
        ({"age": [1, -2]}, {}, "Row 1 .* zero or more"),
        ({"age": ["1,5"]}, {}, "must be numbers"),
        ({"age": [1], "failed": ["Censored"]}, {}, "'Censored', but must be true, false, 1 or 0"),
        ({"age": [1], "failed": [2]}, {}, "must be true, false"),
        ({"age": [1], "count": [0.5]}, {}, "whole number"),
        ({"age": [1], "status": ["x"], "failed": [1]}, {"by": "status"}, "Rename that group column"),
        ({"age": []}, {}, "no rows"),
    ],
)
def test_a_wrong_frame_is_refused_with_the_remedy(columns, arguments, message):
    with pytest.raises(ValueError, match=message):
        fit_lives(pd.DataFrame(columns), **arguments)


def test_a_wrong_call_is_refused():
    with pytest.raises(TypeError, match='Did you mean "entry_age"'):
        fit_lives(pl.DataFrame({"age": [1]}), entry="start")
    with pytest.raises(TypeError, match="not a list"):
        fit_lives([1, 2])


def test_what_is_left_out_is_said():
    with pytest.warns(UserWarning, match="zero length were left out: 2"):
        assert fit_lives(pl.DataFrame({"age": [0, 4], "count": [2, 1]})).best["n_lives"][0] == 1
    with pytest.warns(UserWarning, match='"event" was not used'):
        fit_lives(pl.DataFrame({"age": [3, 4], "event": [0, 1]}))
