"""Whether a file's dates have the day or the month first."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import polars as pl

from pipeline.ingest.loads import Refusal
from pipeline.ingest.parsing.days import DAY_AND_MONTH
from pipeline.notices import Message
from pipeline.schema.sources import Source

# The share of dates in the other order that still counts as typing errors.
_MAX_TYPO_SHARE = 0.1
_DATE = r"(?:^|[^0-9:./-])([0-9]{4}-[0-9]{2}-[0-9]{2}|[0-9]{1,2} ?[-./ ] ?[0-9]{1,2} ?[-./ ] ?[0-9]{2,4})(?:$|[^0-9:])"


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
        for date, count in self._numeric_dates.items():
            orders[date.is_dotted, date.order] += count
        return orders

    @cached_property
    def _may_start_with_the_year(self) -> bool:
        """Read day first, 21-03-05, 21-03-14 and 21-04-29 would all be on the 21st, and decades apart."""
        dates = [date for date in self._numeric_dates if not date.is_dotted]
        firsts, lasts = {date.first for date in dates}, {int(date.year) for date in dates}
        fits = all(date.first > 12 and date.second <= 12 and 1 <= int(date.year) <= 31 for date in dates)
        return bool(dates) and fits and max(lasts) - min(lasts) > 2 * (max(firsts) - min(firsts)) + 6

    @cached_property
    def _is_half_converted(self) -> bool:
        """A spreadsheet of the other locale swaps day and month where it can, and leaves the other dates as text.

        Swapped back, its dates then lie much closer to the rest.
        """
        as_dates = [tuple(map(int, text.split("-"))) for text in self._date_counts if re.match(r"\d{4}-", text)]
        as_text = [date for date in self._numeric_dates if len(date.year) in (2, 4)]
        if len(as_dates) < 2 or any(day > 12 for _, _, day in as_dates) or not all(date.order for date in as_text):
            return False
        months = {(int(date.year) % 100, min(date.first, date.second)) for date in as_text}
        n_outliers = sum((year % 100, month) not in months for year, month, _ in as_dates)
        n_outliers_if_swapped = sum((year % 100, day) not in months for year, _, day in as_dates)
        return n_outliers > 1 and 4 * n_outliers_if_swapped < n_outliers
