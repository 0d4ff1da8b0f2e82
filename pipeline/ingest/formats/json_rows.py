"""JSON and JSON Lines. The keys become row 0, so that row numbers are record numbers."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import Any

import polars as pl

from pipeline.ingest.formats.limits import check_columns, check_document
from pipeline.ingest.formats.sheets import Sheet, grid_of_rows, tab_sheets
from pipeline.ingest.loads import Refusal
from pipeline.notices import Message

_BATCH_CELLS = 500_000
_BETWEEN_VALUES = re.compile(r"(?:[\s,]+|//[^\n]*\n|```\w*\s)*")
# Numbers stay as written: an identifier may be longer than a float holds.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)

Blocks = Callable[[], Iterator[str]]


def is_json(opening: str) -> bool:
    return re.match(r'\[\s*[\[{\]]|\{\s*["}]', opening[_next_value_at(opening, 0) :]) is not None


def json_sheets(name: str | None, blocks: Blocks) -> list[Sheet]:
    """Reads an array of records or rows, JSON Lines, or an object that holds such arrays or holds columns."""
    first = list(islice(_values(blocks), 2))
    tables = _nested_tables(first[0]) if len(first) == 1 and isinstance(first[0], dict) else {}
    if not tables:
        return [Sheet(name, "typed", partial(_batches, partial(_values, blocks)))]
    return tab_sheets(name, "typed", ((tab, partial(_batches, records.__iter__)) for tab, records in tables.items()))


def _nested_tables(document: dict[str, Any]) -> dict[str, list[Any]]:
    parts = list(document.values())
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        return {"": [document["columns"], *document["data"]]}
    if tables := {k: v for k, v in document.items() if isinstance(v, list) and v and isinstance(v[0], dict | list)}:
        return tables
    if parts and all(isinstance(part, list) and len(part) == len(parts[0]) for part in parts):
        return {"": [list(document), *map(list, zip(*parts, strict=True))]}
    if parts and all(isinstance(part, dict) and all(map(str.isdigit, part)) for part in parts):
        keys = dict.fromkeys(chain.from_iterable(parts))
        return {"": [list(document), *([part.get(key) for part in parts] for key in keys)]}
    return {k: v for part in parts if isinstance(part, dict) for k, v in _nested_tables(part).items() if k}


def _next_value_at(text: str, position: int) -> int:
    between = _BETWEEN_VALUES.match(text, position)
    return between.end() if between else position


def _values(blocks: Blocks) -> Iterator[Any]:
    """Streams the items of a top-level array, or else the top-level values."""
    source = blocks()
    text = next(source, "")
    position, lines = _next_value_at(text, 0), 0
    is_in_list = text.startswith("[", position)
    position += is_in_list
    while True:
        position = _next_value_at(text, position)
        if is_in_list and text.startswith("]", position):
            is_in_list, position = False, position + 1
            continue
        try:
            value, position = _DECODER.raw_decode(text, position)
        except json.JSONDecodeError as error:
            # Double the buffer, so that a long value is not parsed over and over.
            if more := "".join(islice(source, 1 + (len(text) - position) // 2**20)):
                lines += text.count("\n", 0, position)
                text, position = text[position:] + more, 0
                check_document(len(text))
                continue
            if not is_in_list and not text[position:].strip("`\0\x1a"):
                return
            raise Refusal(Message("json_invalid", line=lines + error.lineno, detail=error.msg)) from None
        yield value


def _flatten(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    if not prefix and dict not in map(type, record.values()):
        return record
    flat: dict[str, Any] = {}
    for key, value in record.items():
        flat |= _flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


def _row(record: Any, keys: Iterable[str]) -> list[str | None]:
    values = (
        map(_flatten(record).get, keys) if isinstance(record, dict) else record if type(record) is list else [record]
    )
    return [v if v is None or type(v) is str else json.dumps(v, ensure_ascii=False) for v in values]


def _batches(records: Callable[[], Iterator[Any]]) -> Iterator[pl.DataFrame]:
    keys: dict[str, Any] = {}
    for record in records():
        if isinstance(record, dict):
            keys |= _flatten(record)
            check_columns(len(keys))
    rows = (_row(record, keys) for record in records())
    lines = chain([_row(list(keys), keys)], rows) if keys else rows
    number = 0 if keys else 1
    while batch := list(islice(lines, _BATCH_CELLS // max(len(keys), 20))):
        yield grid_of_rows(batch, number)
        number += len(batch)
