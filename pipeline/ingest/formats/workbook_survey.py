"""A streaming look inside a workbook before it is loaded.

The reader lays a sheet out as a full rectangle, so one far cell, a repeated row or a much-used long text
in a small file could take all memory.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl
from lxml import etree

from pipeline.ingest.formats.limits import (
    MAX_CELL_BYTES,
    MAX_UNPACKED_BYTES,
    check_cell,
    check_sheet,
    check_spread,
    check_unpacked,
)
from pipeline.ingest.formats.xls_trial import try_xls
from pipeline.ingest.formats.xlsx_cells import (
    Cell,
    column_number,
    padded_cells,
    padding_styles,
    sheet_name,
    uncalculated_cells,
)
from pipeline.ingest.loads import Refusal
from pipeline.notices import Message

_BLOCK_BYTES = 2**22
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ROW_OR_FILLED_CELL = r"<(?:\w+:)?(?:row|c)(?:\s[^>]*[^/>])?>"
_LONG_FRACTION = r"v>-?(0\.[0-9]{10}|[0-9.]+[Ee]-)"
_SHARED_TEXT = r"""t=["']s["'][^>]*>\s*<(?:\w+:)?v>[0-9]+"""


class Merge(NamedTuple):
    """A cell merged down a column; all count from 0."""

    column: int
    top: int
    bottom: int


@dataclass
class Survey:
    """What needs a second look at a sheet. `merges` and `corrections` are by the sheet's name."""

    may_skip_cells: bool = False
    may_have_long_fractions: bool = False
    may_have_merges: bool = False
    corrections: dict[str, list[Cell]] = field(default_factory=dict)
    merges: dict[str, list[Merge]] = field(default_factory=dict)


def survey_workbook(content: bytes) -> Survey:
    """Refuses a workbook that is past a limit."""
    if not content.startswith(b"PK"):
        if (ranges := try_xls(content)) is None:
            raise Refusal(Message("workbook_damaged"))
        merges = {tab: merged_down(corners) for tab, corners in ranges.items()}
        return Survey(may_skip_cells=True, may_have_long_fractions=True, merges=merges)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.bin" in archive.namelist():
            raise Refusal(Message("workbook_binary"))
        return _survey_ods(archive) if "content.xml" in archive.namelist() else _survey_xlsx(archive)


def merged_down(ranges: list[list[list[int]]]) -> list[Merge]:
    return [Merge(column, top, bottom) for (top, column), (bottom, _) in ranges if bottom > top]


def _xml_blocks(archive: zipfile.ZipFile, part: str, ending: str) -> Iterator[str]:
    """Pieces of the part that stop after an element with this name, or else between tags."""
    rest = b""
    with archive.open(part) as stream:
        while block := stream.read(_BLOCK_BYTES):
            text = rest + block
            found = text.rfind(f"{ending}>".encode())
            cut = found + len(ending) + 1 if found >= 0 else max(text.rfind(b"<"), 0)
            rest = text[cut:]
            if len(rest) > 2 * _BLOCK_BYTES:
                check_cell(len(rest))
            yield text[:cut].decode(errors="replace")
    yield rest.decode(errors="replace")


def _survey_xlsx(archive: zipfile.ZipFile) -> Survey:
    survey = Survey()
    parts = [name for name in archive.namelist() if name.lower().endswith(".xml")]
    shared = [name for name in parts if "sharedstrings" in name.lower()]
    sheets = [name for name in parts if name not in shared and not re.search(r"styles|theme|drawing|calcChain", name)]
    padding = padding_styles(archive)
    sizes = [_survey_xlsx_sheet(archive, part, padding, survey) for part in sheets]
    cells = sum(filled for _, filled in sizes)
    check_spread(sum(spanned for spanned, _ in sizes), cells)
    for part in shared:
        lengths = pl.concat(
            pl.Series([block]).str.extract_all(r"(?s)<(?:\w+:)?si(?:/>|[\s>].*?</(?:\w+:)?si>)")[0].str.len_bytes()
            for block in _xml_blocks(archive, part, "si")
        )
        longest = int(lengths.to_numpy().max(initial=0))
        if longest > 2 * MAX_CELL_BYTES:
            check_cell(longest)
        if longest * cells > MAX_UNPACKED_BYTES // 4:
            check_unpacked(4 * sum(_shared_text_bytes(archive, sheet, lengths) for sheet in sheets))
    return survey


def _survey_xlsx_sheet(archive: zipfile.ZipFile, part: str, padding: dict[int, int], survey: Survey) -> tuple[int, int]:
    """The cells that the sheet spans, and those that it fills."""
    height = width = rows = filled = 0
    for block in _xml_blocks(archive, part, "row"):
        survey.may_skip_cells |= 't="e"' in block or 't="d"' in block
        survey.may_have_long_fractions |= pl.Series([block]).str.contains(_LONG_FRACTION)[0]
        if cells := uncalculated_cells(block) + padded_cells(block, padding):
            survey.corrections.setdefault(sheet_name(archive, part), []).extend(cells)
        survey.may_have_merges |= "mergeCell " in block
        if "row" not in block:
            continue
        tag = pl.col("tag")
        is_row = tag.str.contains(r"^<(?:\w+:)?row")
        place = tag.str.extract(r"""\sr=["']([A-Za-z]*[0-9]+)""")
        letters = pl.col("place").str.strip_chars_end("0123456789").str.to_uppercase()
        tags = pl.Series([block]).str.extract_all(_ROW_OR_FILLED_CELL)[0].to_frame("tag")
        tags = tags.select(is_row=is_row, line=is_row.cum_sum(), place=place)
        number = pl.col("place").str.extract(r"([0-9]{1,15})").cast(pl.Int64)
        is_cell = ~pl.col("is_row")
        last_row, last_column, fullest, count = tags.select(
            last_row=number.forward_fill().filter(is_cell).max(),
            last_column=letters.filter(is_cell).str.pad_start(8).max(),
            fullest=pl.col("line").filter(is_cell).unique_counts().max(),
            count=pl.col("line").filter(is_cell).n_unique(),
        ).row(0)
        rows, filled = rows + count, filled + int((~tags["is_row"]).sum())
        height = max(height, last_row or 0, rows)
        width = max(width, column_number((last_column or "").strip()), fullest or 0)
        check_sheet(height, width)
    return height * width, filled


def _shared_text_bytes(archive: zipfile.ZipFile, part: str, lengths: pl.Series) -> int:
    total = 0
    for block in _xml_blocks(archive, part, "row"):
        uses = pl.Series([block]).str.extract_all(_SHARED_TEXT)[0].str.extract(r"([0-9]{1,15})$").cast(pl.Int64)
        total += int(lengths.gather(uses.filter(uses < len(lengths))).cast(pl.Int64).sum())
    return total


def _survey_ods(archive: zipfile.ZipFile) -> Survey:
    for _ in _xml_blocks(archive, "content.xml", "table-row"):
        pass  # stops at an endless cell before the parser holds it
    survey = Survey(may_skip_cells=True, may_have_long_fractions=True)
    tab, row, width, size = "", 0, 0, 0
    spanned: dict[str, int] = {}
    written = 0
    with archive.open("content.xml") as stream:
        tags = (f"{_TABLE}table", f"{_TABLE}table-row")
        for event, element in etree.iterparse(stream, ("start", "end"), tag=tags, resolve_entities=False):
            if element.tag == tags[0]:
                tab, row, width = element.get(f"{_TABLE}name", ""), 0, 0
            elif event == "end":
                repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                filled, text_size = _survey_ods_row(element, row, survey.merges.setdefault(tab, []))
                row, width, size = row + repeats, max(width, filled), size + repeats * text_size
                if filled:
                    check_sheet(row, width)
                    check_unpacked(4 * size)
                    spanned[tab], written = row * width, written + len(element)
                element.clear()
    check_spread(sum(spanned.values()), written)
    return survey


def _survey_ods_row(element: etree._Element, row: int, merges: list[Merge]) -> tuple[int, int]:
    """The position of the last filled cell, and the bytes of text."""
    column = filled = size = 0
    for cell in element:
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if (span := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
            merges.append(Merge(column, row, row + span - 1))
        column += repeats
        if len(cell) or any(key.endswith("value") for key in cell.attrib):
            spaces = sum(int(value) for value in cell.xpath(".//@*[local-name()='c']"))
            length = spaces + sum(map(len, cell.itertext()))
            check_cell(length, row + 1)
            filled, size = column, size + repeats * length
    return filled, size
