"""What a log's words for a piece of work mean: replacement, overhaul, inspection, or work that renews nothing."""

import re
from functools import cache

import polars as pl

from pipeline.ingest.parsing.values import by_distinct, plain_word
from pipeline.schema.vocabulary import action_patterns, words

# Between an action and what its row names. Tidy cells hold no control characters.
_JOINT = "\x1f"


def actions(text: pl.Series, parts: pl.Series | None = None, assets: pl.Series | None = None) -> pl.Series:
    """Ours, or the log's own words. `parts` holds the component or subsystem that each row names."""
    part = "" if parts is None else parts.fill_null("")
    asset = "" if assets is None else assets.str.extract(r"(\p{L}{4,})").fill_null("")  # "Реле" of "Реле 12"
    return by_distinct(text + _JOINT + part + _JOINT + asset, lambda key: _action(*key.rsplit(_JOINT, 2)), pl.String())


def doubtful_actions(actions: pl.Series) -> list[str]:
    """Work that was not read as a renewal, though it mentions one."""
    others = actions.filter(~actions.is_in(list(action_patterns()))).unique(maintain_order=True)
    return others.filter(others.str.contains("(?i)" + "|".join(words("cells", "renewal")))).to_list()


def _action(cell: str, part: str, asset: str) -> str:
    work = plain_word(cell)
    for name, pattern in action_patterns().items():
        if found := re.search(rf"{pattern}\w*", work):
            if name == "inspection":
                return cell if any(word in work for word in words("cells", "renewal")) else name
            return name if _renews(work[found.end() :], plain_word(part), plain_word(asset)) else cell
    return cell


def _renews(rest: str, part: str, asset: str) -> bool:
    """By the words after "replacement" or "overhaul". Unless they name the asset, the row must name a part."""
    if _listed("not_done").search(_listed("done_anyway").sub("", rest)):
        return False
    thing = _object(rest)
    if not part:
        named = re.findall(r"[^\W\d_]{2,}", _listed("whole").sub("", thing))
        # Two letters are a part in "Замена КП", and a model in "Замена реле НМ".
        return all(_is_form_of(word, asset) or (place > 0 and len(word) == 2) for place, word in enumerate(named))
    if not _listed("consumable").search(thing) or _listed("consumable").search(part):
        return True
    return any(_is_the_part(item.split(), part) for item in _listed("besides").split(thing))


def _object(rest: str) -> str:
    """What was worked on. It may follow the place, as in "Замена в редукторе масла"."""
    told = _listed("done_anyway").sub("", _listed("circumstance").split(rest)[0])
    thing, *places = _listed("place").split(told)
    return re.sub(r"^\W*\w+", "", places[0]) if places and not thing.strip() else thing


def _is_the_part(item: list[str], part: str) -> bool:
    """An oil pump is a pump, but "pump oil", "oil of pump" and "масла насоса" are not."""
    others = item[:-1]
    is_compound = all(word.isascii() and word.isalpha() and len(word) > 2 and word != "for" for word in others)
    return bool(item) and _is_form_of(item[-1], part.split()[-1]) and is_compound


def _is_form_of(word: str, name: str) -> bool:
    return bool(name) and word.startswith(name[:-1]) and len(word) <= len(name) + 2


@cache
def _listed(name: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(words('work', name))})\b".replace("*", r"\w*"))
