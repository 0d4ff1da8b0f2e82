"""The life distributions, called laws in names and settings. Each subclass of `Law` in this package is discovered."""

import importlib
import pkgutil

import numpy as np
from numpy.typing import ArrayLike

from pipeline.life.laws.base import Law

__all__ = ["LAWS", "Law", "law_named", "make_law"]


def _discover() -> dict[str, type[Law]]:
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    return {law.name: law for law in sorted(Law.__subclasses__(), key=lambda law: (len(law.parameter_names), law.name))}


LAWS = _discover()


def law_named(name: str) -> type[Law]:
    if name not in LAWS:
        raise ValueError(f'There is no law "{name}". Choose from: {", ".join(LAWS)}.')
    return LAWS[name]


def make_law(name: str, /, **parameters: ArrayLike) -> Law:
    """A distribution by name. Parameters are numbers, or arrays that broadcast with the ages."""
    law = law_named(name)
    if set(parameters) != set(law.parameter_names):
        given = ", ".join(parameters) or "nothing"
        raise ValueError(f"The {name} distribution takes {' and '.join(law.parameter_names)}, but was given {given}.")
    values = {}
    for key, value in parameters.items():
        try:
            array = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            raise ValueError(f"The {name} distribution's {key} must be a number, not {value!r}.") from None
        is_signed = key in law.signed_parameters
        if not np.all(np.isfinite(array) & (is_signed | (array > 0))):
            wanted = "a finite number" if is_signed else "a finite number above zero"
            raise ValueError(f"The {name} distribution's {key} must be {wanted}.")
        values[key] = array if array.ndim else float(array)
    return law(**values)
