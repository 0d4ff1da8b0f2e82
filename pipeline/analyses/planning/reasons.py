"""A row's `reason`: the sentences that apply to it."""

import polars as pl


def reason_from(*cases: tuple[pl.Expr, str | pl.Expr]) -> pl.Expr:
    """Each case is a condition and its sentence. NULL where none holds."""
    sentences = [pl.when(holds).then(pl.lit(words) if isinstance(words, str) else words) for holds, words in cases]
    return pl.concat_str(sentences, separator=" ", ignore_nulls=True).replace("", None)


def figure(value: pl.Expr, digits: int = 6) -> pl.Expr:
    """A number for a sentence."""
    return value.round_sig_figs(digits).cast(pl.String).str.strip_suffix(".0")


def some_of(names: list[str]) -> str:
    shown = ", ".join(f'"{name}"' for name in names[:5])
    return shown if len(names) <= 5 else f"{shown} and {len(names) - 5} more"
