"""The cache of parse results in store/cache. An entry that is damaged or missing is parsed again.

A whole entry is a folder of Parquet files and loads.json. An earlier export of a log has nearly the rows of the next,
so its entry is NAME.delta: the rows that its base lacks, and the place of each other row in the base. Each run rebuilds
such entries in a scratch folder.
"""

import io
import json
import shutil
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl

from pipeline.folder import Folder
from pipeline.runtime.durable import flush
from pipeline.store import deltas

_INDEX = "loads.json"
_STAYS_WHOLE = "stays-whole"
_DAMAGE = (FileNotFoundError, ValueError, TypeError, LookupError, RecursionError, pl.exceptions.PolarsError)
_ROW_NUMBERS = ("source_row", "row_number")


class ParseCache:
    def __init__(self, folder: Folder, scratch: Path) -> None:
        self.folder, self.scratch = folder, scratch
        self._bases: dict[str, str] = {}
        self._finding = threading.RLock()

    def find(self, name: str) -> Path | None:
        """The entry's folder, rebuilt if need be. Finding the newest first keeps the recursion shallow."""
        with self._finding, suppress(*_DAMAGE):
            for entry in (self.folder.stored(Path("cache", name)), self.scratch / name):
                if _is_complete(entry):
                    return entry
            return self._rebuild(name, self.folder.stored(Path("cache", f"{name}.delta")).read_bytes())
        return None

    def create(self, name: str) -> Path:
        return _empty_folder(self.folder.store / "cache" / name)

    def complete(self, entry: Path, loads: str) -> None:
        """`loads` is JSON. An entry is not used until this has been called."""
        for path in entry.glob("*.parquet"):
            flush(path)
        _write_index(entry, json.loads(loads))

    def replace_with_delta(self, entry: Path, base: str) -> Path:
        """Returns the folder to read from now on: `entry` itself if it has too few of the base's rows."""
        name = entry.name
        if self.folder.scratch or self._bases.get(name) == base or (entry / _STAYS_WHOLE).exists():
            return entry
        if (base_entry := self.find(base)) is None:
            return entry
        frames, base_frames = _frames(entry), _frames(base_entry)
        bases = [_matching(frame, at, base_frames) for at, frame in enumerate(frames.values())]
        split = list(map(_subtract, frames.values(), bases))
        if sum(len(own) for own, _ in split) > sum(map(len, frames.values())) / 2:
            entry = self.make_whole(entry)
            (entry / _STAYS_WHOLE).touch()
            return entry
        parts = [_to_bytes(frame) for pair in split for frame in pair]
        index = [list(frames), list(map(_checksum, frames.values())), list(map(len, parts)), read_loads(entry)]
        content = b"".join([json.dumps(index).encode(), b"\n", *parts])
        delta = base.encode() + b"\n" + deltas.encode(content, _boilerplate(base_entry, base_frames))
        (incoming := self.folder.store / "cache" / "incoming").write_bytes(delta)
        incoming.replace(incoming.with_name(f"{name}.delta"))
        if entry.parent != self.scratch:
            shutil.rmtree(self.scratch / name, ignore_errors=True)
            self.scratch.mkdir(parents=True, exist_ok=True)
            shutil.move(entry, self.scratch / name)
        return self.scratch / name

    def prune(self, in_use: set[Path]) -> None:
        kept = {f"{entry.name}.delta" if entry.parent == self.scratch else entry.name for entry in in_use}
        for path in (self.folder.store / "cache").glob("*"):
            if path.name not in kept:
                with suppress(OSError):
                    shutil.rmtree(path) if path.is_dir() else path.unlink()

    def make_whole(self, entry: Path) -> Path:
        """Returns the entry as a folder of the cache, which depends on no other."""
        if entry.parent == self.scratch:
            rebuilt, entry = entry, self.create(entry.name)
            for path in rebuilt.glob("*.parquet"):
                shutil.copyfile(path, entry / path.name)
            self.complete(entry, json.dumps(read_loads(rebuilt)))
        return entry

    def _rebuild(self, name: str, delta: bytes) -> Path:
        base, _, delta = delta.partition(b"\n")
        if (base_entry := self.find(base.decode())) is None:
            raise ValueError("The base is gone.")
        base_frames = _frames(base_entry)
        content = io.BytesIO(deltas.decode(delta, _boilerplate(base_entry, base_frames)))
        files, checksums, sizes, loads = json.loads(content.readline())
        parts = [pl.read_ipc_stream(io.BytesIO(content.read(size))) for size in sizes]
        entry = _empty_folder(self.scratch / name)
        for at, (file, checksum, own, steps) in enumerate(zip(files, checksums, parts[::2], parts[1::2], strict=True)):
            frame = _add(own, steps, _matching(own, at, base_frames))
            if _checksum(frame) != checksum:
                raise ValueError("The base has other rows than it had.")
            frame.write_parquet(parquet := io.BytesIO(), compression="lz4", statistics=False)
            (entry / file).write_bytes(parquet.getbuffer())  # so that a full disk is an OSError
        _write_index(entry, loads)
        self._bases[name] = base.decode()
        return entry


