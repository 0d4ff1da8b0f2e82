"""Parts-count prediction of an assembly's failure rate."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray


def temperature_factor(celsius: float, bands: Sequence[tuple[float, float, float]]) -> float:
    """`bands` are sorted (from, to, factor). A temperature on a boundary belongs to the lower band."""
    for low, high, factor in bands:
        if low <= celsius <= high:
            return factor
    raise ValueError(f"The handbook's coefficients cover {bands[0][0]:g} to {bands[-1][1]:g} °C, not {celsius:g}.")


def part_rates(
    count: ArrayLike, rate: ArrayLike, environment: float, temperature: ArrayLike, load: ArrayLike
) -> NDArray:
    """What each line of a parts list adds to the assembly's rate, the parts being in series."""
    return np.asarray(count, dtype=float) * np.asarray(rate) * environment * np.asarray(temperature) * np.asarray(load)
