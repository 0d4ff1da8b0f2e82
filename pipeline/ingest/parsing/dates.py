"""Parsing one date, such as 14.03.21, 3/14/2021 or 14 марта 2021 г., and deciding a file's order of day and month."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Literal, NamedTuple

import polars as pl

from pipeline.ingest.decisions import Decision, by_default, detected, stated
from pipeline.ingest.loads import Refusal
from pipeline.ingest.parsing.values import short_value
from pipeline.notices import Message
from pipeline.schema.sources import Source
from pipeline.schema.vocabulary import keys_by_word

Precision = Literal["day", "month", "quarter", "year"]
IsDayFirst = Callable[[str], bool]
"""Given a date as written, says whether the file puts the day first."""

FIRST_YEAR, LAST_YEAR = 1900, 2199
SERIAL_EPOCH = date(1899, 12, 30)
# Excel serial dates from 1927 to 2119. Smaller numbers are years, or quantities in the wrong column.
FIRST_SERIAL, LAST_SERIAL = 10_000, 80_000
DAY_AND_MONTH = r"([0-9]{1,2}) ?([-./ ]) ?([0-9]{1,2}) ?[-./ ] ?([0-9]{4}|[0-9]{2})"
QUARTER_WORD = r"(?i)(?<![^\W\d_])(quarter|qtr|q|квартал|кв)(?![^\W\d_])"

_QUARTERS = {"1": 1, "2": 2, "3": 3, "4": 4, "i": 1, "ii": 2, "iii": 3, "iv": 4}
_TWO_DIGIT_YEAR_PIVOT = 50
_IGNORED_WORDS = re.compile(
    r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b\.?|\b(пн|вт|ср|чт|пт|сб|вс|нд|of|at|в|о|об)\b\.?"
    r"|(?<=\d) ?(года|року|г|р)\b\.?|(?<=\d)(st|nd|rd|th)\b|[,«»\"']"
)

# The share of dates in the other order that still counts as typing errors.
_MAX_TYPO_SHARE = 0.1
_DATE = r"(?:^|[^0-9:./-])([0-9]{4}-[0-9]{2}-[0-9]{2}|[0-9]{1,2} ?[-./ ] ?[0-9]{1,2} ?[-./ ] ?[0-9]{2,4})(?:$|[^0-9:])"


class Day(NamedTuple):
    day: date
    precision: Precision


def parse_day(text: str, is_day_first: IsDayFirst) -> Day | None:
    plain = " ".join(_IGNORED_WORDS.sub(" ", short_value(text)).split()).rstrip(".")
    if re.fullmatch(r"[0-9]{5}(\.0+)?", plain) and FIRST_SERIAL <= int(plain[:5]) <= LAST_SERIAL:
        return Day(SERIAL_EPOCH + timedelta(int(plain[:5])), "day")
    if quarter := _quarter(plain):
        return quarter
    year, month, day = _with_month_name(plain) or _all_numeric(plain, is_day_first) or ("", None, None)
    if len(year) not in (2, 4):
        return None
    number = _full_year(year)
    try:
        found = date(number, int(month or 1), int(day or 1))
    except ValueError:
        return None
    return Day(found, "day" if day else "month" if month else "year") if FIRST_YEAR <= number <= LAST_YEAR else None


def _quarter(text: str) -> Day | None:
    """Such as 2021-Q1, Q1 2021 or 1 кв. 2021."""
    rest, n_words = re.subn(QUARTER_WORD, " ", text)
    parts = re.findall(r"[0-9]+|[^\W\d_]+", re.sub(r"(?<=\d)-?[ыи]?й", "", rest).replace("і", "i")) if n_words else []
    for year, number in (parts, parts[::-1]) if len(parts) == 2 else ():
        if number in _QUARTERS and re.fullmatch(r"(19|20)?[0-9]{2}", year):
            return Day(date(_full_year(year), 3 * _QUARTERS[number] - 2, 1), "quarter")
    return None


def _full_year(year: str) -> int:
    return int(year) if len(year) == 4 else int(year) + (2000 if int(year) < _TWO_DIGIT_YEAR_PIVOT else 1900)


def month_number(text: str) -> int | None:
    month = keys_by_word("months").get(text.lower().strip(" ."))
    return int(month) if month else None


def month_without_year(text: str) -> int | None:
    """The first month of a period that lacks its year, such as "March" or "Q2"."""
    quarter = _quarter(f"{text.lower()} 2000")
    return quarter.day.month if quarter else month_number(text)


def _with_month_name(text: str) -> tuple[str, str, str | None] | None:
    parts = re.findall(r"[0-9]+|[^\W\d_]+", text)
    names = [part for part in parts if not (part.isascii() and part.isdigit())]
    if len(names) != 1 or not (month := keys_by_word("months").get(names[0])):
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


class _NumericDate(NamedTuple):
    first: int
    is_dotted: bool
    second: int
    year: str

    @property
    def order(self) -> str | None:
        """The only order that the date fits, or None."""
        if 0 < min(self.first, self.second) <= 12 < max(self.first, self.second) <= 31:
            return "dmy" if self.first > 12 else "mdy"
        return None


@dataclass
class DateOrder:
    """Decides for a whole file whether its dates have the day or the month first.

    `cells` gives all the file's dates, and `place_of` gives one of them with its row and column.
    """

    cells: Callable[[], Iterable[pl.Series]]
    place_of: Callable[[str], Message]
    source: Source

    @property
    def dotted_is_day_first(self) -> bool:
        """The file's own dates can override a configured "mdy", as one source may match exports of two locales."""
        return self.source.date_order != "mdy" or self._order_counts[True, "dmy"] > self._order_counts[True, "mdy"]

    @property
    def is_overruled(self) -> bool:
        """Whether dotted dates that fit the configured order are read in the other."""
        return self.source.date_order == "mdy" and self.dotted_is_day_first and self._order_counts[True, None] > 0

    def is_day_first(self, written: str) -> bool:
        order = self.source.date_order
        if "." in written:
            second = written.split(".")[1].strip()
            if order != "mdy" and second.isdigit() and int(second) > 12:
                day_first, month_first = self._order_counts[True, "dmy"], self._order_counts[True, "mdy"]
                if month_first > 1 and day_first < _MAX_TYPO_SHARE * month_first:
                    raise Refusal(Message("dates_month_first", date=written))
            return self.dotted_is_day_first
        if order:
            return order == "dmy"
        day_first, month_first = self._order_counts[False, "dmy"], self._order_counts[False, "mdy"]
        if self._may_start_with_the_year:
            problem = "date_may_start_with_year"
        elif min(day_first, month_first) < _MAX_TYPO_SHARE * max(day_first, month_first):
            return day_first > month_first
        else:
            problem = "date_orders_mixed" if day_first else "date_fits_both_orders"
        raise Refusal(Message("date_order_unknown", problem=Message(problem, date=self.place_of(written))))

    def decision(self, written: str) -> Decision:
        """For a date such as 05/03/2021, which was read with `is_day_first`."""
        is_dotted = "." in written
        order = "dmy" if self.is_day_first(written) else "mdy"
        if order == self.source.date_order:
            return stated("date_order", order)
        if is_dotted and not self.source.date_order:
            return by_default("date_order", order, Message("date_order_found.dotted"))
        return detected("date_order", order, Message("date_order_found", n=self._order_counts[is_dotted, order]))

    def check_conversion(self, column: pl.Series) -> None:
        """Refuses a workbook in which a spreadsheet swapped day and month. Its date cells read as 2021-03-14."""
        as_text = column.filter(column.str.contains(r"^[0-9]{1,2}[-./][0-9]{1,2}[-./]"))
        if len(as_text) and column.str.contains(r"^[0-9]{4}-").any() and self._is_half_converted:
            raise Refusal(Message("dates_swapped_by_spreadsheet", date=self.place_of(as_text[0])))

    @cached_property
    def _date_counts(self) -> Counter[str]:
        dates: Counter[str] = Counter()
        for text in self.cells():
            dates.update(dict(text.str.extract(_DATE).drop_nulls().alias("date").value_counts().rows()))
        return dates

    @cached_property
    def _numeric_dates(self) -> Counter[_NumericDate]:
        written: Counter[_NumericDate] = Counter()
        for text, count in self._date_counts.items():
            if found := re.fullmatch(DAY_AND_MONTH, text):
                written[_NumericDate(int(found[1]), found[2] == ".", int(found[3]), found[4])] += count
        return written

    @cached_property
    def _order_counts(self) -> Counter[tuple[bool, str | None]]:
        """The number of dates by whether they are dotted, and by the only order that they fit."""
        orders: Counter[tuple[bool, str | None]] = Counter()
        for each, count in self._numeric_dates.items():
            orders[each.is_dotted, each.order] += count
        return orders

    @cached_property
    def _may_start_with_the_year(self) -> bool:
        """Read day first, 21-03-05, 21-03-14 and 21-04-29 would all be on the 21st, and decades apart."""
        dates = [each for each in self._numeric_dates if not each.is_dotted]
        firsts, lasts = {each.first for each in dates}, {int(each.year) for each in dates}
        fits = all(each.first > 12 and each.second <= 12 and 1 <= int(each.year) <= 31 for each in dates)
        return bool(dates) and fits and max(lasts) - min(lasts) > 2 * (max(firsts) - min(firsts)) + 6

    @cached_property
    def _is_half_converted(self) -> bool:
        """A spreadsheet of the other locale swaps day and month where it can, and leaves the other dates as text.

        Swapped back, its dates then lie much closer to the rest.
        """
        as_dates = [tuple(map(int, text.split("-"))) for text in self._date_counts if re.match(r"\d{4}-", text)]
        as_text = [each for each in self._numeric_dates if len(each.year) in (2, 4)]
        if len(as_dates) < 2 or any(day > 12 for _, _, day in as_dates) or not all(each.order for each in as_text):
            return False
        months = {(int(each.year) % 100, min(each.first, each.second)) for each in as_text}
        n_outliers = sum((year % 100, month) not in months for year, month, _ in as_dates)
        n_outliers_if_swapped = sum((year % 100, day) not in months for year, _, day in as_dates)
        return n_outliers > 1 and 4 * n_outliers_if_swapped < n_outliers
