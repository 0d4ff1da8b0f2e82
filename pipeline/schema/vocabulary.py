"""Matching headers and units against the word lists in data/vocabulary/."""

import re
import tomllib
import unicodedata
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import pairwise, product
from typing import Any

from pipeline.resources import shipped
from pipeline.schema.record_kinds import COLUMNS

EXACT, SURE, MAYBE = 0, 1, 2  # a canonical name, or a `sure` or `maybe` header of headers.toml

_LOOK_ALIKES = str.maketrans("abcehikmoptxy", "авсенікмортху")
_INFLECTION = re.compile(r"(?<=[а-яіїєґ]{3})(ого|ому|ами|ями|ов|ев|ів|ых|их|ей|[аеиоуыюяіїєйь]{1,2})$")
_STOP_WORDS = frozenset({"of", "the", "and", "и", "та", "і", "й", "в", "у"})
_FORMAT_HINT = re.compile(
    r"\b(дд|dd|мм|mm|гггг|рррр|yyyy|чч|гг|hh)([./: -]+(дд|dd|мм|mm|гггг|гг|рррр|yyyy|yy|чч|hh|сс|ss))+\b"
    r"|\b(да|так|yes|y|1)/(нет|ні|no|n|0)\b"
)
_MULTIPLIERS = {"thousand": 1e3, "million": 1e6}
_TIME_UNITS = ("hours", "minutes", "seconds", "days")
_USAGE_UNITS = ("hours", "minutes", "days", "years", "km", "miles", "cycles")
ZONES = ("UTC", "Europe/Moscow")
USAGE_COLUMNS = ("amount", "meter", "age", "entry_age", "age_upper")
UNITS_OF = {
    **dict.fromkeys(("downtime", "delay"), _TIME_UNITS),
    **dict.fromkeys((*USAGE_COLUMNS, "use"), _USAGE_UNITS),
    **dict.fromkeys(("quantity", "count", "trains_delayed"), ("pieces",)),
    "repair_cost": ("money",),
}
# These are not units when they are the whole header.
AMBIGUOUS_ALONE = ("год", "час", "день", "day", "сутки", "d", "д", "г", "m")
_COLUMN_OF_BARE_UNIT = {"usage": ("use", SURE), "lifetimes": ("age", MAYBE)}


@dataclass(frozen=True, order=True)
class HeaderMatch:
    """A canonical column that a header matches. The better match sorts first."""

    certainty: int
    rank: int
    column: str
    unit: str = ""
    multiple: float = 1.0


@cache
def _load(name: str) -> dict[str, Any]:
    return tomllib.loads((shipped("data") / "vocabulary" / f"{name}.toml").read_text(encoding="utf-8"))


def _phrases(listed: str) -> list[str]:
    return [phrase.strip() for phrase in listed.split("|") if phrase.strip()]


@cache
def words(*path: str) -> tuple[str, ...]:
    """A list of words.toml, such as words("cells", "yes"); empty where there is none."""
    found: Any = _load("words")
    for key in path:
        found = found.get(key, {})
    return tuple(_phrases(found or ""))


@cache
def keys_by_word(table: str) -> dict[str, str]:
    """Each word of a table of words.toml, with the key that it stands for."""
    return {word: key for key in _load("words")[table] for word in words(table, key)}


def word_lists(name: str, table: str) -> dict[str, list[str]]:
    """Every list of a table of a vocabulary file."""
    return {key: _phrases(listed) for key, listed in _load(name)[table].items()}


@cache
def value_pattern(name: str) -> re.Pattern[str]:
    """A regular expression of concepts.toml."""
    return re.compile(re.sub(r"\n *", "", _load("concepts")["values"][name]))


def cyrillic_words() -> set[str]:
    return set(re.findall(r"[а-яёіїєґ]{3,}", f"{_load('headers')} {_load('words')}"))


def action_patterns() -> dict[str, str]:
    return dict(_load("words")["actions"])


@lru_cache(maxsize=2**14)
def tokens(header: str) -> tuple[str, ...]:
    text = re.sub(r"(?<=[a-zа-я])(?=[A-ZА-Я][a-zа-я]|ID\b)", " ", header[:200]).replace("№", " номер ")
    text = _FORMAT_HINT.sub(" ", unicodedata.normalize("NFKC", text).lower().replace("#", " no ").replace("ё", "е"))
    found = re.findall(r"[^\W_]+|[₽₴$€£]", re.sub(r"['’ʼ`]|-\n", "", text))
    return tuple(word if word.isascii() else word.translate(_LOOK_ALIKES) for word in found)


@lru_cache(maxsize=2**14)
def header_key(header: str) -> str:
    """A key that is equal for different spellings of one header."""
    signs = "".join(re.findall(r"[%<>=+]", header))
    return ("".join(tokens(header)) + signs).translate(_LOOK_ALIKES) or header.strip()


def _stems(phrase: tuple[str, ...]) -> frozenset[str]:
    return frozenset(_INFLECTION.sub("", word) for word in phrase if word not in _STOP_WORDS)


@cache
def _expanded(phrase: str) -> set[frozenset[str]]:
    """The stems of each expansion of a phrase with {set} placeholders."""
    if not (names := re.findall(r"\{(\w+)\}", phrase)):
        return {_stems(tokens(phrase))}
    fixed = _stems(tokens(re.sub(r"\{\w+\}", " ", phrase)))
    return {fixed.union(*choice) for choice in product(*map(_set_stems, names))}


