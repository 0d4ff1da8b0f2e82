"""Sentences and figures in the report's language.

The phrases of `data/translations/report*.toml` go by their path alone, as in `plan.title`. A phrase that is given `n`
may hold its plural forms, separated by `|`: one and many in English; one, few and many in Russian and Ukrainian.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cache

from pipeline.report.translations import Translator, phrases

OWN_FILES = ("report", "report_columns", "report_findings", "report_notices")
UNKNOWN = "—"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@cache
def _phrases() -> dict[str, dict[str, str]]:
    own = {key.partition(".")[2]: phrase for file in OWN_FILES for key, phrase in phrases(file).items()}
    return own | phrases("planning") | phrases("workbook")


def plural_form(language: str, n: int) -> int:
    if language == "en":
        return int(n != 1)
    if n % 100 // 10 == 1:
        return 2
    return 0 if n % 10 == 1 else 1 if n % 10 in (2, 3, 4) else 2


@dataclass(frozen=True)
class Words(Translator):
    currency: str | None = None

    def __call__(self, key: str, /, **values: object) -> str:
        phrase = _phrases()[key][self.language]
        if isinstance(n := values.get("n"), int | float):
            forms = phrase.split("|")
            phrase = forms[plural_form(self.language, round(n)) if len(forms) > 1 else 0]
            values["n"] = self.number(n)
        return phrase.format(**values)

    def knows(self, key: str) -> bool:
        return key in _phrases()

    def code(self, family: str, code: str | None) -> str:
        return self(f"{family}.{code}") if self.knows(f"{family}.{code}") else code or ""

    def count(self, noun: str, n: float) -> str:
        return self(f"count.{noun}", n=n)

    def figure(self, value: float, digits: int = 3) -> str:
        """To so many significant digits, as a power of ten where it is very small or very large."""
        if value == 0:
            return "0"
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        if not -3 <= int(exponent) < 12:
            return f"{self._marked(mantissa)}×10{str(int(exponent)).translate(_SUPERSCRIPTS)}"
        return self.number(float(f"{mantissa}e{exponent}"), max(digits - 1 - int(exponent), 0))

    def exact(self, value: float) -> str:
        """A stated value or a mark on an axis: nothing rounded away, and no zeros added."""
        return self.figure(value, max(len(f"{abs(value):.7e}".partition("e")[0].replace(".", "").rstrip("0")), 1))

    def about(self, count: float) -> str:
        """An expected count, or a sum of hours."""
        if 0 < count < 0.05:
            return self.figure(count, 1)
        return self.number(count, int(count < 9.95 and count != round(count)))

    def percent(self, share: float, decimals: int = 0) -> str:
        return self.number(100 * share, decimals) + self._percent_sign

    def exact_percent(self, share: float) -> str:
        return self.percent(share, len(f"{100 * share:.10f}".rstrip("0").partition(".")[2]))

    def share(self, share: float) -> str:
        """In whole per cent; only nothing is 0% and only everything is 100%."""
        if 0 < share < 0.01:
            return f"<{self.percent(0.01)}"
        return f">{self.percent(0.99)}" if 0.99 < share < 1 else self.percent(share)

    def chance(self, chance: float) -> str:
        """As `share`, for an estimate, which is never certain."""
        return self.share(min(max(chance, 0.001), 0.999))

    def probability(self, value: float, least_decimals: int = 0) -> str:
        """In per cent, with enough digits of its distance from the nearer end: 53.1, 99.596, 99.9925."""
        distance = min(value, 1 - value)
        if distance <= 0:
            return self.percent(value)
        if value < 1e-5:
            return self.figure(100 * value) + self._percent_sign
        if distance < 1e-10:
            return f">{self.percent(1 - 1e-10, 8)}"
        decimals = -math.floor(math.log10(distance) + 1e-4)
        return self.percent(value, decimals - 1 if decimals > 3 else max(decimals, least_decimals))

    def unit(self, unit: str | None) -> str:
        return self.code("unit", unit)

    def age(self, value: float, unit: str | None, is_stated: bool = False) -> str:
        return f"{self.exact(value) if is_stated else self.figure(value)}\u00a0{self.unit(unit)}".strip()

    def money(self, value: float, is_stated: bool = False) -> str:
        return f"{self.exact(value) if is_stated else self.figure(value)}\u00a0{self.currency or ''}".strip()

    def span(self, lower: str, upper: str) -> str:
        return f"{lower.removesuffix(self._percent_sign)}–{upper}"

    def day(self, day: date) -> str:
        return f"{day.day} {self._month_name(day)} {day.year}" if self.language == "en" else f"{day:%d.%m.%Y}"

    def month(self, day: date) -> str:
        return f"{self._month_name(day)}\u00a0{day.year}"

    def listed(self, names: Iterable[str], most: int = 3) -> str:
        names = list(names)
        if len(names) <= most + 1:
            return ", ".join(names)
        return self("word.and_more", names=", ".join(names[:most]), n=len(names) - most)

    def _month_name(self, day: date) -> str:
        return self("calendar.months").split()[day.month - 1]

    def _marked(self, english: str) -> str:
        return english if self.language == "en" else english.replace(".", ",")

    @property
    def _percent_sign(self) -> str:
        return "%" if self.language == "en" else "\u00a0%"
