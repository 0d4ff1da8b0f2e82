"""Formatting a message's parameters in each language.

| Type | In a template | Gives |
|---|---|---|
| text | `{file}` | The value unchanged: users' text, a setting's name, a row number |
| detail | `{error}` | A library's own English, in brackets after a space; nothing in other languages |
| term | `{unit}` | The translation of `[term.VALUE]`; without one, the value |
| count | `{n}`, `{n:# asset|# assets}` | 1,200; or a plural form with `#` for the number (see `plural_form`) |
| number | `{x}`, `{x:.1%}` | Six significant digits, or as the format says |
| date | `{day}` | 2024-12-31 in English, else 31.12.2024 |
| names | `{sites}`, `{sites:quoted 20}` | The first five (or 20) of a list, and how many more there are |
| message | `{why}`, `{why:capital}` | Another message, perhaps with a capital letter; None gives no text |
| messages | `{parts}` | A list of messages, one after another |
"""

from collections.abc import Sequence
from datetime import date

from pipeline.notices.registry import registry

_MOST_NAMES = 5


def plural_form(language: str, n: int) -> int:
    """The index of the form for n. English has two (1, 2); Russian and Ukrainian have three (1, 2, 5)."""
    if language == "en":
        return int(n != 1)
    if n % 100 // 10 == 1:
        return 2
    return 0 if n % 10 == 1 else 1 if n % 10 in (2, 3, 4) else 2


def localised(number: str, language: str) -> str:
    """An English number with the language's thousands separator and decimal mark."""
    return number if language == "en" else number.replace(",", "\u00a0").replace(".", ",")


def format_term(value: str, spec: str, language: str) -> str:
    entry = registry().get(f"term.{value}")
    return entry.templates[language] if entry else value


def format_count(value: float, spec: str, language: str) -> str:
    form = spec.split("|")[plural_form(language, round(value))] if spec else "#"
    return form.replace("#", localised(f"{round(value):,}", language))


def format_number(value: float, spec: str, language: str) -> str:
    """A share short of the whole is never rounded up to 100%."""
    text = format(value, spec) if spec else f"{float(f'{value:.6g}'):,.12g}"
    if spec.endswith("%") and value < 1 and text == format(1, spec):
        text = f">{text.replace('100', '99').replace('0', '9')}"
    return localised(text, language)


def format_date(value: date | str, spec: str, language: str) -> str:
    day = str(value)[:10]
    return day if language == "en" else ".".join(reversed(day.split("-")))


def format_names(value: Sequence[object], spec: str, language: str) -> str:
    options, names = spec.split(), list(dict.fromkeys(value))
    most = next((int(option) for option in options if option.isdigit()), _MOST_NAMES)
    pattern = "{}" if "quoted" not in options else '"{}"' if language == "en" else "«{}»"
    listed = ", ".join(map(pattern.format, names[:most]))
    if len(names) <= most:
        return listed
    return (
        registry()["and_more"].templates[language].format(names=listed, n=format_count(len(names) - most, "", language))
    )


FORMATTERS = {
    "text": lambda value, spec, language: str(value),
    "detail": lambda value, spec, language: f" ({value})" if language == "en" else "",
    "term": format_term,
    "count": format_count,
    "number": format_number,
    "date": format_date,
    "names": format_names,
}
