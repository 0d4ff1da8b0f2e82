"""What is decided once for a whole file: day or month first, and the decimal mark.

The file is searched for evidence only when a value that could be read two ways turns up.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import cached_property

import polars as pl

from pipeline.ingest.days import DAY_AND_MONTH
from pipeline.ingest.layouts import Layout
from pipeline.ingest.loads import Refusal
from pipeline.ingest.numbers import mark_uses
from pipeline.ingest.sheets import ROW
from pipeline.project.record_kinds import COLUMNS
from pipeline.project.sources import Source

# The share of dates in the other order that still counts as slips of the hand.
_SLIPS = 0.1
_NUMERIC = ("number", "hours", "minutes", "count")


class Conventions:
    def __init__(self, layouts: list[Layout], source: Source) -> None:
        self._layouts = layouts
        self._source = source
        self._uses: dict[str | None, set[str]] = {}

    @property
    def dotted_is_day_first(self) -> bool:
        """True until the file is known to be otherwise."""
        return self._source.date_order != "mdy" or not self._has_dotted_month_first

    def is_day_first(self, written: str) -> bool:
        order = self._source.date_order
        if "." in written:
            second = written.split(".")[1].strip()
            if order != "mdy" and second.isdigit() and int(second) > 12 and self._has_dotted_month_first:
                raise Refusal(f'Dates such as {written} have the month first. If so, set date_order = "mdy".')
            return self.dotted_is_day_first
        if order:
            return order == "dmy"
        day_first, month_first = self._orders[False, "dmy"], self._orders[False, "mdy"]
        if min(day_first, month_first) < _SLIPS * max(day_first, month_first):
            return day_first > month_first
        problem = "Some dates have the day first and others the month" if day_first else f"{written} fits both orders"
        raise Refusal(
            f'{problem}{self._place_of(written)}. Set date_order = "dmy" (day first) or "mdy" in the file\'s [[source]].'
        )

    @property
    def _has_dotted_month_first(self) -> bool:
        enough = 1 if self._source.date_order == "mdy" else 2
        return self._orders[True, "mdy"] >= enough and self._orders[True, "dmy"] < _SLIPS * self._orders[True, "mdy"]

    @cached_property
    def _orders(self) -> Counter[tuple[bool, str]]:
        """How many dates, dotted or not, fit one order only."""
        orders: Counter[tuple[bool, str]] = Counter()
        periods = [text for layout in self._layouts for text in layout.periods.values()]
        for text in (pl.Series(periods, dtype=pl.String), *self._cells(lambda _, value_type: value_type == "time")):
            dates = text.str.extract(
                r"(?:^|[^0-9:./-])([0-9]{1,2} ?[-./ ] ?[0-9]{1,2} ?[-./ ] ?[0-9]{2,4})(?:$|[^0-9:])"
            )
            counts = dates.drop_nulls().alias("date").value_counts()
            parts = counts["date"].str.extract_groups(f"^{DAY_AND_MONTH}$").struct.unnest()
            for (first, mark, second, _), count in zip(parts.rows(), counts["count"], strict=True):
                if first and 0 < min(int(first), int(second)) <= 12 < max(int(first), int(second)) <= 31:
                    orders[mark == ".", "dmy" if int(first) > 12 else "mdy"] += count
        return orders

    def is_decimal(self, layout: Layout, column: str, nearby: pl.Series, written: str) -> bool:
        """Whether the mark in a number such as 1,234 is a decimal one, by the column and then by the whole file."""
        mark, other = (".", ",") if "." in written else (",", ".")
        origin = layout.sheet.origin
        if self._source.decimal:
            is_a_cell_number = mark == "." and origin in ("workbook", "typed")
            return mark == self._source.decimal or is_a_cell_number
        uses = mark_uses(nearby)
        is_plain_point = mark == "." and origin != "text" and not uses & {"decimal,", "grouping."}
        if is_plain_point and not (origin == "workbook" and "padded." in uses):
            return True
        for scope in ("nearby", column, None):
            uses = uses if scope == "nearby" else self._uses_in(scope)
            is_decimal, is_grouping = f"decimal{mark}" in uses, f"grouping{mark}" in uses
            if origin == "comma_separated" and mark == "," and not is_decimal:
                is_grouping |= f"decimal{other}" in uses
            if is_decimal != is_grouping:
                return is_decimal
            if is_decimal or f"decimal{other}" in uses:
                break
        raise Refusal(
            f"{written}{self._place_of(written)} could have a decimal mark or a mark between thousands. "
            'Set decimal = "," or decimal = "." in the file\'s [[source]].'
        )

    def _uses_in(self, column: str | None) -> set[str]:
        if column not in self._uses:
            cells = self._cells(lambda name, value_type: value_type in _NUMERIC and column in (None, name))
            self._uses[column] = set().union(*map(mark_uses, cells))
        return self._uses[column]

    def _cells(self, is_wanted: Callable[[str, str], bool]) -> Iterator[pl.Series]:
        for layout in self._layouts:
            types = COLUMNS[layout.kind]
            picks = [pick for column, pick in layout.picks.items() if is_wanted(column, types.get(column, ""))]
            names = {str(position) for pick in picks for position in pick.positions or layout.periods}
            for batch in layout.sheet.batches() if names else ():
                records = batch.select(ROW, *names & set(batch.columns)).filter(pl.col(ROW) > layout.header.last_row)
                yield from records.drop(ROW)

    def _place_of(self, written: str) -> str:
        for layout in self._layouts:
            start = layout.sheet.start.filter(pl.col(ROW) > layout.header.last_row)
            for position in sorted(layout.used()):
                if (rows := start.filter(pl.col(str(position)).str.starts_with(written))[ROW]).len():
                    return f' (row {rows[0]}, column "{layout.header.name(position)}")'
        return ""
