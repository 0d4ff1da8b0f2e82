"""The text of each canonical column in a batch of cells: selected, joined, and recoded by the source's `values`."""

from collections.abc import Iterator

import polars as pl

from pipeline.ingest.formats.sheets import ROW
from pipeline.ingest.layout.layouts import Layout
from pipeline.ingest.layout.mapping import column_position
from pipeline.ingest.parsing import values
from pipeline.ingest.parsing.matching import apply_replacements
from pipeline.ingest.parsing.times import join_date_and_time
from pipeline.schema.record_kinds import COLUMNS, PART_SEPARATOR, parts_of
from pipeline.schema.sources import Source

# The columns that unpivoting a wide usage table adds.
PERIOD, PERIOD_VALUE = "period_header", "period_value"
# In these ids it matters which part is empty: tram 5 is not bus 5. Other names may be written in any of their columns.
_POSITIONAL_IDS = ("record_id", "asset", "site")
_JOINED_IDS = (*_POSITIONAL_IDS, "asset_type", "subsystem", "component")


def below_the_header(layout: Layout, batch: pl.DataFrame) -> pl.DataFrame:
    if batch.height and batch[ROW][0] <= layout.header.last_row:
        batch = batch.slice(int(batch[ROW].search_sorted(layout.header.last_row, side="right")))
    absent = [str(position) for position in range(1, layout.header.width + 1) if str(position) not in batch.columns]
    return batch.with_columns(pl.lit(None, pl.String).alias(name) for name in absent) if absent else batch


def column_batches(layout: Layout, source: Source, *columns: str) -> Iterator[dict[str, pl.Series]]:
    """The texts of the whole table, if it has these columns."""
    for batch in layout.sheet.batches() if set(columns) <= {*layout.columns, *source.constants} else ():
        if (cells := below_the_header(layout, batch)).height:
            yield column_texts(layout, source, cells)


def joined_ids(layout: Layout) -> list[str]:
    return [column for column, match in layout.columns.items() if column in _JOINED_IDS and len(match.positions) > 1]


def column_texts(layout: Layout, source: Source, cells: pl.DataFrame) -> dict[str, pl.Series]:
    """By canonical column. A joined id also gives its parts, under `parts_of`."""
    types = COLUMNS[layout.kind]
    for name, table in source.values.items():
        if name not in layout.columns and (name not in types or layout.header.positions(name)):
            cells = cells.with_columns(apply_replacements(cells[str(column_position(layout, name))], table))
    texts = {}
    for column in types:
        if column in source.constants:
            texts[column] = pl.repeat(source.constants[column] or None, cells.height, dtype=pl.String, eager=True)
        elif column == "date" and layout.periods:
            texts[column] = cells[PERIOD]
        elif match := layout.columns.get(column):
            parts = [cells[str(position)] for position in match.positions] or [cells[PERIOD_VALUE]]
            text = _joined(layout, column, parts)
            texts[column] = apply_replacements(text, source.values[column]) if column in source.values else text
            if column in joined_ids(layout):
                texts[parts_of(column)] = _separated(column, parts).set(texts[column].ne_missing(text), None)
    return texts


def _separated(column: str, parts: list[pl.Series]) -> pl.Series:
    ids = values.parse_identifiers(pl.DataFrame({str(index): part for index, part in enumerate(parts)}))
    cells = pl.all().fill_null("") if column in _POSITIONAL_IDS else pl.all()
    joined = pl.concat_str(cells, separator=PART_SEPARATOR, ignore_nulls=True)
    return ids.select(joined.str.strip_chars_end(PART_SEPARATOR)).to_series()


def _joined(layout: Layout, column: str, parts: list[pl.Series]) -> pl.Series:
    if len(parts) == 1:
        return parts[0]
    frame = pl.DataFrame({str(index): part for index, part in enumerate(parts)})
    if COLUMNS[layout.kind][column] != "time":
        return _spaced(values.parse_identifiers(frame))
    frame = frame.select(pl.when(~values.is_blank(pl.all(), "name")).then(pl.all()))
    clock = frame[:, -1]
    text = join_date_and_time(_spaced(frame[:, :-1]), clock)
    return text.zip_with(clock.is_not_null(), clock) if layout.shares_date(column) else text


def _spaced(parts: pl.DataFrame) -> pl.Series:
    return parts.select(pl.concat_str(pl.all(), separator=" ", ignore_nulls=True).replace("", None)).to_series()