def read_loads(entry: Path) -> list[dict[str, Any]]:
    return list(json.loads((entry / _INDEX).read_text("ascii"))["loads"])


def _write_index(entry: Path, loads: list[dict[str, Any]]) -> None:
    sizes = {path.name: path.stat().st_size for path in entry.glob("*.parquet")}
    (entry / _INDEX).write_text(json.dumps({"loads": loads, "sizes": sizes}), "ascii")


def _is_complete(entry: Path) -> bool:
    with suppress(OSError, ValueError, TypeError, KeyError):
        sizes = json.loads((entry / _INDEX).read_text("ascii"))["sizes"]
        return all((entry / name).stat().st_size == size for name, size in sizes.items())
    return False


def _empty_folder(path: Path) -> Path:
    shutil.rmtree(path, ignore_errors=True)
    path.mkdir(parents=True)
    return path


def _frames(entry: Path) -> dict[str, pl.DataFrame]:
    files = [load[key] for load in read_loads(entry) for key in ("rows_file", "rejected_file") if load[key]]
    return {file: pl.read_parquet((entry / file).read_bytes()) for file in files}


def _matching(frame: pl.DataFrame, at: int, base_frames: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """The base's frame in the same place, if it holds the same kind of record."""
    return next(
        (base for base in list(base_frames.values())[at : at + 1] if base.schema == frame.schema), frame.clear()
    )


def _boilerplate(entry: Path, frames: dict[str, pl.DataFrame]) -> bytes:
    """The base's schemas and loads, which would be most of a delta. File names differ each time that it is parsed."""
    loads = [load | {"rows_file": None, "rejected_file": None} for load in read_loads(entry)]
    return b"".join([json.dumps(loads).encode(), *(_to_bytes(frame.clear()) for frame in frames.values())])


def _subtract(frame: pl.DataFrame, base: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows that the base lacks, and for every row the step in its place and in its row number, which mostly are 1.

    A place counts through the base and on through the rows that it lacks.
    """
    # A collision of hashes fails the checksum, which has another seed, so it costs only a second parse.
    known, wanted = (each.select(pl.exclude(_ROW_NUMBERS)).hash_rows().to_frame("hash") for each in (base, frame))
    known = known.with_row_index("place").unique("hash", keep="first")
    places = wanted.join(known, on="hash", how="left", maintain_order="left")
    is_own = places["place"].is_null()
    place = places["place"].cast(pl.Int64).fill_null(is_own.cum_sum().cast(pl.Int64) + (len(base) - 1))
    numbers = [frame[name] for name in _ROW_NUMBERS if name in frame]
    return frame.filter(is_own), pl.DataFrame([place, *numbers]).select(pl.all() - pl.all().shift(fill_value=0))


def _add(own: pl.DataFrame, steps: pl.DataFrame, base: pl.DataFrame) -> pl.DataFrame:
    place, *numbers = steps.select(pl.all().cum_sum())
    return pl.concat([base, own])[place].with_columns(numbers)


def _checksum(frame: pl.DataFrame) -> int:
    return int(frame.with_row_index().hash_rows(seed=1).sum())


def _to_bytes(frame: pl.DataFrame) -> bytes:
    # The oldest layout copies each text, where the newest would keep the buffers of the rows that were filtered out.
    return frame.write_ipc_stream(None, compat_level=pl.CompatLevel.oldest()).getvalue()
