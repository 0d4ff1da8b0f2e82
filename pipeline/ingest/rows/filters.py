"""Applying a source's `keep`, `drop`, their wildcard forms, `where` and `states` to a batch of rows."""

from dataclasses import dataclass, field

import polars as pl

from pipeline.ingest.layout.layouts import Filter, Layout
from pipeline.ingest.parsing.matching import match_patterns, match_values
from pipeline.ingest.rows.sql_columns import MEETS_WHERE


@dataclass
class RowFilters:
    """`matched` collects the setting, the column and the value of each filter value that some row has.

    `other_states` collects the states that are neither down nor up.
    """

    matched: set[tuple[str, str, str]] = field(default_factory=set)
    other_states: set[str] = field(default_factory=set)

    def excluded(self, layout: Layout, rows: pl.DataFrame) -> pl.Series:
        """A row must pass on every column. On one column, `keep` and `keep_like` are alternatives."""
        is_excluded = ~rows[MEETS_WHERE] if MEETS_WHERE in rows.columns else pl.repeat(False, rows.height, eager=True)
        if layout.kind == "lifetimes" and "count" in rows.columns:
            is_excluded |= rows["count"].eq_missing(0)
        is_kept: dict[int, pl.Series] = {}
        for each in layout.filters:
            if each.setting.startswith("keep"):
                is_kept[each.position] = self._matches(each, rows) | is_kept.get(each.position, False)
            elif each.setting.startswith("drop"):
                is_excluded |= self._matches(each, rows)
        for kept in is_kept.values():
            is_excluded |= ~kept
        return is_excluded

    def states(self, layout: Layout, rows: pl.DataFrame, is_read: pl.Series) -> pl.Series:
        """Each row's state: "down", "up", or NULL if it is neither or is not read."""
        filters = {each.setting: each for each in layout.filters}
        cells = rows[str(filters["states.down"].position)]
        is_down, has_state = self._matches(filters["states.down"], rows), ~match_values(cells, [""])[0]
        is_up = self._matches(filters["states.up"], rows) if "states.up" in filters else has_state
        self.other_states.update(cells.filter(is_read & has_state & ~is_down & ~is_up).unique())
        state = pl.when(is_down & is_read).then(pl.lit("down")).when(is_up & is_read).then(pl.lit("up"))
        return pl.select(state).to_series()

    def _matches(self, each: Filter, rows: pl.DataFrame) -> pl.Series:
        match = match_patterns if each.setting.endswith("_like") else match_values
        is_match, found = match(rows[str(each.position)], each.values)
        self.matched.update((each.setting, each.name, value) for value in found)
        return is_match
