"""What a header, a unit or a word in a cell means, by the lists in data/vocabulary/."""

import re
import tomllib
import unicodedata
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import pairwise, product
from typing import Any

from pipeline.resources import shipped
from pipeline.schema.record_kinds import COLUMNS

EXACT, SURE, MAYBE = 0, 1, 2

_LOOK_ALIKES = str.maketrans("abcehikmoptxy", "авсенікмортху")
_ENDING = re.compile(r"(?<=[а-яіїєґ]{3})(ого|ому|ами|ями|ов|ев|ів|ых|их|ей|[аеиоуыюяіїєйь]{1,2})$")
_FILLERS = frozenset({"of", "the", "and", "и", "та", "і", "й", "в", "у"})
_FORMAT_HINT = re.compile(
    r"\b(дд|dd|мм|mm|гггг|рррр|yyyy|чч|гг|hh)([./: -]+(дд|dd|мм|mm|гггг|гг|рррр|yyyy|yy|чч|hh|сс|ss))+\b"
    r"|\b(да|так|yes|y|1)/(нет|ні|no|n|0)\b"
)
_MULTIPLES = {"thousand": 1e3, "million": 1e6}
_TIME_UNITS = ("hours", "minutes", "seconds", "days")
_USE_UNITS = ("hours", "minutes", "days", "years", "km", "miles", "cycles")
ZONES = ("UTC", "Europe/Moscow")
OF_USE = ("amount", "meter", "age", "entry_age", "age_upper")
UNITS_OF = {
    **dict.fromkeys(("downtime", "delay"), _TIME_UNITS),
    **dict.fromkeys((*OF_USE, "use"), _USE_UNITS),
    **dict.fromkeys(("quantity", "count", "trains_delayed"), ("pieces",)),
    "repair_cost": ("money",),
}
# As a whole header, these are no units.
AMBIGUOUS_ALONE = ("год", "час", "день", "day", "сутки", "d", "д", "г", "m")
_NAMED_BY_ITS_UNIT = {"usage": ("use", SURE), "lifetimes": ("age", MAYBE)}


@dataclass(frozen=True, order=True)
class Meaning:
    """A header read as a column; the better reading sorts first."""

    certainty: int
    rank: int
    column: str
    unit: str = ""
    multiple: float = 1.0


@cache
def _lists(name: str) -> dict[str, Any]:
    return tomllib.loads((shipped("data") / "vocabulary" / f"{name}.toml").read_text(encoding="utf-8"))


def _phrases(listed: str) -> list[str]:
    return [phrase.strip() for phrase in listed.split("|") if phrase.strip()]


@cache
def words(*path: str) -> tuple[str, ...]:
    """A list of words.toml, such as words("cells", "yes"); empty where there is none."""
    found: Any = _lists("words")
    for key in path:
        found = found.get(key, {})
    return tuple(_phrases(found or ""))


@cache
def named_by(table: str) -> dict[str, str]:
    """Each word of a table of words.toml, with the key that it stands for."""
    return {word: key for key in _lists("words")[table] for word in words(table, key)}


def cyrillic_words() -> set[str]:
    return set(re.findall(r"[а-яёіїєґ]{3,}", f"{_lists('headers')} {_lists('words')}"))


def action_patterns() -> dict[str, str]:
    return dict(_lists("words")["actions"])


@lru_cache(maxsize=2**14)
def tokens(header: str) -> tuple[str, ...]:
    text = re.sub(r"(?<=[a-zа-я])(?=[A-ZА-Я][a-zа-я]|ID\b)", " ", header[:200]).replace("№", " номер ")
    text = _FORMAT_HINT.sub(" ", unicodedata.normalize("NFKC", text).lower().replace("#", " no ").replace("ё", "е"))
    found = re.findall(r"[^\W_]+|[₽₴$€£]", re.sub(r"['’ʼ`]|-\n", "", text))
    return tuple(word if word.isascii() else word.translate(_LOOK_ALIKES) for word in found)


def header_key(header: str) -> str:
    """What two spellings of one header share."""
    signs = "".join(re.findall(r"[%<>=+]", header))
    return ("".join(tokens(header)) + signs).translate(_LOOK_ALIKES) or header.strip()


def _stems(phrase: tuple[str, ...]) -> frozenset[str]:
    return frozenset(_ENDING.sub("", word) for word in phrase if word not in _FILLERS)


@cache
def _expanded(phrase: str) -> set[frozenset[str]]:
    """The stems of each phrase that one with {sets} stands for."""
    if not (names := re.findall(r"\{(\w+)\}", phrase)):
        return {_stems(tokens(phrase))}
    fixed = _stems(tokens(re.sub(r"\{\w+\}", " ", phrase)))
    return {fixed.union(*choice) for choice in product(*map(_set_stems, names))}


@cache
def _set_stems(name: str) -> list[frozenset[str]]:
    return [_stems(tokens(phrase)) for phrase in _phrases(_lists("headers")["sets"][name])]


