"""What a load reports about how its tables were read: its decisions, and the notices about its layouts."""

from collections.abc import Iterable, Iterator

from pipeline.ingest.decisions import Decision, by_default, detected, stated
from pipeline.ingest.layout.layouts import Layout, sheet_label
from pipeline.notices import Message
from pipeline.schema.sources import Source
from pipeline.schema.vocabulary import USAGE_COLUMNS

# The file's own evidence can overrule these.
_OVERRULED = ("encoding", "date_order")


def load_decisions(layouts: list[Layout], source: Source, from_rows: Iterable[Decision]) -> list[Decision]:
    """What the source states, and what was inferred where it is silent."""
    given = source.model_dump(mode="json", exclude_defaults=True, exclude={"kind", "path", "columns"})
    inferred = [*(each for layout in layouts for each in _layout_decisions(layout)), *from_rows]
    if tabs := [layout.sheet.name for layout in layouts if layout.sheet.name]:
        inferred.append(detected("sheet", tabs, Message("sheets_found")))
    # A table such as `values` or `constants` settles only the keys that it has.
    settled = {key for key, value in given.items() if not isinstance(value, dict) and key not in _OVERRULED}
    inferred = [each for each in inferred if each.setting not in settled]
    settled_by_file = {each.setting for each in inferred} & set(_OVERRULED)
    return [
        *(stated(key, value) for key, value in given.items() if key not in settled_by_file),
        *dict.fromkeys(inferred),
    ]


def _layout_decisions(layout: Layout) -> Iterator[Decision]:
    sheet, header = layout.sheet, layout.header
    yield from (each._replace(subject=sheet.name) for each in sheet.decisions)
    if not header.rows:
        yield detected("header_row", 0, Message("header_found.none"), sheet.name)
    elif row := sheet.head[len(header.above)][0]:  # the names in JSON and Parquet are no row of the file
        evidence = Message("header_found", headers=[name[:40] for name in header.names()], last=header.last_row)
        yield detected("header_row", row, evidence, sheet.name)
    if layout.kind in ("usage", "lifetimes"):
        units = {column: match.unit for column, match in layout.columns.items() if column in USAGE_COLUMNS}
        if column := next((column for column, unit in units.items() if unit), None):
            yield detected("unit", units[column], Message("named_in_header", header=headers_by_column(layout)[column]))
        else:
            yield by_default("unit", "hours", Message("unit_not_named"))
    yield from layout.decisions


def headers_by_column(layout: Layout) -> dict[str, str]:
    months = list(map(layout.header.name, layout.periods))
    return {column: layout.header_of(column) or f"{months[0]} … {months[-1]}" for column in layout.columns}


def layout_notices(layout: Layout, source: Source) -> Iterator[Message]:
    yield from layout.notices
    sheet, header = sheet_label(layout.sheet), layout.header
    if guess := layout.sheet.encoding_notice:
        yield Message("encoding_guessed.in_sheet", sheet=sheet, guess=guess) if sheet else guess
    if (text := layout.sheet.text) and (lines := text.stray_lines):
        remedy = Message("encoding_remedy")
        yield Message("stray_bytes", sheet=sheet, n=len(lines), line=min(lines), encoding=text.encoding, remedy=remedy)
    is_all_failures = layout.kind == "lifetimes" and not {"failed", "age_upper"} & {*layout.columns, *source.constants}
    if is_all_failures and not source.columns and (unused := layout.unused()):
        yield Message("failed_assumed.no_column", sheet=sheet, headers=list(map(header.name, unused)))
