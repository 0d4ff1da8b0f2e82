"""Header candidates: the rows of a sheet that could be its header."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

from pipeline.ingest.formats.sheets import Row, Sheet
from pipeline.ingest.parsing.numbers import looks_like_number
from pipeline.ingest.parsing.times import looks_like_time, time_of_day
from pipeline.schema.vocabulary import header_key, is_known_header, is_unit, words

MAX_TITLE_ROWS = 50
MAX_HEADER_ROWS = 3
_PLACEHOLDER = r"(?i)\W*_*(unnamed|empty|column|col|field|f|c|v|x)?[\W_]*\d*"


@dataclass(frozen=True)
class Header:
    """Records start after row `last_row`. Positions count from 1."""

    last_row: int
    above: tuple[Row, ...]
    rows: tuple[Row, ...]
    below: tuple[Row, ...]
    width: int

    @cached_property
    def aliases(self) -> dict[int, tuple[str, ...]]:
        """The names of each column, fullest first: in a header of two rows, "Start Date" and then "Date"."""
        aliases = {}
        groups: list[str | None] = [None] * len(self.rows)
        for index in range(self.width):
            own = [row[index] for row in self.rows]
            first = next((level for level, cell in enumerate(own) if cell), len(own))
            groups[first:] = own[first:]
            parts = list(dict.fromkeys(" ".join(cell.split()) for cell in groups if cell)) if any(own) else []
            names = [" ".join(parts[skip:]) for skip in range(len(parts))]
            if len(parts) > 1 and is_unit(parts[-1]):
                names[-1:] = [parts[-2], parts[-1]] if len(self.rows) == 1 or first else [parts[-2]]
            aliases[index + 1] = tuple(names)
        return aliases

    @property
    def title(self) -> str:
        return " ".join(cell for row in self.above for cell in row if cell)

    @property
    def starts_with_title(self) -> bool:
        """Whether the top row is one cell over the first column, which has a name of its own below."""
        if len(self.rows) < 2 or sum(map(bool, self.rows[0])) > 1:
            return False
        top, below = next(pair for pair in zip(*self.rows[:2], strict=True) if any(pair))
        return bool(top and below and top != below and not is_unit(below))

    @property
    def is_record(self) -> bool:
        """Whether a date stands over more dates. In a table with a column a month, numbers stand under it."""
        cells = enumerate(self.rows[-1] if self.rows else (), 1)
        below = (self.samples(position, 3) for position, cell in cells if cell and _is_written_date(cell))
        return any(len(samples) > 1 and all(map(_is_written_date, samples)) for samples in below)

    @property
    def is_merged(self) -> bool:
        """Whether the first column's name stands for all the rows, as a cell merged down them does."""
        top, *lower = next((cells for cells in zip(*self.rows, strict=True) if any(cells)), (None,))
        has_digits = any(map(str.isdigit, "".join(cell or "" for row in self.rows[1:] for cell in row)))
        has_groups = any(not cells[0] and any(cells) for cells in zip(*self.rows, strict=True))
        return bool(top and lower) and (set(lower) == {top} or (not any(lower) and has_groups and not has_digits))

    def name(self, position: int) -> str:
        return (self.aliases.get(position) or (f"column {position}",))[0]

    def names(self) -> list[str]:
        return [aliases[0] for aliases in self.aliases.values() if aliases]

    def positions(self, name: str) -> list[int]:
        """The columns with this header, as written or else whatever its case, spaces and punctuation."""
        as_written = [position for position, aliases in self.aliases.items() if name in aliases]
        key = header_key(name)
        return as_written or [p for p, aliases in self.aliases.items() if key in map(header_key, aliases)]

    def samples(self, position: int, count: int = 30) -> list[str]:
        blank = {*words("cells", "missing"), *words("cells", "not_yet")}
        cells = (row[position - 1] for row in self.below if position <= self.width)
        return [cell for cell in cells if cell and cell.lower() not in blank][:count]


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a time, which headers seldom are."""
    return any(map(str.isdigit, cell)) and (looks_like_number(cell) or bool(time_of_day(cell)) or looks_like_time(cell))


def _is_written_date(cell: str) -> bool:
    return any(map(str.isdigit, cell)) and not looks_like_number(cell) and looks_like_time(cell)


def is_numbering(row: Row) -> bool:
    """Whether the row is 1, 2, 3, ...: printed forms number their columns under the header."""
    cells = [cell for cell in row if cell]
    return len(cells) > 2 and cells == [str(number) for number in range(1, len(cells) + 1)]


def header_at(sheet: Sheet, first: int, depth: int) -> Header:
    """The header made of `depth` rows of the sheet's head, from index `first`."""
    rows = [row for _, row in sheet.head]
    end = first + depth
    # In a table of numbers alone, 1, 2, 3 may be a record.
    if end < len(rows) and is_numbering(rows[end]) and not _only_numbers(rows[end + 1 : end + 4]):
        end += 1
    last_row = sheet.head[end - 1][0] if end else -1
    width = len(rows[0]) if rows else 0
    own = rows[first : first + depth]
    if depth > 1 and _are_units([cell for cell in own[-1] if cell]):
        own[-1] = tuple(cell if cell and is_unit(cell) else None for cell in own[-1])
    return Header(last_row, tuple(rows[:first]), tuple(own), tuple(rows[end:]), width)


