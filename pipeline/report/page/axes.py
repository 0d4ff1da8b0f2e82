"""Chart axes: their ranges, scales and ticks."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from pipeline.report.translations import Translator


@dataclass(frozen=True)
class Axis:
    """`low` and `high` are data values. `transform` is the scale: `math.log` for a logarithmic axis."""

    low: float
    high: float
    ticks: Sequence[tuple[float, str]]
    title: str = ""
    transform: Callable[[float], float] = float

    def position(self, value: float) -> float:
        """In per cent of the axis, from its low end."""
        low = self.transform(self.low)
        return 100 * (self.transform(value) - low) / (self.transform(self.high) - low)


def linear(tr: Translator, values: Iterable[float | None], is_whole: bool = False) -> Axis:
    """Includes zero, and ends on ticks."""
    known = [0, *(value for value in values if value is not None)]
    marks = _round_ticks(min(known), max(known), 1 if is_whole else 0)
    return Axis(marks[0], marks[-1], [(mark, _tick_label(tr, mark)) for mark in marks])


def from_zero(tr: Translator, values: Iterable[float], title: str) -> Axis:
    """Linear, from zero to exactly the largest value."""
    high = max(values) or 1
    return Axis(0, high, [tick for tick in linear(tr, [high]).ticks if tick[0] <= high * (1 + 1e-9)], title)


def percent(tr: Translator, values: Iterable[float | None] = (0,)) -> Axis:
    """In per cent, from a tick below the smallest value up to 100."""
    gaps = _round_ticks(0, max((1 - value for value in values if value is not None), default=0) or 0.01, 0)
    gaps = [0, 0.25, 0.5, 0.75, 1] if gaps[-1] > 0.6 else gaps
    return Axis(1 - gaps[-1], 1, [(1 - gap, tr.exact_percent(1 - gap)) for gap in gaps])


def logarithmic(tr: Translator, values: Sequence[float], title: str) -> Axis:
    low, high = min(values) / 1.2, max(values) * 1.2
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for steps in ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,)):
        marks = [step * 10.0**power for power in powers for step in steps if low <= step * 10.0**power <= high]
        if len(marks) <= 5:
            break
    marks = marks[:: math.ceil(len(marks) / 5) or 1]
    return Axis(low, high, [(mark, _tick_label(tr, mark)) for mark in marks], title, math.log)


def weibull_probability(tr: Translator, failed_shares: Sequence[float]) -> Axis:
    """The scale ln(−ln(1 − F)), on which a Weibull distribution is a straight line against log age."""
    marks = (1e-7, 1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.1, 0.5, 0.9, 0.9999)
    low = max((mark for mark in marks if mark < min(failed_shares)), default=min(failed_shares) / 2)
    high = min((mark for mark in marks if mark > max(failed_shares)), default=max(failed_shares))
    ticks = [(mark, tr.exact_percent(mark)) for mark in marks]
    return Axis(low, high, [tick for tick in ticks if low <= tick[0] <= high], "", _log_hazard)


def age_title(tr: Translator, unit: str | None, phrase: str = "axis.age") -> str:
    return ", ".join(filter(None, (tr(phrase), tr.unit(unit))))


def rate_base(typical_rate: Any) -> int:
    """The power of 1,000 to multiply rates by, so that a typical one is at least 0.1."""
    return int(1000 ** max(math.ceil(math.log(0.1 / typical_rate, 1000)), 0))


def month_number(month: date) -> int:
    return 12 * month.year + month.month - 1


def monthly(tr: Translator, months: Sequence[date]) -> Axis:
    """Its values are those of `month_number`."""
    start, end = month_number(min(months)), month_number(max(months))
    steps = (1, 2, 3, 6, 12, 24, 60, 120)
    step = next((step for step in steps if (end - start) / step < (4 if step < 12 else 6)), 600)
    ticks = [
        (float(at), str(at // 12) if step >= 12 else tr.month(date(at // 12, at % 12 + 1, 1)))
        for at in range(start, end + 1)
        if at % step == 0
    ]
    return Axis(start - 0.5, end + 0.5, ticks)


def months_of_year(tr: Translator) -> Axis:
    """Its values run from 0 for January."""
    return Axis(-0.5, 11.5, [(float(at), name) for at, name in enumerate(tr("calendar.months").split()) if at % 2 == 0])


def _log_hazard(failed_share: float) -> float:
    return math.log(-math.log1p(-min(max(failed_share, 1e-300), 1 - 1e-16)))


def _round_ticks(low: float, high: float, least_step: float) -> list[float]:
    span = high - low or abs(high) or 1
    power = 10.0 ** math.floor(math.log10(span / 5))
    step = max(next(power * factor for factor in (1, 2, 5, 10) if span / (power * factor) <= 5 + 1e-9), least_step)
    start = math.floor(low / step + 1e-9)
    return [at * step for at in range(start, max(math.ceil(high / step - 1e-9), start + 1) + 1)]


def _tick_label(tr: Translator, mark: float) -> str:
    return tr("word.millions", value=tr.exact(mark / 1e6)) if 1e6 <= mark < 1e10 else tr.exact(mark)
