"""Finding the rows of a file that repeat an earlier row in every cell, by a 64-bit hash."""

import json
import zlib

import numpy as np
import polars as pl

from pipeline.ingest.formats.sheets import cell_columns
from pipeline.ingest.layout.layouts import Layout
from pipeline.ingest.rows.column_texts import PERIOD, PERIOD_VALUE
from pipeline.schema.vocabulary import header_key


class SeenRows:
    """The sorted hashes of a file's valid rows so far."""

    def __init__(self) -> None:
        self._seen = np.empty(0, np.uint64)

    def add(self, layout: Layout, cells: pl.DataFrame, is_valid: pl.Series) -> pl.Series:
        """Whether each row is valid and has not been seen before."""
        places = np.flatnonzero(is_valid.to_numpy())
        hashes = _row_hashes(layout, cells)[places]
        merged = np.concatenate([self._seen, np.sort(hashes)])
        merged.sort(kind="stable")  # two sorted runs merge in one pass
        if (merged[1:] != merged[:-1]).all():
            self._seen = merged
            return is_valid
        distinct, firsts = np.unique(hashes, return_index=True)
        slots = np.searchsorted(self._seen, distinct)
        is_unseen = self._seen.take(slots, mode="clip") != distinct if len(self._seen) else slots == 0
        self._seen = np.insert(self._seen, slots[is_unseen], distinct[is_unseen])
        is_new = np.zeros(cells.height, bool)
        is_new[places[firsts[is_unseen]]] = True
        return pl.Series(is_new)


def _row_hashes(layout: Layout, cells: pl.DataFrame) -> np.ndarray:
    """Named columns are taken in the order of their headers, which sheets may arrange differently.

    An empty cell of an unnamed column adds nothing, so the hash does not depend on the rest of the batch.
    """
    header = layout.header
    names = [name for name in cell_columns(cells) if int(name) not in layout.periods]
    keys = sorted((header_key(header.name(int(name))), name) for name in names if header.aliases.get(int(name)))
    named = [*(name for _, name in keys), *((PERIOD, PERIOD_VALUE) if layout.periods else ())]
    seed = zlib.crc32(json.dumps([key for key, _ in keys]).encode())
    hashes = cells.select(named).hash_rows(seed).to_numpy() if named else np.zeros(cells.height, np.uint64)
    for cell in (cells[name] for name in names if name not in named and cells[name].count()):
        odd_multiplier = np.uint64(2 * zlib.crc32(cell.name.encode()) + 1)
        hashes = hashes + cell.hash(int(cell.name)).to_numpy() * odd_multiplier * cell.is_not_null().to_numpy()
    return hashes