@cache
def _dictionary(kind: str) -> list[tuple[set[frozenset[str]], Meaning]]:
    headers = _lists("headers")
    shared = [(column, lists) for column, lists in headers["shared"].items() if column in COLUMNS[kind]]
    canonical = [(column, {"sure": column}) for column in COLUMNS[kind] if column in UNITS_OF]
    return [
        (_expanded(phrase), Meaning(certainty, 100 * tier + rank, column))
        for tier, (column, lists) in enumerate([*canonical, *shared, *headers[kind].items()])
        for certainty, key in ((SURE, "sure"), (MAYBE, "maybe"))
        for rank, phrase in enumerate(_phrases(lists.get(key, "")))
    ]


def split_unit(phrase: tuple[str, ...]) -> tuple[tuple[str, ...], str, float]:
    """The words before a closing unit such as "тыс. км", the unit ("" if none) and its multiple."""
    unit = named_by("units").get(phrase[-1], "") if phrase else ""
    if not unit:
        return phrase, "", 1.0
    rest = phrase[:-1]
    if phrase[-1] in ("г", "год") and {"срок", "возраст"} & set(rest):
        unit = "years"  # Russian for a year, where in Ukrainian it is an hour
    multiple = named_by("multiples").get(rest[-1]) if rest else None
    rest = rest[:-1] if multiple else rest
    return rest[:-1] if rest[-1:] == ("in",) else rest, unit, _MULTIPLES.get(multiple or "", 1.0)


def multiple_in(header: str) -> float:
    """That of "Стоимость, тыс." or "Cost ($ thousands)", where no known unit follows. "Per thousand" is none."""
    for before, word in pairwise(("", *tokens(header))):
        if len(word) > 1 and word in named_by("multiples") and before not in ("per", "на", "за"):
            return _MULTIPLES[named_by("multiples")[word]]
    return 1.0


def multiplies_unknown_unit(header: str) -> bool:
    """As "Life, millions of revolutions" does, and neither "Пробег, тыс." nor "Тыс. км за месяц"."""
    found = tokens(header)
    return multiple_in(header) != 1 and multiple_in(found[-1]) == 1 and named_by("units").keys().isdisjoint(found)


def holds_multiple(unit: str) -> bool:
    """As "1000 km" and "million revolutions" do."""
    return "000" in unit or multiple_in(unit) != 1


def canonical_column(header: str, kind: str) -> str | None:
    return _canonical(kind).get(header_key(header))


@cache
def _canonical(kind: str) -> dict[str, str]:
    return {header_key(column): column for column in COLUMNS[kind]}


@lru_cache(maxsize=2**14)
def meanings(header: str, kind: str) -> tuple[Meaning, ...]:
    """The columns of a kind that the header may stand for."""
    if column := canonical_column(header, kind):
        return (Meaning(EXACT, 0, column),)
    phrase = tokens(header)
    return tuple(_with_unit(phrase, kind) or _listed(phrase, kind) or _with_unit((*phrase[1:], *phrase[:1]), kind))


def _listed(phrase: tuple[str, ...], kind: str) -> list[Meaning]:
    stems, firsts = _stems(phrase), dict[str, Meaning]()
    for meaning in [meaning for phrases, meaning in _dictionary(kind) if stems in phrases]:
        firsts.setdefault(meaning.column, meaning)
    found = list(firsts.values())
    if {"code", "код"} & set(phrase):  # a failure's code classes it, where its number names it
        return [meaning for meaning in found if meaning.column != "record_id"]
    return found


def _with_unit(phrase: tuple[str, ...], kind: str) -> list[Meaning]:
    rest, unit, multiple = split_unit(phrase)
    if not unit:
        return []
    if rest:
        column = canonical_column(" ".join(rest), kind)
        found = [Meaning(SURE, 0, column)] if column else _listed(rest, kind)
    elif kind in _NAMED_BY_ITS_UNIT and phrase[-1] not in AMBIGUOUS_ALONE:
        column, certainty = _NAMED_BY_ITS_UNIT[kind]
        found = [Meaning(certainty, 10_000, column)]
    else:
        return []
    return [
        replace(meaning, unit=unit, multiple=multiple)
        for meaning in found
        if unit in (ZONES if COLUMNS[kind].get(meaning.column) == "time" else UNITS_OF.get(meaning.column, ()))
    ]


def is_known_header(text: str) -> bool:
    return not re.search(r"\d", text) and any(meanings(text, kind) for kind in COLUMNS)


def is_unit(text: str) -> bool:
    """Whether a cell holds only a unit or a hint at a format, as in a row of units under a header."""
    return not split_unit(tokens(text))[0]


def kinds_named_in(name: str) -> set[str]:
    phrase = tokens(name)
    return {kind for start, kind in named_by("kinds").items() if any(word.startswith(start) for word in phrase)}
