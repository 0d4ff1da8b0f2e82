"""One written day, such as 14.03.21, 3/14/2021 or 14 марта 2021 г. A log has few distinct ones."""

import re
import unicodedata
from collections.abc import Callable
from datetime import date, timedelta
from typing import Literal, NamedTuple

from pipeline.schema.vocabulary import named_by

Precision = Literal["day", "month", "year"]
IsDayFirst = Callable[[str], bool]
"""Given a date as written, says whether the file puts the day first."""

FIRST_YEAR, LAST_YEAR = 1900, 2199
SERIAL_EPOCH = date(1899, 12, 30)
# Excel serial dates from 1927 to 2119. Smaller numbers are years, or quantities in the wrong column.
FIRST_SERIAL, LAST_SERIAL = 10_000, 80_000
DAY_AND_MONTH = r"([0-9]{1,2}) ?([-./ ]) ?([0-9]{1,2}) ?[-./ ] ?([0-9]{4}|[0-9]{2})"

_TWO_DIGIT_YEAR_PIVOT = 50
_IGNORED_WORDS = re.compile(
    r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b\.?|\b(пн|вт|ср|чт|пт|сб|вс|нд|of|at|в|о|об)\b\.?"
    r"|(?<=\d) ?(года|року|г|р)\b\.?|(?<=\d)(st|nd|rd|th)\b|[,«»\"']"
)


class Day(NamedTuple):
    day: date
    precision: Precision


def parse_day(text: str, is_day_first: IsDayFirst) -> Day | None:
    plain = " ".join(_IGNORED_WORDS.sub(" ", unicodedata.normalize("NFKC", text[:80]).lower()).split()).rstrip(".")
    if re.fullmatch(r"[0-9]{5}(\.0+)?", plain) and FIRST_SERIAL <= int(plain[:5]) <= LAST_SERIAL:
        return Day(SERIAL_EPOCH + timedelta(int(plain[:5])), "day")
    year, month, day = _with_month_name(plain) or _all_numeric(plain, is_day_first) or ("", None, None)
    if len(year) not in (2, 4):
        return None
    number = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < _TWO_DIGIT_YEAR_PIVOT else 1900)
    try:
        found = date(number, int(month or 1), int(day or 1))
    except ValueError:
        return None
    return Day(found, "day" if day else "month" if month else "year") if FIRST_YEAR <= number <= LAST_YEAR else None


def month_number(text: str) -> int | None:
    month = named_by("months").get(text.lower().strip(" ."))
    return int(month) if month else None


def _with_month_name(text: str) -> tuple[str, str, str | None] | None:
    parts = re.findall(r"[0-9]+|[^\W\d_]+", text)
    names = [part for part in parts if not (part.isascii() and part.isdigit())]
    if len(names) != 1 or not (month := named_by("months").get(names[0])):
        return None
    numbers = [part for part in parts if part not in names]
    if len(numbers) == 1:
        # "14 March" lacks its year, where "Mar-21" is a month.
        return (numbers[0], month, None) if len(numbers[0]) == 4 or parts[0] == names[0] else None
    if len(numbers) == 2:
        year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
        return year, month, day[:3]
    return None


def _all_numeric(text: str, is_day_first: IsDayFirst) -> tuple[str, str | None, str | None] | None:
    if found := re.fullmatch(DAY_AND_MONTH, text):
        first, _, second, year = found.groups()
        if min(int(first), int(second)) > 12 or min(int(first), int(second)) == 0:
            return None
        return (year, second, first) if int(first) == int(second) or is_day_first(text) else (year, first, second)
    if found := re.fullmatch(r"([0-9]{4})[-./ ]([0-9]{1,2})[-./ ]([0-9]{1,2})|([0-9]{4})([0-9]{2})([0-9]{2})", text):
        year, month, day = (part for part in found.groups() if part)
        return year, month, day
    # A spreadsheet turns 2021.10 into 2021.1, so a point takes two digits.
    if found := re.fullmatch(r"([0-9]{4})(?:[-/ ]([0-9]{1,2})|\.?([0-9]{2})|\.0)?", text):
        return found[1], found[2] or found[3], None
    if found := re.fullmatch(r"([0-9]{1,2})[-./ ]([0-9]{4})", text):
        return found[2], found[1], None
    return None
