"""Matching cells against the values that a source lists in its filters and its `values`."""

from collections.abc import Sequence

import polars as pl

from pipeline.ingest.parsing.values import is_blank
from pipeline.schema.names import folded, name_keys

_WILDCARDS = {"*": ".*", "?": "."}


def match_values(text: pl.Series, listed: Sequence[str]) -> tuple[pl.Series, list[str]]:
    """Whether each cell is one of the values, however either is spelled, and the values that occur."""
    distinct, wanted = text.unique(), _keys(pl.Series(listed, dtype=pl.String))
    keys = _cell_keys(distinct, wanted)
    found = [value for value, occurs in zip(listed, wanted.is_in(keys.implode()), strict=True) if occurs]
    return text.is_in(distinct.filter(keys.is_in(wanted.implode())).implode(), nulls_equal=True), found


def match_patterns(text: pl.Series, patterns: Sequence[str]) -> tuple[pl.Series, list[str]]:
    """Likewise for whole cells against wildcard patterns. Spaces count here, so that "ТО *" is not any "то…"."""
    distinct = text.unique()
    cells = folded(distinct).fill_null("")
    is_match, found = pl.repeat(False, len(distinct), eager=True), []
    for pattern, plain in zip(patterns, folded(pl.Series(patterns, dtype=pl.String)), strict=True):
        regex = "".join(_WILDCARDS.get(character) or pl.escape_regex(character) for character in plain)
        if (matches := cells.str.contains(f"^{regex}$")).any():
            is_match |= matches
            found.append(pattern)
    return text.is_in(distinct.filter(is_match).implode(), nulls_equal=True), found


def apply_replacements(text: pl.Series, table: dict[str, str]) -> pl.Series:
    """Replaces cells by a source's `values`, ignoring differences of spelling."""
    wanted = _keys(pl.Series(list(table), dtype=pl.String))
    targets = dict(zip(wanted, table.values(), strict=True))
    distinct = text.drop_nulls().unique()
    replacements = _cell_keys(distinct, wanted).replace_strict(targets, default=None, return_dtype=pl.String)
    is_listed = replacements.is_not_null()
    text = text.replace(distinct.filter(is_listed), replacements.filter(is_listed))
    return (text.fill_null(targets[""]) if "" in targets else text).replace("", None)


def _keys(names: pl.Series) -> pl.Series:
    """People end a value with a full stop at will."""
    return name_keys(names).str.replace(r"(\p{L})\.$", "${1}").fill_null("")


def _cell_keys(cells: pl.Series, wanted: pl.Series) -> pl.Series:
    """The empty key stands for an empty cell, and for NA and its kin unless they are listed themselves."""
    keys = pl.col("key")
    is_empty = is_blank(pl.col("cell"), "name") & ~keys.is_in(wanted.implode())
    frame = pl.DataFrame({"cell": cells, "key": _keys(cells)})
    return frame.select(pl.when(is_empty).then(pl.lit("")).otherwise(keys)).to_series()