def _only_numbers(rows: list[Row]) -> bool:
    return bool(rows) and all(looks_like_number(cell) and not looks_like_time(cell) for r in rows for cell in r if cell)


def header_choices(sheet: Sheet, header_row: int | None = None) -> Iterator[list[Header]]:
    """For each row from the top, the headers that start there: of one row, then of several."""
    rows = [row for _, row in sheet.head]
    if header_row == 0:
        yield [header_at(sheet, 0, 0)]
        return
    if header_row is None and _has_keys(sheet):
        yield [header_at(sheet, 0, 1)]
        return
    for first, (number, _) in enumerate(sheet.head[: MAX_TITLE_ROWS if header_row is None else None]):
        if header_row not in (None, number):
            continue
        own = [cell for cell in rows[first] if cell]
        if header_row is None and first and 2 < len(own) <= sum(map(bool, rows[first - 1])) and _are_units(own):
            continue
        choices = [header_at(sheet, first, 1)]
        for depth, row in enumerate(rows[first + 1 : first + MAX_HEADER_ROWS], 2):
            cells = [cell for cell in row if cell]
            if _are_units(cells):
                choices[-1:] = [header_at(sheet, first, depth)]
            elif any(map(is_value, cells)) and not _holds_months(rows[first], row):
                break
            else:
                choices.append(header_at(sheet, first, depth))
        yield choices


def widest_header(sheet: Sheet) -> Header:
    """The first of the widest rows without numbers or times. For tables whose column names are unknown."""
    headers = [choices[0] for choices in header_choices(sheet)]
    worded = [header for header in headers if not any(is_value(cell) for cell in header.rows[0] if cell)]
    return max(worded or headers[:1], key=lambda header: sum(map(bool, header.rows[0])))


def header_above_records(sheet: Sheet, header_row: int | None = None) -> Header | None:
    """The header of a table whose column names are unknown: the fullest one just above the first record."""
    rows = [[cell for cell in row if cell] for _, row in sheet.head]
    widest = max(map(len, rows[: MAX_TITLE_ROWS + 5]), default=0)
    headers = [
        header
        for choices in takewhile(
            lambda choices: not _is_record(choices[0].rows, widest), header_choices(sheet, header_row)
        )
        for header in choices
        if header.rows and not header.starts_with_title and not any(map(is_value, header.names()))
    ]
    # Records without a number or a time look like headers, so the search gives up a few rows below the widest.
    above = [header for header in headers if _is_record(header.below[:1], widest)]
    fullest = max(
        above, key=lambda header: (len(set(header.names())), header.is_merged, -len(header.rows)), default=None
    )
    if not headers:
        return None
    plain = max(
        (header for header in headers if len(header.rows) == 1), key=lambda one: len(one.names()), default=fullest
    )
    if (
        fullest
        and plain
        and len(fullest.above) - len(plain.above) < MAX_HEADER_ROWS
        and not _has_digits(plain, fullest)
    ):
        return fullest
    return plain


def _has_digits(upper: Header, lower: Header) -> bool:
    """Whether the lower header is rather a record of codes, under the upper one."""
    return lower.last_row > upper.last_row and any(map(str.isdigit, "".join(filter(None, lower.rows[-1]))))


def _is_record(rows: tuple[Row, ...], width: int) -> bool:
    cells = [cell for cell in rows[0] if cell] if rows else []
    return 3 * len(cells) > width and len(cells) > 1 and any(map(is_value, cells)) and not cells[0].endswith(":")


def _has_keys(sheet: Sheet) -> bool:
    """Whether JSON or Parquet names the columns, and not with placeholders above a header that became a record."""
    number, keys = sheet.head[0] if sheet.head else (1, ())
    placeholders = [key for key in keys if not key or re.fullmatch(_PLACEHOLDER, key)]
    return sheet.origin == "typed" and number == 0 and 2 * len(placeholders) < len(keys)


def _are_units(cells: list[str]) -> bool:
    """Whether the cells are a row of units, perhaps with others that are not listed. A single capital is a name."""
    units = [cell for cell in cells if is_unit(cell)]
    if len(units) == len(cells):
        return any(map(str.islower, "".join(cells)))
    if any(map(is_value, cells)):
        return False
    is_labelled = cells[0].lower().strip(":") in words("cells", "units_row") and any(len(unit) > 1 for unit in units)
    return (
        is_labelled
        or all(re.fullmatch(r"\[.*\]|\(.*\)", cell) for cell in cells if cell not in units)
        or (
            2 * len(units) > len(cells)
            and any(map(str.islower, "".join(units)))
            and not any(map(is_known_header, cells))
        )
    )


def _holds_months(upper: Row, lower: Row) -> bool:
    """Whether the lower row is dates side by side under one heading."""
    values = [(top, cell) for top, cell in zip(upper, lower, strict=True) if cell and is_value(cell)]
    return len(values) > 1 and all(looks_like_time(cell) for _, cell in values) and not values[1][0]
