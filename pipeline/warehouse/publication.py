"""Publishes a finished build by swapping it into out/.

It is built in out/.building, and renaming that folder to out/.ready commits it. The next run completes an interrupted
swap. out/ itself is never replaced, since a dashboard may have mounted it and users keep their own files in it.

Where the file system has links, all the files change at once (`atomic_swap`). Elsewhere each is renamed in turn.
"""

import json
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
from pipeline.warehouse.atomic_swap import swap_atomically
from pipeline.warehouse.edited_workbooks import keep_edited

WAREHOUSE = "warehouse.duckdb"
# Globs of the documents that a publication may lack.
DOCUMENTS = ("report.html", "targets.xlsx", "divisions/*/report.html", "divisions/*/targets.xlsx")
HELD_BACK = "unpublished"
RETRY_SECONDS = 20.0
_OBSOLETE = ".obsolete.json"

Manifest = dict[str, list[int]]


def prepare(out: Path) -> Path:
    """An empty folder to build in, on the file system of out/. Its hidden folders are scratch space."""
    discard(out)
    (out / ".building").mkdir(parents=True)
    return out / ".building"


def discard(out: Path) -> None:
    shutil.rmtree(out / ".building", ignore_errors=True)


def publish(out: Path) -> tuple[Manifest, list[str]]:
    """Returns the size and time of each file published, and a warning for each that is open elsewhere or edited."""
    building = out / ".building"
    if (building / f"{WAREHOUSE}.wal").exists():
        raise RailrelError(f"The new warehouse was not written in full. Check the free space under {out}.")
    for scratch in building.glob(".*"):
        shutil.rmtree(scratch, ignore_errors=True)
    names = _files(building)
    obsolete = sorted(name for name in _replaceable(out) if not (building / name).exists())  # names may ignore case
    (building / _OBSOLETE).write_text(json.dumps(obsolete), "ascii")
    files = [building / name for name in (*names, _OBSOLETE)]
    list(parallel_map(flush, {*files, *(path.parent for path in files)}, workers=16))  # concurrent syncs are faster
    manifest = {name: _size_and_time(building / name) for name in names}
    shutil.rmtree(out / HELD_BACK, ignore_errors=True)
    (out / "tables").mkdir(exist_ok=True)
    building.replace(out / ".ready")
    flush(out)
    return manifest, complete_swap(out)


def _replaceable(out: Path) -> set[str]:
    """The files that would look current if a publication left them. A table is a pair; a lone file is a user's."""
    pairs = ((path, path.with_suffix(".csv")) for path in out.glob("tables/*.parquet"))
    tables = [path for pair in pairs if pair[1].exists() for path in pair if not path.stem.endswith(".new")]
    documents = [path for pattern in DOCUMENTS for path in out.glob(pattern)]
    return {path.relative_to(out).as_posix() for path in (*tables, *documents)}


def complete_swap(out: Path) -> list[str]:
    """Moves a committed build into out/, from whatever point an earlier attempt reached. Returns the warnings."""
    ready = out / ".ready"
    if not ready.exists():
        return []
    names = _files(ready)
    obsolete = json.loads((ready / _OBSOLETE).read_text("ascii")) if (ready / _OBSOLETE).exists() else []
    with uninterrupted():
        for folder in {(out / name).parent for name in names}:
            folder.mkdir(parents=True, exist_ok=True)
        remove_log = partial(_remove_log, out) if WAREHOUSE in names else lambda: None
        warnings = keep_edited(out, [*names, *obsolete, *(_spare(Path(name)).as_posix() for name in names)])
        if swap_atomically(out, ready, [*names, *obsolete], before_switch=remove_log):
            for name in names:
                _remove_spare(out / name)
        else:
            warnings += _swap_in_turn(out, names) + _remove_obsolete(out, obsolete)
        remove_log()
        for folder in (*{(out / name).parent for name in obsolete} - {out, out / "tables"}, out / "divisions"):
            with suppress(OSError):
                folder.rmdir()
        flush(out)
        shutil.rmtree(ready, ignore_errors=True)
    return warnings


def is_intact(out: Path, manifest: Manifest) -> bool:
    """Whether out/ is as it was published, with no pending changes in a write-ahead log."""
    try:
        unchanged = all(_size_and_time(out / name) == recorded for name, recorded in manifest.items())
    except OSError:
        return False
    return unchanged and not (out / f"{WAREHOUSE}.wal").exists()


def _remove_log(out: Path) -> None:
    """DuckDB would replay a log left by an analyst's connection onto the new file."""
    (out / f"{WAREHOUSE}.wal").unlink(missing_ok=True)


def _swap_in_turn(out: Path, names: list[str]) -> list[str]:
    ready, warnings = out / ".ready", []
    deadline = time.monotonic() + RETRY_SECONDS
    with _old_files_held(out, names):
        if WAREHOUSE in names:
            _swap_warehouse(out, deadline)
        for name in (name for name in names if name != WAREHOUSE):
            target = out / name
            if _retry(partial((ready / name).replace, target), deadline):
                _remove_spare(target)
            else:
                (ready / name).replace(_spare(target))
                warnings.append(f"{target} is open elsewhere, so it is old. The new one is {_spare(target).name}.")
    return warnings


def _swap_warehouse(out: Path, deadline: float) -> None:
    def swap() -> None:
        _remove_log(out)
        (out / ".ready" / WAREHOUSE).replace(out / WAREHOUSE)

    if not _retry(swap, deadline):
        (out / ".ready" / _OBSOLETE).unlink(missing_ok=True)
        (out / ".ready").replace(out / HELD_BACK)
        raise RailrelError(
            f"{out / WAREHOUSE} cannot be replaced: another program has it open, or it is write-protected. The new "
            f"results are in {out / HELD_BACK}. Close that program and run again. Dashboards can read out/tables."
        )


def _remove_obsolete(out: Path, names: list[str]) -> list[str]:
    warnings = []
    for name in names:
        try:
            (out / name).unlink(missing_ok=True)
        except OSError:
            warnings.append(f"{out / name} is old, and could not be removed.")
    return warnings


def _spare(target: Path) -> Path:
    """Where a new file goes while another program has the old one open."""
    return target.with_suffix(f".new{target.suffix}")


def _remove_spare(target: Path) -> None:
    with suppress(OSError):
        _spare(target).unlink()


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
    """The warehouse first. Leaves out hidden names, and DuckDB's log and spill folder."""
    names = (path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    published = (name for name in names if not name.startswith((".", f"{WAREHOUSE}.")))
    return sorted(published, key=lambda name: (name != WAREHOUSE, name))


def _size_and_time(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]
