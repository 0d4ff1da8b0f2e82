"""A column that looks like the end of each record, though its header does not say so."""

import re

import polars as pl

from pipeline.ingest.layout.layouts import START_AND_END, Layout
from pipeline.ingest.parsing.times import looks_like_time, rough_times
from pipeline.schema.vocabulary import words


def likely_end(layout: Layout) -> tuple[str, int] | None:
    """The canonical column and the position of the only unread times that follow the start. A run never reads it."""
    if layout.kind not in ("failures", "maintenance"):
        return None
    start, end = START_AND_END[layout.kind]
    if start not in layout.picks or {end, "downtime_hours", "downtime_minutes"} & layout.picks.keys():
        return None
    header = layout.header
    not_actual = "(?i)" + "|".join(words("cells", "not_an_end"))
    found = [
        position
        for position in layout.unused()
        if not re.search(not_actual, header.name(position))
        and (samples := header.samples(position, 5))
        and all(looks_like_time(cell) and not cell.isdigit() for cell in samples)
        and _follows(layout, position, layout.picks[start].positions[0])
    ]
    return (end, found[0]) if len(found) == 1 else None


def _follows(layout: Layout, later: int, earlier: int) -> bool:
    def times(position: int) -> pl.Series:
        return rough_times(pl.Series([row[position - 1] for row in layout.header.below], dtype=pl.String))

    is_after = (times(later) > times(earlier)).drop_nulls()
    return is_after.sum() > 0.8 * len(is_after)
