"""The standard normal law, which three life laws are built on."""

from typing import Any

import numpy as np
from scipy import special


def log_normal_density(z: Any) -> Any:
    return -0.5 * z * z - 0.5 * np.log(2 * np.pi)


def normal_hazard(z: Any) -> Any:
    """φ(z) / Φ(-z), precise in both tails."""
    return np.sqrt(2 / np.pi) / special.erfcx(z * np.sqrt(0.5))
