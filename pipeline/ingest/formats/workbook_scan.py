"""A streaming scan of a workbook before calamine loads it.

Calamine allocates a sheet as a full rectangle, so one distant cell, a repeated row or a long shared string in a small
file could exhaust the memory. The scan checks the limits, and finds the cells that calamine would read differently
from how a spreadsheet shows them.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl
from lxml import etree

from pipeline.ingest.formats import limits
from pipeline.ingest.formats.xls_probe import probe_xls
from pipeline.ingest.loads import Refusal
from pipeline.notices import Message

NOT_AVAILABLE, FORMULA_ERROR = "#N/A", "#VALUE!"
UNCALCULATED = "#formula not calculated"
_BLOCK_BYTES = 2**22
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_CELL_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_ROW_OR_FILLED_CELL = r"<(?:\w+:)?(?:row|c)(?:\s[^>]*[^/>])?>"
_LONG_FRACTION = r"v>-?(0\.[0-9]{10}|[0-9.]+[Ee]-)"
_SHARED_TEXT = r"""t=["']s["'][^>]*>\s*<(?:\w+:)?v>[0-9]+"""

_STATED_STRING_COUNT = r"""<(?:\w+:)?sst\s[^<]*uniqueCount\s*=\s*["']\+?([0-9]+)"""
# Some programs state a wrong count of shared strings, which does no harm while the excess is small.
_MAX_MISSING_STRINGS = 2**20
_MAX_COLUMN_LETTERS = 7

_FORMULA_WITHOUT_VALUE = r"<c\s[^>]*><f(\s[^>]*)?(/>|>[^<]*</f>)(<v ?/>|<v></v>)?</c>"
_CELL_REFERENCE = r'\sr="([A-Z]+)([0-9]{1,7})"'


class Cell(NamedTuple):
    """Row and column count from 0."""

    row: int
    column: int
    text: str


class Merge(NamedTuple):
    """A vertically merged cell. Rows and columns count from 0."""

    column: int
    top: int
    bottom: int


@dataclass
class Scan:
    """The flags say which extra passes the sheets need. `corrections` and `merges` are keyed by sheet name."""

    may_skip_cells: bool = False
    may_have_long_fractions: bool = False
    may_have_merges: bool = False
    corrections: dict[str, list[Cell]] = field(default_factory=dict)
    merges: dict[str, list[Merge]] = field(default_factory=dict)


def scan_workbook(content: bytes) -> Scan:
    """Refuses a workbook that is past a limit."""
    if not content.startswith(b"PK"):
        if (probed := probe_xls(content)) is None:
            raise Refusal(Message("workbook_damaged"))
        ranges, width = probed
        limits.check_columns(width)
        merges = {tab: vertical_merges(corners) for tab, corners in ranges.items()}
        return Scan(may_skip_cells=True, may_have_long_fractions=True, merges=merges)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.bin" in archive.namelist():
            raise Refusal(Message("workbook_binary"))
        return _scan_ods(archive) if "content.xml" in archive.namelist() else _scan_xlsx(archive)


def vertical_merges(ranges: list[list[list[int]]]) -> list[Merge]:
    return [Merge(column, top, bottom) for (top, column), (bottom, _) in ranges if bottom > top]


def _xml_blocks(archive: zipfile.ZipFile, part: str, ending: str) -> Iterator[str]:
    """Blocks of an XML part that end after an element with this name, or else between tags."""
    rest = b""
    with archive.open(part) as stream:
        while block := stream.read(_BLOCK_BYTES):
            text = rest + block
            found = text.rfind(f"{ending}>".encode())
            cut = found + len(ending) + 1 if found >= 0 else max(text.rfind(b"<"), 0)
            rest = text[cut:]
            if len(rest) > 2 * _BLOCK_BYTES:
                limits.check_cell(len(rest))
            yield text[:cut].decode(errors="replace")
    yield rest.decode(errors="replace")


def _scan_xlsx(archive: zipfile.ZipFile) -> Scan:
    scan = Scan()
    parts = [name for name in archive.namelist() if name.lower().endswith(".xml")]
    shared = [name for name in parts if "sharedstrings" in name.lower()]
    sheets = [name for name in parts if name not in shared and not re.search(r"styles|theme|drawing|calcChain", name)]
    padding = _zero_padding_styles(archive)
    sizes = [_scan_xlsx_sheet(archive, part, padding, scan) for part in sheets]
    cells = sum(filled for _, filled in sizes)
    limits.check_spread(sum(spanned for spanned, _ in sizes), cells)
    for part in shared:
        lengths = _shared_string_lengths(archive, part)
        longest = int(lengths.to_numpy().max(initial=0))
        if longest > 2 * limits.MAX_CELL_BYTES:
            limits.check_cell(longest)
        if longest * cells > limits.MAX_UNPACKED_BYTES // 4:
            limits.check_unpacked(4 * sum(_shared_text_bytes(archive, sheet, lengths) for sheet in sheets))
    return scan


def _shared_string_lengths(archive: zipfile.ZipFile, part: str) -> pl.Series:
    """Refuses a table that claims far more strings than it has, since calamine reserves memory for them all."""
    lengths, stated = [], 0.0
    for block in _xml_blocks(archive, part, "si"):
        xml = pl.Series([block])
        lengths.append(xml.str.extract_all(r"(?s)<(?:\w+:)?si(?:/>|[\s>].*?</(?:\w+:)?si>)")[0].str.len_bytes())
        stated = max(stated, float(xml.str.extract(_STATED_STRING_COUNT)[0] or 0))
    if stated > sum(map(len, lengths)) + _MAX_MISSING_STRINGS:
        raise Refusal(Message("workbook_damaged"))
    return pl.concat(lengths)


def _scan_xlsx_sheet(archive: zipfile.ZipFile, part: str, padding: dict[int, int], scan: Scan) -> tuple[int, int]:
    """How many cells the sheet spans, and how many it fills."""
    height = width = rows = filled = 0
    for block in _xml_blocks(archive, part, "row"):
        scan.may_skip_cells |= 't="e"' in block or 't="d"' in block
        scan.may_have_long_fractions |= pl.Series([block]).str.contains(_LONG_FRACTION)[0]
        if cells := _uncalculated_cells(block) + _zero_padded_cells(block, padding):
            scan.corrections.setdefault(_sheet_name(archive, part), []).extend(cells)
        scan.may_have_merges |= "mergeCell " in block
        if "row" not in block:
            continue
        tag = pl.col("tag")
        is_row = tag.str.contains(r"^<(?:\w+:)?row")
        reference = tag.str.extract(r"""\sr\s*=\s*["']([A-Za-z]*[0-9]+)""")
        letters = pl.col("reference").str.strip_chars_end("0123456789").str.to_uppercase()
        tags = pl.Series([block]).str.extract_all(_ROW_OR_FILLED_CELL)[0].to_frame("tag")
        tags = tags.select(is_row=is_row, line=is_row.cum_sum(), reference=reference)
        number = pl.col("reference").str.extract(r"([0-9]{1,15})").cast(pl.Int64)
        is_cell = ~pl.col("is_row")
        last_row, last_column, widest, count = tags.select(
            last_row=number.forward_fill().filter(is_cell).max(),
            last_column=letters.filter(is_cell).str.pad_start(8).max(),
            widest=pl.col("line").filter(is_cell).unique_counts().max(),
            count=pl.col("line").filter(is_cell).n_unique(),
        ).row(0)
        rows, filled = rows + count, filled + int((~tags["is_row"]).sum())
        height = max(height, last_row or 0, rows)
        width = max(width, _column_number((last_column or "").strip()), widest or 0)
        limits.check_sheet(height, width)
    return height * width, filled


def _shared_text_bytes(archive: zipfile.ZipFile, part: str, lengths: pl.Series) -> int:
    total = 0
    for block in _xml_blocks(archive, part, "row"):
        uses = pl.Series([block]).str.extract_all(_SHARED_TEXT)[0].str.extract(r"([0-9]{1,15})$").cast(pl.Int64)
        total += int(lengths.gather(uses.filter(uses < len(lengths))).cast(pl.Int64).sum())
    return total


def _scan_ods(archive: zipfile.ZipFile) -> Scan:
    for _ in _xml_blocks(archive, "content.xml", "table-row"):
        pass  # refuses an oversized cell before the XML parser loads it
    scan = Scan(may_skip_cells=True, may_have_long_fractions=True)
    tab, row, width, size, written = "", 0, 0, 0, 0
    spanned: dict[str, int] = {}
    has_tables = False
    with archive.open("content.xml") as stream:
        tags = (f"{_TABLE}table", f"{_TABLE}table-row")
        for event, element in etree.iterparse(stream, ("start", "end"), tag=tags, resolve_entities=False):
            if element.tag == tags[0]:
                tab, row, width = element.get(f"{_TABLE}name", ""), 0, 0
                has_tables = True
            elif event == "end":
                repeats = _count(element.get(f"{_TABLE}number-rows-repeated", "1"))
                filled, text_size = _scan_ods_row(element, row, scan, tab)
                row, width, size = row + repeats, max(width, filled), size + repeats * text_size
                if filled:
                    limits.check_sheet(row, width)
                    limits.check_ods_rows(row, tab)
                    limits.check_unpacked(4 * size)
                    spanned[tab], written = row * width, written + len(element)
                element.clear()
    if not has_tables:  # calamine ignores namespaces, and would read tables that the scan has not seen
        raise Refusal(Message("workbook_damaged"))
    limits.check_spread(sum(spanned.values()), written)
    return scan


def _scan_ods_row(element: etree._Element, row: int, scan: Scan, tab: str) -> tuple[int, int]:
    """The position of the last filled cell, and the bytes of text."""
    column = filled = size = 0
    for cell in element.iterchildren("*"):
        repeats = _count(cell.get(f"{_TABLE}number-columns-repeated", "1"))
        if (span := _count(cell.get(f"{_TABLE}number-rows-spanned", "1"))) > 1:
            scan.merges.setdefault(tab, []).append(Merge(column, row, row + span - 1))
        if cell.get(_CELL_TYPE) == "error":  # calamine reads it as empty
            error = NOT_AVAILABLE if "".join(cell.itertext()).strip() in (NOT_AVAILABLE, "#Н/Д") else FORMULA_ERROR
            scan.corrections.setdefault(tab, []).append(Cell(row, column, error))
        column += repeats
        if len(cell) or any(key.endswith("value") for key in cell.attrib):
            spaces = sum(_count(value) for value in cell.xpath(".//@*[local-name()='c']"))
            length = spaces + sum(map(len, cell.itertext()))
            limits.check_cell(length, row + 1)
            filled, size = column, size + repeats * length
    return filled, size


def _count(attribute: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", attribute):
        raise Refusal(Message("workbook_damaged"))
    return int(attribute)


def _column_number(letters: str) -> int:
    if len(letters) > _MAX_COLUMN_LETTERS:
        raise Refusal(Message("workbook_damaged"))
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _uncalculated_cells(xml: str) -> list[Cell]:
    """Formulas saved without a cached value, which calamine would read as empty cells."""
    if "<f" not in xml:
        return []
    found = pl.Series([xml]).str.extract_all(_FORMULA_WITHOUT_VALUE)[0]
    references = (
        found.filter(~found.str.contains('t="str"')).str.extract_groups(_CELL_REFERENCE).struct.unnest().drop_nulls()
    )
    return [Cell(int(row) - 1, _column_number(letters) - 1, UNCALCULATED) for letters, row in references.rows()]


def _zero_padded_cells(xml: str, digits_by_style: dict[int, int]) -> list[Cell]:
    """Vehicle 0505 may be the number 505 in the format 0000."""
    cells = []
    for style, digits in digits_by_style.items():
        found = pl.Series([xml]).str.extract_all(rf'<c\s[^>]*\bs="{style}"[^>]*><v>[0-9]+</v>')[0]
        numbers = found.filter(~found.str.contains(r'\st="[^n]')).str.extract_groups(rf"{_CELL_REFERENCE}.*<v>([0-9]+)")
        cells += [
            Cell(int(row) - 1, _column_number(letters) - 1, number.zfill(digits))
            for letters, row, number in numbers.struct.unnest().drop_nulls().rows()
        ]
    return cells


def _zero_padding_styles(archive: zipfile.ZipFile) -> dict[int, int]:
    """The styles that pad an integer with zeros, each with its width."""
    styles = _parse_xml(archive, "xl/styles.xml")
    digits = {
        number_format.get("numFmtId"): len(code)
        for number_format in styles.iter("{*}numFmt")
        if re.fullmatch(r"0{2,20}", code := number_format.get("formatCode", ""))
    }
    formats = (style.get("numFmtId") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {index: digits[number_format] for index, number_format in enumerate(formats) if number_format in digits}


def _sheet_name(archive: zipfile.ZipFile, part: str) -> str:
    links = _parse_xml(archive, "xl/_rels/workbook.xml.rels")
    ids = {link.get("Id") for link in links.iterchildren("*") if f"/{part}".endswith(link.get("Target", "?"))}
    sheets = _parse_xml(archive, "xl/workbook.xml").iter("{*}sheet")
    return next((str(sheet.get("name")) for sheet in sheets if ids & set(sheet.attrib.values())), "")


def _parse_xml(archive: zipfile.ZipFile, part: str) -> etree._Element:
    if part not in archive.namelist():
        return etree.Element("absent")
    limits.check_document(archive.getinfo(part).file_size)
    return etree.fromstring(archive.read(part), etree.XMLParser(resolve_entities=False))
