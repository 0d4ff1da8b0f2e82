"""What the words of a header, or a cell, refer to, by data/vocabulary/concepts.toml."""

import re
from collections import defaultdict
from functools import cache, lru_cache

from pipeline.schema.vocabulary import keys_by_word, tokens, value_pattern, word_lists

_ENGLISH_ENDINGS = ("", "s", "es", "d", "ed", "ped", "ing")
_LONGEST_WORD = 30
# Too short or too common to be looked for inside a longer word.
_ONLY_ALONE = frozenset({"on", "in", "to", "by", "up", "cd", "sn", "ts", "tm", "eq", "rep", "rem", "man", "car", "log"})
# These join the words of a long header, as in `estimatedreturntoservice`.
_JOINING = ("is", "of", "to", "in", "on", "at", "by")
_SHORTEST_INNER_WORD = 6
# Prefixes that give a field's data type, as in strCode.
_TYPE_PREFIXES = ("str", "int", "dbl", "bol")


@cache
def _index() -> dict[str, frozenset[str]]:
    concepts = defaultdict(set)
    for concept, listed in word_lists("concepts", "headers").items():
        for word in listed:
            concepts[word].add(concept)
    return {word: frozenset(found) for word, found in concepts.items()}


@lru_cache(maxsize=2**12)
def header_words(header: str) -> tuple[str, ...]:
    """The words of a header, however they are joined: `BscStartDate`, `OUTAGE.START.DATE`, `ACTLABHRS`."""
    parts = (part for token in tokens(header) for part in re.findall(r"\D+", token))
    return tuple(word for part in parts if part not in _TYPE_PREFIXES for word in _segments(part) or _inner_words(part))


@lru_cache(maxsize=2**12)
def header_concepts(header: str) -> frozenset[str]:
    found = header_words(header)
    concepts = set[str]().union(*map(_word_concepts, found))
    for abbreviation in re.findall(r"(?<!\w)([а-яіїє]{3})\.", header.lower()):
        concepts |= _word_concepts(abbreviation) or _abbreviated(abbreviation)
    text = " ".join(found)
    if re.search(r"\b(out ?(of )?(serv|svc|order)|из строя|з ладу)", text):
        concepts = (concepts - {"restoration", "work", "edge"}) | {"failure", "start"}
    elif re.search(r"\b(in|into|to) service|ввод\w* в работу|введен\w* в роботу", text):
        concepts = (
            (concepts - {"work", "edge"}) | {"restoration"} | ({"commissioning"} if "in service" in text else set())
        )
    elif re.search(r"\b(reg|regist\w+|licen[cs]e) (\w )?(no|num|plate)", text):
        concepts = (concepts - {"reported"}) | {"vehicle"}
    elif re.search(r"\bwork ?(cent|station)|рабоч\w+ центр|робоч\w+ центр", text):
        concepts = (concepts - {"work", "place"}) | {"equipment"}
    if "when" in concepts and "comp" in found:
        concepts.discard("component")
    return frozenset(concepts)


def _whole_word(word: str) -> frozenset[str]:
    stems = (word.removesuffix(ending) for ending in _ENGLISH_ENDINGS)
    return next((_index()[stem] for stem in stems if stem in _index() and (stem == word or len(stem) > 2)), frozenset())


def _word_concepts(word: str) -> frozenset[str]:
    """Those of the word itself, or else of its longest listed stem, or else of the stems that it abbreviates."""
    stems = (f"{word[:length]}*" for length in range(min(len(word), _LONGEST_WORD), 2, -1))
    if found := _whole_word(word) or next((_index()[stem] for stem in stems if stem in _index()), frozenset()):
        return found
    return _abbreviated(word) if len(word) > 3 and not word.isascii() else frozenset()


def _abbreviated(word: str) -> frozenset[str]:
    longer = {found for stem, found in _index().items() if stem.startswith(word)}
    return longer.pop() if len(longer) == 1 else frozenset()


@lru_cache(maxsize=2**12)
def _segments(text: str) -> tuple[str, ...]:
    """The known words that were run together, longest first, or none. One odd letter may follow `num` or `id`."""
    if not text.isascii() or len(text) > _LONGEST_WORD:
        return ()
    if _whole_word(text) or (len(text) > 2 and text in keys_by_word("units")) or text[:-1] in ("num", "id"):
        return (text[:-1] if text[:-1] in ("num", "id") else text,)
    for cut in range(len(text) - 2, 1, -1):
        first, rest = text[:cut], text[cut:]
        is_known = first not in _ONLY_ALONE and (_whole_word(first) or f"{first}*" in _index())
        if is_known and rest not in _ONLY_ALONE and (later := _segments(rest)):
            return (first, *later)
    if text[:2] in _JOINING and len(text) > _SHORTEST_INNER_WORD + 1 and (later := _segments(text[2:])):
        return (text[:2], *later)
    return ()


def _inner_words(text: str) -> tuple[str, ...]:
    """Splits a long run of words around the longest known one, where the others are unknown."""
    if text.isascii() and 2 * _SHORTEST_INNER_WORD <= len(text) <= _LONGEST_WORD:
        for length in range(len(text) - 3, _SHORTEST_INNER_WORD - 1, -1):
            for start in range(len(text) - length + 1):
                if _whole_word(word := text[start : start + length]):
                    before, after = (
                        _segments(rest) or _inner_words(rest) for rest in (text[:start], text[start + length :])
                    )
                    return (*before, word, *after)
    return (text,) if text else ()


def value_is(cell: str, concept: str) -> bool:
    return value_pattern(concept).search(cell[:200].lower().replace("_", " ").replace("ё", "е").strip()) is not None


def value_class(cell: str, is_cause: bool = False) -> str | None:
    """What a work type, a reason or a status says of its row: "withdrawn", "failure", "planned" or "idle"."""
    found = next((name for name in ("withdrawn", "failure", "planned", "idle") if value_is(cell, name)), None)
    return found or ("planned" if not is_cause and value_is(cell, "planned_type") else None)