@cache
def _set_stems(name: str) -> list[frozenset[str]]:
    return [_stems(tokens(phrase)) for phrase in _phrases(_load("headers")["sets"][name])]


@cache
def _header_index(kind: str) -> list[tuple[set[frozenset[str]], HeaderMatch]]:
    headers = _load("headers")
    shared = [(column, lists) for column, lists in headers["shared"].items() if column in COLUMNS[kind]]
    canonical = [(column, {"sure": column}) for column in COLUMNS[kind] if column in UNITS_OF]
    return [
        (_expanded(phrase), HeaderMatch(certainty, 100 * tier + rank, column))
        for tier, (column, lists) in enumerate([*canonical, *shared, *headers[kind].items()])
        for certainty, key in ((SURE, "sure"), (MAYBE, "maybe"))
        for rank, phrase in enumerate(_phrases(lists.get(key, "")))
    ]


def split_unit(phrase: tuple[str, ...]) -> tuple[tuple[str, ...], str, float]:
    """The words before a closing unit such as "тыс. км", the unit ("" if none) and its multiple."""
    unit = keys_by_word("units").get(phrase[-1], "") if phrase else ""
    if not unit:
        return phrase, "", 1.0
    rest = phrase[:-1]
    if phrase[-1] in ("г", "год") and {"срок", "возраст"} & set(rest):
        unit = "years"  # Russian for a year, where in Ukrainian it is an hour
    multiple = keys_by_word("multiples").get(rest[-1]) if rest else None
    rest = rest[:-1] if multiple else rest
    return rest[:-1] if rest[-1:] == ("in",) else rest, unit, _MULTIPLIERS.get(multiple or "", 1.0)


def multiplier_in(header: str) -> float:
    """The multiplier in a header such as "Стоимость, тыс." or "Cost ($ thousands)". "Per thousand" is not one."""
    for before, word in pairwise(("", *tokens(header))):
        if len(word) > 1 and word in keys_by_word("multiples") and before not in ("per", "на", "за"):
            return _MULTIPLIERS[keys_by_word("multiples")[word]]
    return 1.0


def multiplies_unknown_unit(header: str) -> bool:
    """True for "Life, millions of revolutions"; false for "Пробег, тыс." and "Тыс. км за месяц"."""
    found = tokens(header)
    return (
        multiplier_in(header) != 1 and multiplier_in(found[-1]) == 1 and keys_by_word("units").keys().isdisjoint(found)
    )


def has_multiplier(unit: str) -> bool:
    """Whether a unit includes a multiplier, as "1000 km" and "million revolutions" do."""
    return "000" in unit or multiplier_in(unit) != 1


def canonical_column(header: str, kind: str) -> str | None:
    return next((column for column in COLUMNS[kind] if header_key(column) == header_key(header)), None)


@lru_cache(maxsize=2**14)
def match_header(header: str, kind: str) -> tuple[HeaderMatch, ...]:
    """The canonical columns of a kind that the header matches."""
    if column := canonical_column(header, kind):
        return (HeaderMatch(EXACT, 0, column),)
    phrase = tokens(header)
    return tuple(
        _match_with_unit(phrase, kind)
        or _match_phrase(phrase, kind)
        or _match_with_unit((*phrase[1:], *phrase[:1]), kind)
    )


def _match_phrase(phrase: tuple[str, ...], kind: str) -> list[HeaderMatch]:
    stems, best = _stems(phrase), dict[str, HeaderMatch]()
    for match in [match for phrases, match in _header_index(kind) if stems in phrases]:
        best.setdefault(match.column, match)
    found = list(best.values())
    if {"code", "код"} & set(phrase):  # a failure code is a category, not the record's id
        return [match for match in found if match.column != "record_id"]
    return found


def _match_with_unit(phrase: tuple[str, ...], kind: str) -> list[HeaderMatch]:
    rest, unit, multiple = split_unit(phrase)
    if not unit:
        return []
    if rest:
        column = canonical_column(" ".join(rest), kind)
        found = [HeaderMatch(SURE, 0, column)] if column else _match_phrase(rest, kind)
    elif kind in _COLUMN_OF_BARE_UNIT and phrase[-1] not in AMBIGUOUS_ALONE:
        column, certainty = _COLUMN_OF_BARE_UNIT[kind]
        found = [HeaderMatch(certainty, 10_000, column)]
    else:
        return []
    return [
        replace(match, unit=unit, multiple=multiple)
        for match in found
        if unit in (ZONES if COLUMNS[kind].get(match.column) == "time" else UNITS_OF.get(match.column, ()))
    ]


def is_known_header(text: str) -> bool:
    return not re.search(r"\d", text) and any(match_header(text, kind) for kind in COLUMNS)


def is_unit(text: str) -> bool:
    """Whether a cell holds only a unit or a format hint, as in a row of units under a header."""
    return not split_unit(tokens(text))[0]


def kinds_named_in(name: str) -> set[str]:
    phrase = tokens(name)
    return {kind for start, kind in keys_by_word("kinds").items() if any(word.startswith(start) for word in phrase)}
