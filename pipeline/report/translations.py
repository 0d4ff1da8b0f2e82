"""Phrases, numbers and dates in the project's language, for the page and the workbook.

A phrase is a table of `data/translations/*.toml` with `en`, `ru` and `uk` templates for `str.format`. Its key is its
path in the file. The keys of a file that is not the page's begin with the file's name.
A phrase that takes `n` may list its plural forms, separated by `|`. Notices and reasons come from `pipeline.notices`.
"""

import math
import re
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import Any

from pipeline.notices import Message
from pipeline.notices.formatting import format_names, format_number, format_term, localised, plural_form
from pipeline.resources import shipped

UNKNOWN = "—"
# The one block that railrel names itself, in the automatic systems.
UNASSIGNED_BLOCK = "unassigned failures"
# The type that railrel gives to assets whose files name none. In quotes or in a file's name, the word is the user's.
UNSPECIFIED_TYPE = "unspecified"
_UNSPECIFIED_IN_TEXT = re.compile(rf'(?<![\w"«/.-])(?<!/ ){UNSPECIFIED_TYPE}(?![\w"»/-]|\.\w)')
_PAGE_FILES = (
    *("report", "report_columns", "report_findings", "depots", "actions", "details", "delivery"),
    *("diagrams", "assumptions"),
)
# The placeholders of phrases and notices that hold users' names, and the column that those are from.
_NAME_PLACEHOLDERS = {
    **{name: name.removesuffix("s") for name in ("asset", "assets", "site", "sites", "block", "blocks")},
    **dict.fromkeys(("group", "groups", "examples"), "group_label"),
    **dict.fromkeys(("asset_type", "types"), "asset_type"),
    "fleet": "place",
}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@cache
def phrases(file: str) -> dict[str, dict[str, str]]:
    """One file's phrases, by key and then by language."""
    document = tomllib.loads((shipped("data") / "translations" / f"{file}.toml").read_text(encoding="utf-8"))
    return dict(_flattened("" if file in _PAGE_FILES else f"{file}.", document))


def _flattened(prefix: str, node: dict[str, Any]) -> Iterator[tuple[str, dict[str, str]]]:
    for name, child in node.items():
        yield from [(prefix + name, child)] if "en" in child else _flattened(f"{prefix}{name}.", child)


@cache
def _all_phrases() -> dict[str, dict[str, str]]:
    files = (*_PAGE_FILES, "planning", "workbook", "dashboards")
    return {key: phrase for file in files for key, phrase in phrases(file).items()}


