"""Classifying maintenance descriptions: replacement, overhaul, inspection, or other work that renews nothing."""

import re
from functools import cache

import polars as pl

from pipeline.ingest.parsing.values import map_distinct, normalise_cell
from pipeline.schema.vocabulary import action_patterns, words

# Cleaned cells hold no control characters.
_KEY_SEPARATOR = "\x1f"


def parse_actions(text: pl.Series, parts: pl.Series | None = None, assets: pl.Series | None = None) -> pl.Series:
    """The standard action, or else the text unchanged. `parts` holds each row's component or subsystem."""
    part = "" if parts is None else parts.fill_null("")
    asset = "" if assets is None else assets.str.extract(r"(\p{L}{4,})").fill_null("")  # "Реле" of "Реле 12"
    return map_distinct(
        text + _KEY_SEPARATOR + part + _KEY_SEPARATOR + asset,
        lambda key: _classify(*key.rsplit(_KEY_SEPARATOR, 2)),
        pl.String(),
    )


def unclear_actions(actions: pl.Series) -> list[str]:
    """Work that was not read as a renewal, though it mentions one."""
    others = actions.filter(~actions.is_in(list(action_patterns()))).unique(maintain_order=True)
    return others.filter(others.str.contains("(?i)" + "|".join(words("cells", "renewal")))).to_list()


def _classify(cell: str, part: str, asset: str) -> str:
    work = normalise_cell(cell)
    for name, pattern in action_patterns().items():
        if found := re.search(rf"{pattern}\w*", work):
            if name == "inspection":
                return cell if any(word in work for word in words("cells", "renewal")) else name
            return name if _renews(work[found.end() :], normalise_cell(part), normalise_cell(asset)) else cell
    return cell


def _renews(rest: str, part: str, asset: str) -> bool:
    """`rest` follows the word "replacement" or "overhaul". Unless it names the asset, the row must name a part."""
    if _word_pattern("not_done").search(_word_pattern("done_anyway").sub("", rest)):
        return False
    work_object = _work_object(rest)
    if not part:
        named = re.findall(r"[^\W\d_]{2,}", _word_pattern("whole").sub("", work_object))
        # Two letters are a part in "Замена КП", and a model in "Замена реле НМ".
        return all(_is_inflection_of(word, asset) or (index > 0 and len(word) == 2) for index, word in enumerate(named))
    if not _word_pattern("consumable").search(work_object) or _word_pattern("consumable").search(part):
        return True
    return any(_names_the_part(item.split(), part) for item in _word_pattern("besides").split(work_object))


def _work_object(rest: str) -> str:
    """What was worked on. It may follow the place, as in "Замена в редукторе масла"."""
    clause = _word_pattern("done_anyway").sub("", _word_pattern("circumstance").split(rest)[0])
    work_object, *places = _word_pattern("place").split(clause)
    return re.sub(r"^\W*\w+", "", places[0]) if places and not work_object.strip() else work_object


def _names_the_part(item: list[str], part: str) -> bool:
    """An oil pump is a pump, but "pump oil", "oil of pump" and "масла насоса" are not."""
    others = item[:-1]
    is_compound = all(word.isascii() and word.isalpha() and len(word) > 2 and word != "for" for word in others)
    return bool(item) and _is_inflection_of(item[-1], part.split()[-1]) and is_compound


def _is_inflection_of(word: str, name: str) -> bool:
    return bool(name) and word.startswith(name[:-1]) and len(word) <= len(name) + 2


@cache
def _word_pattern(name: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(words('work', name))})\b".replace("*", r"\w*"))
