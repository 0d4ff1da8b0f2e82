"""What a log's words for a piece of work mean: replacement, overhaul, inspection, or work that renews nothing."""

import re
from functools import cache

import polars as pl

from pipeline.ingest.values import by_distinct, plain_word
from pipeline.ingest.vocabulary import action_patterns, words

# Between an action and its part. Tidy cells hold no control characters.
_JOINT = "\x1f"


def actions(text: pl.Series, parts: pl.Series | None = None) -> pl.Series:
    """Ours, or the log's own words. `parts` holds the component or subsystem that each row names."""
    keys = text + _JOINT if parts is None else text + _JOINT + parts.fill_null("")
    return by_distinct(keys, lambda key: _action(*key.rsplit(_JOINT, 1)), pl.String())


def doubtful_actions(actions: pl.Series) -> list[str]:
    """Work that was not read as a renewal, though it mentions one."""
    others = actions.filter(~actions.is_in(list(action_patterns()))).unique(maintain_order=True)
    return others.filter(others.str.contains("(?i)" + "|".join(words("cells", "renewal")))).to_list()


def _action(cell: str, part: str) -> str:
    work = plain_word(cell)
    for name, pattern in action_patterns().items():
        if found := re.search(rf"{pattern}\w*", work):
            if name == "inspection":
                return cell if any(word in work for word in words("cells", "renewal")) else name
            return name if _renews(work[found.end() :], plain_word(part)) else cell
    return cell


def _renews(rest: str, part: str) -> bool:
    """By the words after "replacement" or "overhaul". What they name is a part, so the row must say which."""
    if _listed("not_done").search(rest):
        return False
    thing = _listed("circumstance").split(rest)[0]
    if part:
        return not _listed("consumable").search(thing) or bool(_listed("consumable").search(part))
    return not re.search(r"[^\W\d_]{3}", _listed("whole").sub("", thing))


@cache
def _listed(name: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(words('work', name))})\b".replace("*", r"\w*"))