@dataclass(frozen=True)
class Translator:
    """`messages` is `meta.messages`: the encoded form of each English message in the warehouse.

    `unspecified` is what the documents call the type `unspecified`.
    """

    language: str
    currency: str | None = None
    messages: Mapping[str, str] = field(default_factory=dict)
    unspecified: str = UNSPECIFIED_TYPE

    def __call__(self, key: str, /, **values: object) -> str:
        """The phrase with its placeholders filled. The values are never read as templates."""
        phrase = _all_phrases()[key][self.language]
        if isinstance(n := values.get("n"), int | float):
            forms = phrase.split("|")
            phrase = forms[plural_form(self.language, round(n)) if len(forms) > 1 else 0]
            values["n"] = self.number(n)
        for placeholder in _NAME_PLACEHOLDERS.keys() & values.keys():
            values[placeholder] = self._filled(str(values[placeholder]), placeholder)
        return phrase.format(**values)

    def has(self, key: str) -> bool:
        return key in _all_phrases()

    def message(self, english: str) -> str:
        """A notice or reason of the warehouse. A text that is not from the registry is unchanged."""
        if english not in self.messages:
            return english
        rendered = Message.decode(self.messages[english]).render(self.language, self._filled)
        return self.with_type_named(rendered.replace(UNASSIGNED_BLOCK, self("systems.unassigned")))

    def with_type_named(self, text: str) -> str:
        return _UNSPECIFIED_IN_TEXT.sub(self.unspecified, text)

    def term(self, word: str) -> str:
        """A term of the notice registry, such as a distribution's name."""
        return format_term(word, "", self.language)

    def label(self, family: str, code: str | None) -> str:
        """The label of a column's code, as in `label("planning.verdict", "on_plan")`. An unknown code is unchanged."""
        return self(f"{family}.{code}") if self.has(f"{family}.{code}") else code or ""

    def labels(self, family: str) -> dict[str, str]:
        """The labels of all a family's codes."""
        return {key.removeprefix(f"{family}."): self(key) for key in _all_phrases() if key.startswith(f"{family}.")}

    def heading(self, key: str, **values: object) -> str:
        """A column's heading, with the currency if it has a place for one."""
        return self(key, currency=f", {self.currency}" if self.currency else "", **values)

    def count(self, noun: str, n: float) -> str:
        return self(f"count.{noun}", n=n)

    def number(self, value: float, decimals: int = 0) -> str:
        return localised(f"{value:,.{decimals}f}", self.language)

    def significant(self, value: float, digits: int = 3) -> str:
        """Rounded to significant digits, in scientific notation if very small or very large."""
        if value == 0:
            return "0"
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        if not -3 <= int(exponent) < 12:
            return f"{localised(mantissa, self.language)}×10{str(int(exponent)).translate(_SUPERSCRIPTS)}"
        return self.number(float(f"{mantissa}e{exponent}"), max(digits - 1 - int(exponent), 0))

    def exact(self, value: float) -> str:
        """Up to eight significant digits, without trailing zeros: for settings and axis ticks."""
        return self.significant(value, max(len(f"{abs(value):.7e}".partition("e")[0].replace(".", "").rstrip("0")), 1))

    def approximate(self, count: float) -> str:
        """An expected count or a sum of hours: one decimal below ten, and none above."""
        if 0 < count < 0.05:
            return self.significant(count, 1)
        return self.number(count, int(count < 9.95 and count != round(count)))

    def percent(self, share: float, decimals: int = 0) -> str:
        return format_number(share, f",.{decimals}%", self.language).removesuffix("%") + self._percent_sign

    def exact_percent(self, share: float) -> str:
        return self.percent(share, len(f"{100 * share:.10f}".rstrip("0").partition(".")[2]))

    def share(self, share: float) -> str:
        """In whole per cent, but never rounded to 0% or 100%."""
        if 0 < share < 0.01:
            return f"<{self.percent(0.01)}"
        return f">{self.percent(0.99)}" if 0.99 < share < 1 else self.percent(share)

    def chance(self, chance: float) -> str:
        """An estimated probability in whole per cent. Even 0 and 1 are shown as <1% and >99%."""
        return self.share(min(max(chance, 0.001), 0.999))

    def probability(self, value: float, least_decimals: int = 0) -> str:
        """In per cent, with more decimals the nearer it is to 0 or 1: 53.1, 99.596, 99.9925."""
        distance = min(value, 1 - value)
        if distance <= 0:
            return self.percent(value)
        if value < 1e-5:
            return self.significant(100 * value) + self._percent_sign
        if distance < 1e-10:
            return f">{self.percent(1 - 1e-10, 8)}"
        decimals = -math.floor(math.log10(distance) + 1e-4)
        return self.percent(value, decimals - 1 if decimals > 3 else max(decimals, least_decimals))

    def unit(self, unit: str | None) -> str:
        """Abbreviated, to follow a number."""
        return self(f"unit.{unit}") if self.has(f"unit.{unit}") else self.term(unit or "")

    def age(self, value: float, unit: str | None, is_stated: bool = False) -> str:
        return f"{self.exact(value) if is_stated else self.significant(value)}\u00a0{self.unit(unit)}".strip()

    def money(self, value: float, is_stated: bool = False) -> str:
        return f"{self.exact(value) if is_stated else self.significant(value)}\u00a0{self.currency or ''}".strip()

    def interval(self, lower: str, upper: str) -> str:
        return f"{lower.removesuffix(self._percent_sign)}–{upper}"

    def bracketed(self, row: Mapping[str, Any], name: str, write: Callable[[float], str]) -> str:
        """The confidence interval of a row's column, to follow its value. Empty where it has no lower limit."""
        lower, upper = row[f"{name}_lower"], row[f"{name}_upper"]
        if lower is None:
            return ""
        return f" (≥\u00a0{write(lower)})" if upper is None else f" ({self.interval(write(lower), write(upper))})"

    def day(self, day: date) -> str:
        return f"{day.day} {self._month_name(day)} {day.year}" if self.language == "en" else f"{day:%d.%m.%Y}"

    def month(self, day: date) -> str:
        return f"{self._month_name(day)}\u00a0{day.year}"

    def name(self, name: str, column: str = "") -> str:
        """A user's name from that column, for a sentence or a cell. The page's translator marks it for a link."""
        return name

    def names(self, names: Iterable[str], most: int = 3) -> str:
        """The first `most`, and how many more there are. A single further name is shown, not counted."""
        column = getattr(names, "name", "")  # of a polars series
        distinct = list(dict.fromkeys(names))
        distinct[: most + 1] = [self.name(name, column) for name in distinct[: most + 1]]
        return format_names(distinct, str(most + (len(distinct) == most + 1)), self.language)

    def _filled(self, text: str, placeholder: str) -> str:
        column = _NAME_PLACEHOLDERS.get(placeholder)
        if column in ("asset_type", "group_label"):
            text = self.with_type_named(text)
        return self.name(text, column) if column else text

    def _month_name(self, day: date) -> str:
        return self("calendar.months").split()[day.month - 1]

    @property
    def _percent_sign(self) -> str:
        return "%" if self.language == "en" else "\u00a0%"
