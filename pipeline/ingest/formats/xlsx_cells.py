"""Cells of an xlsx sheet that the reader would give otherwise than a spreadsheet shows them."""

import re
import zipfile
from typing import NamedTuple

import polars as pl
from lxml import etree

from pipeline.ingest.formats.limits import check_document

_WITHOUT_VALUE = r"<c\s[^>]*><f(\s[^>]*)?(/>|>[^<]*</f>)(<v ?/>|<v></v>)?</c>"
_PLACE = r'\sr="([A-Z]+)([0-9]{1,7})"'


class Cell(NamedTuple):
    """Row and column count from 0."""

    row: int
    column: int
    text: str


def column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def uncalculated_cells(xml: str) -> list[Cell]:
    """Formulas saved without a value, by a program that does not calculate, would pass for empty cells."""
    if "<f" not in xml:
        return []
    found = pl.Series([xml]).str.extract_all(_WITHOUT_VALUE)[0]
    places = found.filter(~found.str.contains('t="str"')).str.extract_groups(_PLACE).struct.unnest().drop_nulls()
    return [Cell(int(row) - 1, column_number(letters) - 1, "#formula not calculated") for letters, row in places.rows()]


def padded_cells(xml: str, digits_by_style: dict[int, int]) -> list[Cell]:
    """Vehicle 0505 may be the number 505 in the format 0000."""
    cells = []
    for style, digits in digits_by_style.items():
        found = pl.Series([xml]).str.extract_all(rf'<c\s[^>]*\bs="{style}"[^>]*><v>[0-9]+</v>')[0]
        numbers = found.filter(~found.str.contains(r'\st="[^n]')).str.extract_groups(rf"{_PLACE}.*<v>([0-9]+)")
        cells += [
            Cell(int(row) - 1, column_number(letters) - 1, number.zfill(digits))
            for letters, row, number in numbers.struct.unnest().drop_nulls().rows()
        ]
    return cells


def padding_styles(archive: zipfile.ZipFile) -> dict[int, int]:
    """The styles that fill a whole number with zeros, each with its digits."""
    styles = _parsed(archive, "xl/styles.xml")
    digits = {
        layout.get("numFmtId"): len(code)
        for layout in styles.iter("{*}numFmt")
        if re.fullmatch(r"0{2,20}", code := layout.get("formatCode", ""))
    }
    formats = (style.get("numFmtId") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {index: digits[layout] for index, layout in enumerate(formats) if layout in digits}


def sheet_name(archive: zipfile.ZipFile, part: str) -> str:
    links = _parsed(archive, "xl/_rels/workbook.xml.rels")
    ids = {link.get("Id") for link in links if f"/{part}".endswith(link.get("Target", "?"))}
    sheets = _parsed(archive, "xl/workbook.xml").iter("{*}sheet")
    return next((str(sheet.get("name")) for sheet in sheets if ids & set(sheet.attrib.values())), "")


def _parsed(archive: zipfile.ZipFile, part: str) -> etree._Element:
    if part not in archive.namelist():
        return etree.Element("absent")
    check_document(archive.getinfo(part).file_size)
    return etree.fromstring(archive.read(part), etree.XMLParser(resolve_entities=False))
