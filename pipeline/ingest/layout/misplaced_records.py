"""Records above a table's header, as in a sheet sorted with its header, or in concatenated exports.

They differ from titles by resembling the records below. Their columns may differ, so they are rejected, never loaded.
"""

import re

from pipeline.ingest.formats.sheets import Row
from pipeline.ingest.layout.headers import is_numbering, is_value
from pipeline.ingest.layout.layouts import Layout
from pipeline.ingest.parsing.times import looks_like_time
from pipeline.schema.vocabulary import words

# This many similar rows are a table, whatever is below them.
_MIN_TABLE_ROWS = 3


def records_above(layout: Layout) -> list[tuple[int, Row]]:
    """The records above the header, with their row numbers."""
    above = layout.sheet.head[: len(layout.header.above)]
    rows = {number: row for number, row in above if not _is_title(row)}
    if not rows:
        return []
    dated = [number for number, row in rows.items() if _is_dated(row)] if layout.is_dated else []
    found = _resembling_records(layout, {number: rows[number] for number in dated} if layout.is_dated else rows)
    if found or len(dated) >= _MIN_TABLE_ROWS:
        found += dated
    return [(number, row) for number, row in above if found and min(found) <= number <= max(found)]


def _is_title(row: Row) -> bool:
    first = next(cell for cell in row if cell)
    listed = "|".join(map(re.escape, (*words("cells", "title"), *words("cells", "note"), *words("cells", "total"))))
    return is_numbering(row) or re.search(rf"(?i)^# |:$|(^|\s)({listed})(:|\s|$)", first) is not None


def _is_dated(row: Row) -> bool:
    """Whether the row has a date and something else. A count for each day or month is a summary, not a record."""
    cells = [cell for cell in row if cell]
    days = [cell for cell in cells if looks_like_time(cell) and re.search(r"\d\D+\d+\D+\d|\d \w+ \d|\d{5}", cell)]
    others = [cell for cell in cells if cell not in days or cell.isdigit()]
    is_summary = days == cells[:1] and ":" not in cells[0] and all(re.fullmatch(r"\d{1,2}", cell) for cell in others)
    return len(cells) > 1 and bool(days) and bool(others) and not is_summary


def _resembling_records(layout: Layout, rows: dict[int, Row]) -> list[int]:
    """The rows that are as full as a record, and whose cells have the same patterns as the records below."""
    below = layout.header.below
    records = below or [row for row in list(rows.values())[-1:] if any(is_value(cell) for cell in row if cell)]
    patterns = [{_pattern(cell) for cell in column if cell} for column in zip(*records, strict=True)]
    fewest = min((sum(map(bool, record)) for record in records), default=0)
    found = []
    for number, row in rows.items() if records else ():
        own = [(_pattern(cell), known) for cell, known in zip(row, patterns, strict=True) if cell]
        shared = [form for form, known in own if form in known]
        if len(own) >= fewest and (len(shared) == len(own) or len(set(shared)) > 1):
            found.append(number)
    is_conclusive = bool(below) and any(sum(map(bool, rows[number])) > 1 for number in found)
    return found if is_conclusive or len(found) >= _MIN_TABLE_ROWS else []


def _pattern(cell: str) -> str:
    """A cell's pattern: a code such as СП-12 becomes a-9, and any number 9. Words stay as they are."""
    if len(cell) > 2 and not re.search(r"\d", cell):
        return cell.lower()
    return re.sub(r"^9[.,]9$", "9", re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", cell)))
