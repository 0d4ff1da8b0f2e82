"""The temperature factor of a parts-count prediction."""

from collections.abc import Sequence


def temperature_factor(celsius: float, bands: Sequence[tuple[float, float, float]]) -> float:
    """`bands` are sorted (from, to, factor). A temperature on a boundary belongs to the lower band."""
    for low, high, factor in bands:
        if low <= celsius <= high:
            return factor
    raise ValueError(f"The handbook's coefficients cover {bands[0][0]:g} to {bands[-1][1]:g} °C, not {celsius:g}.")
