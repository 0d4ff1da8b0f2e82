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


def mean_life(columns, **arguments):
    """Of lives of 10 and 30, by the exponential distribution: the time observed over the failures."""
    frame = pd.DataFrame({"age": [10, 30]} | columns)
    return fit_lives(frame, laws="exponential", **arguments).best["mean_life"].tolist()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        *(({name: [1, 0]}, 40) for name in ("Failed", "is_failed", "Event", "event", "Отказ")),
        ({"Failed": ["Yes", "No"]}, 40),
        ({"Event": ["failure", "suspension"]}, 40),
        ({"Censored": [False, False]}, 20),
        ({"Censored": [True, False], "Event": [1, 1]}, 20),
        ({"Entry Age": [4, 6]}, 15),
        ({"Count": [3, 1]}, 15),
        ({"failed": [1, 1], "Event": [1, 0], 7: [0, 0]}, 20),
    ],
)
def test_columns_are_known_by_the_names_that_files_may_have(columns, expected):
    assert mean_life(columns) == pytest.approx([expected])


def test_ages_are_known_by_those_names_too():
    frame = pl.DataFrame({"Lifetime": [1.0], "Upper bound": [2.0]})
    assert fit_lives(frame, laws="exponential").best["mean_life"][0] == pytest.approx(1 / np.log(2))


@pytest.mark.filterwarnings("error")
def test_a_column_that_the_call_names_is_read_only_as_that():
    assert mean_life({"Event": [0, 1]}, by="Event") == pytest.approx([10, 30])
    assert mean_life({"Event": [3, 1]}, count="Event") == pytest.approx([15])


@pytest.mark.parametrize(
    "columns",
    [
        {"Status": [0, 1]},
        {"No": [1, 2]},
        {"Event": ["leak", "crack"]},
        {"Failed": pd.to_datetime(["2023-01-05", "2023-02-05"])},
        {"Entry": [101, 102]},
        {"Entry, thousand km": [1, 2]},
    ],
)
def test_a_column_that_may_mean_something_else_is_left_with_a_warning(columns):
    with pytest.warns(UserWarning, match=f'"{next(iter(columns))}" was not used'):
        assert mean_life(columns) == pytest.approx([20])
