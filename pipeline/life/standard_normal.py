"""The standard normal law, which three life laws are built on."""

from typing import Any

import numpy as np
from scipy import special


def log_normal_density(z: Any) -> Any:
    return -0.5 * z * z - 0.5 * np.log(2 * np.pi)


def normal_hazard(z: Any) -> Any:
    """φ(z) / Φ(-z), precise in both tails."""
    return np.sqrt(2 / np.pi) / special.erfcx(z * np.sqrt(0.5))


def log_survival_and_hazard(z: Any) -> tuple[Any, Any]:
    """ln Φ(-z) and φ(z) / Φ(-z) from one special function, precise in both tails."""
    scaled, bell = special.erfcx(np.abs(z) * np.sqrt(0.5)) / 2, np.exp(-0.5 * z * z)
    is_old, tail = z > 0, scaled * bell
    log_survival = np.where(is_old, np.log(scaled) - 0.5 * z * z, np.log1p(-tail))
    return log_survival, np.where(is_old, 1 / scaled, bell / (1 - tail)) / np.sqrt(2 * np.pi)
