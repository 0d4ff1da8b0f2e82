"""Parsing identifiers, flags and missing values."""

import re
import unicodedata
from collections.abc import Callable
from functools import cache
from typing import Any

import polars as pl

from pipeline.schema.vocabulary import words

# A longer text is no date and no duration.
MAX_VALUE_LENGTH = 80
# What programs write where a time is not known.
_PLACEHOLDER_TIME = (
    r"^(0000-00-00|00\.0[01]\.|0001-01-01|01\.01\.(0001|1900)|1899-12-3|3[01]\.12\.(1899|9999)|1900-01-01|9999-|0$)"
)


def map_distinct(text: pl.Series, read: Callable[[str], Any], dtype: pl.DataType) -> pl.Series:
    """Applies a function once to each distinct value."""
    distinct = text.drop_nulls().unique()
    if distinct.is_empty():
        return text.cast(dtype) if dtype == pl.String else pl.repeat(None, len(text), dtype=dtype, eager=True)
    return text.replace_strict(distinct, pl.Series(map(read, distinct), dtype=dtype), default=None)


@cache
def _missing_pattern(value_type: str) -> str:
    lists = ["missing"] if value_type in ("name", "text") else ["missing", "unknown"]
    lists += ["not_yet"] * (value_type == "time")
    listed = "|".join(pl.escape_regex(word) for name in lists for word in words("cells", name))
    return rf"(?i)^({listed})$" + (f"|{_PLACEHOLDER_TIME}" if value_type == "time" else "")


def is_blank(text: pl.Expr, value_type: str) -> pl.Expr:
    """Whether a cell is empty or says that there is no value."""
    return text.str.contains(_missing_pattern(value_type)).fill_null(True)


def parse_identifiers(text: pl.DataFrame) -> pl.DataFrame:
    """Columns of identifiers without spreadsheet artefacts, such as 4193.0 or ="0505"."""
    artefacts = r'^([0-9]+)[.,]0+$|^="(.*)"$'
    needs_cleaning = text.select(pl.all().str.contains(f"^(?:{artefacts}|{_missing_pattern('name')})").any()).row(
        0, named=True
    )
    cells = [pl.col(column) for column, is_needed in needs_cleaning.items() if is_needed]
    return text.with_columns(
        pl.when(~is_blank(cell, "name")).then(cell.str.replace(artefacts, "${1}${2}").replace("", None))
        for cell in cells
    )


def parse_text(text: pl.Series) -> pl.Series:
    return text.to_frame().select(pl.when(~is_blank(pl.first(), "text")).then(pl.first())).to_series()


def without_digit_groups(ids: pl.Series, text: pl.Series) -> pl.Series:
    """A spreadsheet may show record 410033 as 410 033 or 410,033."""
    is_grouped = text.str.contains(r"^[1-9][0-9]{0,2}([ ,][0-9]{3})+$").fill_null(False)
    return text.str.replace_all("[ ,]", "").zip_with(is_grouped, ids) if is_grouped.any() else ids


def short_value(cell: str) -> str:
    """A date or duration in lower case, with plain characters and single spaces. Empty if it is too long to be one."""
    text = " ".join(cell.split())
    return unicodedata.normalize("NFKC", text).lower() if len(text) <= MAX_VALUE_LENGTH else ""


def normalise_cell(cell: str) -> str:
    plain = unicodedata.normalize("NFKC", cell)
    return re.sub(r"(?<=\d)[.,]0+$|\.$", "", " ".join(plain.lower().replace("ё", "е").split()))


def parse_flags(text: pl.Series, column: str, is_inverted: bool = False, is_f_false: bool = False) -> pl.Series:
    """`is_inverted` swaps yes and no, as under the header "censored", but not words such as "failed"."""
    own = dict.fromkeys(words("flags", column, "yes"), True) | dict.fromkeys(words("flags", column, "no"), False)
    plain = dict.fromkeys(words("cells", "yes"), not is_inverted) | dict.fromkeys(words("cells", "no"), is_inverted)
    meaning = own | plain if is_inverted or is_f_false else plain | own
    return map_distinct(text, lambda cell: meaning.get(normalise_cell(cell)), pl.Boolean())


def has_word(text: pl.Series, *listed: str) -> bool:
    return any(normalise_cell(cell) in listed for cell in text.drop_nulls().unique())
