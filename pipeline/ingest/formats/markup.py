"""HTML tables and Excel 2003 XML, both of which programs save as `.xls`."""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

import polars as pl
from lxml import etree

from pipeline.ingest.formats.limits import check_columns, check_sheet
from pipeline.ingest.formats.sheets import ROW, Origin, Sheet, grid_of_rows, merged_from, tab_sheets
from pipeline.ingest.loads import Refusal
from pipeline.notices import Message

_EXCEL = "urn:schemas-microsoft-com:office:spreadsheet"


class _Cell(NamedTuple):
    text: str
    colspan: int
    rowspan: int
    column: int | None = None


def declared_encoding(start: bytes) -> str | None:
    found = re.search(rb"""<(?:meta[^>]+charset|\?xml[^>]+encoding)\s*=\s*["']?([\w-]+)""", start, re.IGNORECASE)
    name = found[1].decode() if found else ""
    is_code_page = re.fullmatch(r"windows-125\d|cp125\d|koi8-[ru]|(cp|ibm)866|iso-8859-[1-9]", name, re.IGNORECASE)
    return name if is_code_page else None


def markup_sheets(name: str | None, text: str) -> list[Sheet]:
    content = re.sub(r"^\s*<\?xml[^>]*>", "", text).encode()
    origin: Origin
    if re.search(r"<(\w+:)?Worksheet\b", text) and _EXCEL in text:
        root = etree.fromstring(content, etree.XMLParser(resolve_entities=False, huge_tree=True))
        origin, tables = "workbook", [(_attribute(t, "Name"), _excel_rows(t)) for t in root.iter("{*}Worksheet")]
    else:
        lower = content.lower()
        if lower.rfind(b"<td") > max(lower.rfind(b"</table"), lower.rfind(b"</body"), lower.rfind(b"</html")):
            raise Refusal(Message("html_truncated"))
        root = etree.fromstring(content, etree.HTMLParser(encoding="utf-8", huge_tree=True))
        found = [] if root is None else list(root.iter("table"))
        origin, tables = "text", [(f"table {n}", _html_rows(table)) for n, table in enumerate(found, 1)]
    if not tables:
        raise Refusal(Message("markup_without_table"))
    return tab_sheets(name, origin, ((tab, partial(_batches, rows)) for tab, rows in tables))


def _attribute(element: etree._Element, attribute: str) -> str:
    return str(element.get(f"{{{_EXCEL}}}{attribute}", ""))


def _integer(text: str | None, default: int) -> int:
    return int(text) if text and re.fullmatch(r"[0-9]{1,9}", text) else default


def _excel_rows(worksheet: etree._Element) -> Iterator[list[_Cell]]:
    count = 0
    for row in worksheet.iter("{*}Row"):
        number = _integer(_attribute(row, "Index"), count + 1)
        check_sheet(number, 20)
        yield from [[]] * (number - count - 1)
        count = number
        yield [
            _Cell(
                "".join(text for data in cell.iterchildren("{*}Data") for text in data.itertext()),
                _integer(_attribute(cell, "MergeAcross"), 0) + 1,
                _integer(_attribute(cell, "MergeDown"), 0) + 1,
                _integer(_attribute(cell, "Index"), 0) or None,
            )
            for cell in row.iterchildren("{*}Cell")
        ]


def _html_rows(table: etree._Element) -> Iterator[list[_Cell]]:
    for row in table.iter("tr"):
        if next(row.iterancestors("table")) is table:
            yield [
                _Cell(_visible_text(cell), _integer(cell.get("colspan"), 1), _integer(cell.get("rowspan"), 1))
                for cell in row.iterchildren("td", "th")
            ]


def _visible_text(cell: etree._Element) -> str:
    if not len(cell):
        return " ".join((cell.text or "").split())
    if cell.find(".//table") is not None:
        return ""
    for block in cell.iter("br", "p", "div"):
        block.tail = " " + (block.tail or "")
    return " ".join(cell.xpath("string()").split())


def _batches(cells: Iterable[list[_Cell]]) -> Iterator[pl.DataFrame]:
    rows: list[list[str | None]] = []
    merged: dict[int, tuple[str | None, int]] = {}  # column -> its text, and the first row past the merge
    tops: dict[int, dict[int, int]] = {}  # column -> for each row that a merge covers, the row where that starts
    for number, line in enumerate(cells):
        row = {column: text for column, (text, end) in merged.items() if number < end}
        for column in row:
            covered = tops.setdefault(column, {})
            covered[number + 1] = covered.get(number, number)
        column = 0
        for cell in line:
            column = cell.column - 1 if cell.column else column
            while column in row:
                column += 1
            check_columns(column + cell.colspan)
            for position in range(column, column + max(cell.colspan, 1)):
                row[position] = cell.text if position == column else None
                merged[position] = (row[position], number + cell.rowspan)
        rows.append([row.get(position) for position in range(max(row, default=-1) + 1)])
        check_sheet(len(rows), len(rows[-1]))
    yield grid_of_rows(rows).with_columns(
        pl.col(ROW).replace(covered).alias(merged_from(column + 1)) for column, covered in tops.items()
    )
