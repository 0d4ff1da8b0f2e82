"""Life tables: survival, density and hazard by band of age, by the actuarial method."""

from dataclasses import dataclass

import numpy as np

from pipeline.life.laws.base import Array
from pipeline.life.lives import Lives
from pipeline.life.ragged import Flags, Ragged

_BANDS = 12
_MOST_GIVEN_BANDS = 60
_ROUND_WIDTHS = np.array([1, 2, 2.5, 5, 10])


@dataclass(frozen=True)
class LifeTable:
    """A value for each band. A band runs from its `starts`, not included, to its value in `ends`."""

    ends: Ragged
    starts: Array
    entering: Array
    late_entries: Array
    failures: Array
    censored: Array
    at_risk: Array
    survival: Array
    density: Array
    hazard: Array
    restricted_mean: Array


def band_ends(lives: Lives, is_grouped: Flags) -> Ragged:
    """The data's own bands where they came as counts, else about a dozen of a round width. Takes tallied lives."""
    oldest, ends = lives.oldest, []
    for group, rows in enumerate(lives.failures.slices):
        ages, counts = lives.failures.values[rows], lives.failures.weights[rows]
        if not len(ages):
            ends.append(ages)
        elif len(ages) <= _MOST_GIVEN_BANDS and is_grouped[group]:
            ends.append(np.union1d(ages, oldest[group]))
        else:
            width = _given_width(ages, counts, oldest[group]) or _round_width(oldest[group])
            steps = width * np.arange(1, np.ceil(oldest[group] / width - 1e-9))
            # Rounded so that an age of 0.3 is not beyond the end of the third band of 0.1.
            ends.append(np.append([float(f"{end:.12g}") for end in steps], oldest[group]))
    values = np.concatenate(ends)
    return Ragged(values, np.ones_like(values), np.array([len(part) for part in ends]))


def _given_width(ages: Array, counts: Array, oldest: float) -> float | None:
    width = ages[0]
    if oldest > _MOST_GIVEN_BANDS * width or counts.sum() < 3 * len(ages):
        return None
    return width if np.allclose(ages / width, np.round(ages / width), rtol=1e-9) else None


def _round_width(oldest: float) -> float:
    widths = _ROUND_WIDTHS * 10 ** np.floor(np.log10(oldest / _BANDS))
    return widths[np.searchsorted(widths, oldest / _BANDS * (1 - 1e-9))]


@np.errstate(all="ignore")
def life_table(lives: Lives, ends: Ragged) -> LifeTable:
    """Takes tallied exact ages. A unit that leaves or enters inside a band is at risk for half of it.

    Without censoring this is P = survivors / N, f = n / (N Δt) and λ = n / (Δt · mean survivors of both ends).
    """
    is_first = np.isin(np.arange(len(ends.values)), ends.starts)
    starts = ends.holding(np.where(is_first, 0, np.roll(ends.values, 1)))
    failed_before, left_before, entered_before = (
        ages.weight_below(starts, "right") for ages in (lives.failures, lives.survivors, lives.entries)
    )
    entering = ends.spread(lives.n_lives - lives.entries.count) + entered_before - failed_before - left_before
    failures = lives.failures.weight_below(ends, "right") - failed_before
    late_entries = lives.entries.weight_below(ends) - entered_before
    withdrawn = lives.survivors.weight_below(ends) - left_before
    at_risk = np.maximum(entering + (late_entries - withdrawn) / 2, failures)

    share, width = np.where(at_risk > 0, failures / at_risk, 0), ends.values - starts.values
    survival = np.exp(ends.running(np.log1p(-share)))
    before = np.where(is_first, 1, np.roll(survival, 1))
    is_seen = np.where(entering + late_entries > 1e-7, 1, np.nan)
    return LifeTable(
        ends,
        starts.values,
        entering,
        late_entries,
        failures,
        censored=lives.survivors.weight_below(ends, "right") - left_before,
        at_risk=at_risk,
        survival=is_seen * survival,
        density=is_seen * before * share / width,
        hazard=is_seen * share / (width * (1 - share / 2)),
        restricted_mean=ends.running(is_seen * width * (before + survival) / 2),
    )
