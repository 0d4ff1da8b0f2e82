"""Text for a row's `reason` and for notices."""

from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

_MOST_NAMED = 5


def sentences(*parts: str | None) -> str | None:
    """Those that are given, each once; None if none is."""
    return " ".join(dict.fromkeys(filter(None, parts))) or None


def joined(*parts: pl.Expr) -> pl.Expr:
    """The sentences that are not NULL; NULL if all are."""
    return pl.concat_str(parts, separator=" ", ignore_nulls=True).replace("", None)


def reason_from(*cases: tuple[pl.Expr, str | pl.Expr]) -> pl.Expr:
    """Each case is a condition and its sentence. NULL where none holds."""
    return joined(*(pl.when(holds).then(pl.lit(words) if isinstance(words, str) else words) for holds, words in cases))


def figure(value: pl.Expr, digits: int = 6) -> pl.Expr:
    """A number for a sentence."""
    return value.round_sig_figs(digits).cast(pl.String).str.strip_suffix(".0")


def some_of(names: Iterable[str]) -> str:
    """The first few, quoted."""
    unique = list(dict.fromkeys(names))
    rest = len(unique) - _MOST_NAMED
    return ", ".join(f'"{name}"' for name in unique[:_MOST_NAMED]) + (f" and {rest:,} more" if rest > 0 else "")


def parameters_text(parameters: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {float(value):.6g}" for name, value in parameters.items())
