"""What a log's words for a piece of work mean: replacement, overhaul, inspection, or work that renews nothing."""

import re
from functools import cache

import polars as pl

from pipeline.ingest.values import by_distinct, plain_word
from pipeline.ingest.vocabulary import action_patterns, words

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
    if _listed("not_done").search(rest):
        return False
    thing = _listed("circumstance").split(rest)[0]
    if part:
        return not _listed("consumable").search(thing) or bool(_listed("consumable").search(part))
    named = re.findall(r"[^\W\d_]{3,}", _listed("whole").sub("", thing))
    return all(asset and word.startswith(asset[:-1]) and len(word) <= len(asset) + 2 for word in named)


@cache
def _listed(name: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(words('work', name))})\b".replace("*", r"\w*"))
