"""Line and bar charts. Coordinates are in per cent, so the SVG stretches to any width."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Literal

from pipeline.report.page.axes import Axis
from pipeline.report.page.links import marked
from pipeline.report.tones import Tone

Values = Iterable[float | None]


@dataclass(frozen=True)
class Series:
    """`colour` is a CSS class. A band runs from `y` to `upper`. An unknown value leaves a gap."""

    shape: Literal["line", "dashes", "trace", "steps", "band", "dots", "columns"]
    x: Iterable[float]
    y: Values
    label: str | None = None
    colour: str = "c1"
    upper: Values = ()
    tooltips: Iterable[str] | None = None


@dataclass(frozen=True)
class Plot:
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]

    def points(self, series: Series) -> Iterator[tuple[float, float, str]]:
        """Each point's distance from the left and from the top, and its tooltip."""
        x = list(series.x)
        for at, value, tooltip in zip(x, series.y, series.tooltips or [""] * len(x), strict=True):
            if value is not None:
                yield round(self.x.position(at), 2), round(100 - self.y.position(value), 2), tooltip

    def path(self, series: Series) -> str:
        rows = zip(series.x, series.y, *([series.upper] if series.shape == "band" else []), strict=True)
        runs = (list(run) for has_gap, run in groupby(rows, lambda row: None in row) if not has_gap)
        return "".join(self._outline(series.shape, run) for run in runs)

    def _outline(self, shape: str, run: list[tuple]) -> str:
        corners = [row[:2] for row in run] + [(row[0], row[2]) for row in reversed(run) if shape == "band"]
        places = [(self.x.position(x), min(max(100 - self.y.position(y), -500), 600)) for x, y in corners]
        step = "H{:.1f}V{:.1f}" if shape == "steps" else "L{:.1f} {:.1f}"
        return "M{:.1f} {:.1f}".format(*places[0]) + "".join(step.format(*place) for place in places[1:])


@dataclass(frozen=True)
class Bar:
    """`mark` is a tick across the bar, such as the plan; `bounds` is an error bar."""

    label: str
    value: float
    text: str
    tone: Tone = "plain"
    mark: float | None = None
    bounds: tuple[float, float] | None = None
    full_label: str | None = None


@dataclass(frozen=True)
class Bars:
    title: str
    bars: Sequence[Bar]

    def position(self, value: float) -> float:
        longest = max(max(bar.value, bar.mark or 0, *(bar.bounds or ())) for bar in self.bars)
        return round(100 * max(value, 0) / longest, 1) if longest > 0 else 0


def bars(title: str, found: Iterable[Bar]) -> Bars | None:
    """None for fewer than two bars. A prefix that all the labels share moves into the title."""
    drawn = list(found)
    if len(drawn) < 2:
        return None
    shared = drawn[0].label
    while shared and not all(bar.label.startswith(f"{shared} / ") for bar in drawn):
        shared = shared.rpartition(" / ")[0]
    if not shared:
        return Bars(title, drawn)
    shortened = [replace(bar, label=bar.label.removeprefix(f"{shared} / "), full_label=bar.label) for bar in drawn]
    return Bars(f"{title} ({marked(shared, '')})", shortened)
