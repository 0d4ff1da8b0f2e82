"""Name matching: normalised keys, and suggestions for misspelled names."""

import difflib
from collections.abc import Iterable
from functools import lru_cache

import polars as pl

from pipeline.notices import Message

# Lower-case Cyrillic letters, and the Latin ones that they or their capitals look like.
_CYRILLIC = "авеёкмнорстухі"
_LATIN = "abeekmhopctyxi"


def name_keys(names: pl.Series) -> pl.Series:
    """A key for each name that ignores case, spaces, Cyrillic look-alikes of Latin letters and a trailing `.0`."""
    return (
        names.str.normalize("NFKC")
        .str.to_lowercase()
        .str.replace_all(r"[\s\u200b\ufeff]+", "")
        .str.replace(r"^(\d+)[.,]0+$", "${1}")
        .str.replace_many(list(_CYRILLIC), list(_LATIN))
    )


def folded(texts: pl.Series) -> pl.Series:
    """Each text in lower case, with single spaces, and with Latin letters for their Cyrillic look-alikes."""
    plain = texts.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"\s+", " ").str.strip_chars()
    return plain.str.replace_many(list(_CYRILLIC), list(_LATIN))


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    return str(name_keys(pl.Series([name]))[0])


def nearest(name: str, valid: Iterable[str]) -> Message:
    """A sentence that suggests the valid name closest to a wrong one, or else lists a few."""
    names = sorted(valid)
    if close := difflib.get_close_matches(name, names, n=1, cutoff=0.5):
        return Message("did_you_mean", name=close[0])
    return Message("choose_from", names=names) if names else Message("nothing_to_choose")
