"""Runs simulated logs through the real pipeline, each replicate as an asset type, and compares figures with aims."""

import tempfile
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from tests.projects import build

YEAR = 8760
START = datetime(2010, 1, 1)
CONCLUSIONS = "life.conclusions.analysis"


@dataclass(frozen=True)
class Figure:
    """A measured figure and the range that it must lie in. With no range it is only reported."""

    name: str
    value: float
    at_least: float = -np.inf
    at_most: float = np.inf
    style: str = ".1%"

    @property
    def is_met(self):
        return self.at_least <= self.value <= self.at_most

    def __str__(self):
        limits = (("at least", self.at_least), ("at most", self.at_most))
        aim = ", ".join(f"{words} {limit:{self.style}}" for words, limit in limits if np.isfinite(limit))
        return f"{self.name:72}{self.value:>8{self.style}}  {aim}{'' if self.is_met else '  MISSED'}"


@contextmanager
def project(frames, toml="", analyses=(CONCLUSIONS,)):
    """A built project, from frames by file name."""
    with tempfile.TemporaryDirectory() as folder:
        files = {name: frame.write_csv(datetime_format="%Y-%m-%d %H:%M:%S").encode() for name, frame in frames.items()}
        with closing(build(Path(folder), files, toml, analyses=list(analyses))) as built:
            yield built


def conclusions(built):
    """The asset types' rows of mart.group_reliability. An asset type `cell/7` is a replicate of `cell`."""
    return built.frame(
        "select *, split_part(asset_type, '/', 1) as cell from mart.group_reliability where level = 'asset'"
    )


def times(hours):
    """Hours since `START` as timestamps."""
    return pl.Series(np.datetime64(START, "ms") + (np.asarray(hours) * 3.6e6).astype("timedelta64[ms]"))


def window(first_hour, last_hour):
    """The project file's lines for a log that is complete between these hours since `START`: whole days."""
    first, last = (START + timedelta(hours=hours) for hours in (first_hour, last_hour - 24))
    return f"observed_from = {first:%Y-%m-%d}\nas_of = {last:%Y-%m-%d}\n"


def covers(name, truth):
    """Whether a column's interval holds the truth. One missing limit is unbounded; two are no interval."""
    lower, upper = pl.col(f"{name}_lower"), pl.col(f"{name}_upper")
    is_given = lower.is_not_null() | upper.is_not_null()
    return is_given & (lower.fill_null(-np.inf) <= truth) & (upper.fill_null(np.inf) >= truth)


def share(frame, condition):
    return frame.select(condition.fill_null(False).mean()).item()


def assert_met(figures):
    """For the small seeded versions in the tests."""
    figures = list(figures)
    assert figures
    assert [str(figure) for figure in figures if not figure.is_met] == []
