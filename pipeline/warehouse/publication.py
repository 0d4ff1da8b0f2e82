"""Publishes a finished build by swapping it into out/.

It is built in out/.building, and renaming that folder to out/.ready commits it. Its files then replace the old ones by
a rename each, so out/ itself stays the folder that a dashboard has mounted. The next run completes an interrupted swap.
"""

import os
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from pipeline.errors import RailrelError
from pipeline.runtime.durable import flush
from pipeline.runtime.executor import parallel_map
from pipeline.runtime.interruption import uninterrupted

WAREHOUSE = "warehouse.duckdb"
DOCUMENTS = ("report.html", "targets.xlsx")
HELD_BACK = "unpublished"
RETRY_SECONDS = 20.0

Manifest = dict[str, list[int]]


def prepare(out: Path) -> Path:
    """An empty folder to build in, on the file system of out/."""
    discard(out)
    (out / ".building").mkdir(parents=True)
    return out / ".building"


def discard(out: Path) -> None:
    shutil.rmtree(out / ".building", ignore_errors=True)


def publish(out: Path) -> tuple[Manifest, list[str]]:
    """Returns the size and time of each file published, and a warning for each that is open elsewhere."""
    building = out / ".building"
    if (building / f"{WAREHOUSE}.wal").exists():
        raise RailrelError(f"The new warehouse was not written in full. Check the free space under {out}.")
    names = _files(building)
    list(parallel_map(flush, (building / name for name in names), workers=16))  # concurrent syncs are faster
    manifest = {name: _size_and_time(building / name) for name in names}
    shutil.rmtree(out / HELD_BACK, ignore_errors=True)
    (out / "tables").mkdir(exist_ok=True)
    building.replace(out / ".ready")
    flush(out)
    warnings = complete_swap(out)
    return manifest, warnings + _remove_stale(out, manifest)


def _remove_stale(out: Path, manifest: Manifest) -> list[str]:
    """Removes the previous publication's files that this one lacks, since they would look current."""
    tables = [path for path in (out / "tables").iterdir() if path.suffix in (".csv", ".parquet")]
    warnings = []
    for path in (*(out / name for name in DOCUMENTS), *tables):
        if path.relative_to(out).as_posix() not in manifest and not path.stem.endswith(".new"):
            try:
                path.unlink(missing_ok=True)
            except OSError:
                warnings.append(f"{path} is old, and could not be removed.")
    return warnings


def complete_swap(out: Path) -> list[str]:
    ready, warnings = out / ".ready", []
    names = _files(ready)
    deadline = time.monotonic() + RETRY_SECONDS
    with uninterrupted(), _old_files_held(out, names):
        if WAREHOUSE in names:
            _swap_warehouse(out, deadline)
        for name in (name for name in names if name != WAREHOUSE):
            target = out / name
            beside = target.with_suffix(f".new{target.suffix}")
            target.parent.mkdir(exist_ok=True)
            if _retry(partial((ready / name).replace, target), deadline):
                with suppress(OSError):
                    beside.unlink()
            else:
                (ready / name).replace(beside)
                warnings.append(f"{target} is open elsewhere, so it is old. The new one is {beside.name}.")
        shutil.rmtree(ready, ignore_errors=True)
    if names:
        flush(out)
    return warnings


def is_intact(out: Path, manifest: Manifest) -> bool:
    """Whether out/ is as it was published, with no pending changes in a write-ahead log."""
    try:
        unchanged = all(_size_and_time(out / name) == recorded for name, recorded in manifest.items())
    except OSError:
        return False
    return unchanged and not (out / f"{WAREHOUSE}.wal").exists()


def _swap_warehouse(out: Path, deadline: float) -> None:
    def swap() -> None:
        # DuckDB would replay a log left by an analyst's connection onto the new file.
        (out / f"{WAREHOUSE}.wal").unlink(missing_ok=True)
        (out / ".ready" / WAREHOUSE).replace(out / WAREHOUSE)

    if not _retry(swap, deadline):
        (out / ".ready").replace(out / HELD_BACK)
        raise RailrelError(
            f"{out / WAREHOUSE} cannot be replaced: another program has it open, or it is write-protected. The new "
            f"results are in {out / HELD_BACK}. Close that program and run again. Dashboards can read out/tables."
        )
    (out / f"{WAREHOUSE}.wal").unlink(missing_ok=True)


def _retry(action: Callable[[], object], deadline: float) -> bool:
    """Windows refuses to replace an open file, but a virus scanner or a short query soon closes it."""
    while True:
        try:
            action()
        except PermissionError:
            if time.monotonic() > deadline:
                return False
            time.sleep(0.1)
        else:
            return True


@contextmanager
def _old_files_held(out: Path, names: list[str]) -> Iterator[None]:
    """An open file's blocks are freed on closing, not in the rename, so the swap is fast at any file size."""
    with ExitStack() as held:
        for name in names if os.name == "posix" else ():
            with suppress(OSError):
                held.enter_context((out / name).open("rb"))
        yield


def _files(folder: Path) -> list[str]:
    """Leaves out DuckDB's spill folder."""
    paths = [*folder.glob("*"), *folder.glob("tables/*")]
    return sorted(path.relative_to(folder).as_posix() for path in paths if path.is_file())


def _size_and_time(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]
