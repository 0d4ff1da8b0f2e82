"""Replacing many files of a folder in one step, so that a kill at any moment leaves all the old or all the new.

1. The old files are hard-linked into .swap/old, and the symbolic link .swap/current points there.
2. Each file becomes a symbolic link through .swap/current. Readers still see the old content.
3. One rename points .swap/current at the new files.
4. Each symbolic link becomes a plain file again.

The links last for milliseconds. Permanent ones would break `cp -a` and `rsync -a` of a single file or folder.
"""

import os
import shutil
import time
from collections.abc import Callable
from pathlib import Path

from pipeline.runtime.durable import flush

_WORK = ".swap"
# DuckDB resolves a link and then opens its target, so the targets must outlast the links.
_GRACE_SECONDS = 0.05


def swap_atomically(folder: Path, new: Path, names: list[str], before_switch: Callable[[], None]) -> bool:
    """Gives each name in `folder` the file of that name in `new`, or removes it if there is none. `new` is unchanged.

    Returns False, with the old files in place, if the file system has no links or a file cannot be replaced.
    The first name is a link for the shortest time.
    """
    if os.name != "posix":
        return False
    work = folder / _WORK
    _remove_links(folder, names)  # of an attempt that was killed
    try:
        _link_old_files(folder, names)
        for name in reversed(names):
            _point(folder / name, work / "current" / name, work)
        _flush_folders(folder, names)
        before_switch()
        _point(work / "current", new, work)
    except OSError:
        _remove_links(folder, names)
        return False
    flush(work)
    _remove_links(folder, names)
    return True


def _link_old_files(folder: Path, names: list[str]) -> None:
    work = folder / _WORK
    (work / "old").mkdir(parents=True)
    existing = [name for name in names if (folder / name).exists()]
    for name in existing:
        (work / "old" / name).parent.mkdir(parents=True, exist_ok=True)
        (work / "old" / name).hardlink_to((folder / name).resolve())
    (work / "probe").touch()
    (work / "probe.link").hardlink_to(work / "probe")  # step 4 needs hard links even if there is no old file
    _point(work / "current", work / "old", work)
    _flush_folders(work / "old", existing)
    flush(work)
    flush(folder)


def _point(link: Path, target: Path, work: Path) -> None:
    """The link is relative, so that it holds in a copy or a mount of the folder."""
    real_target = work.parent.resolve() / target.relative_to(work.parent)
    (work / "link").symlink_to(os.path.relpath(real_target, link.parent.resolve()))
    (work / "link").replace(link)


def _remove_links(folder: Path, names: list[str]) -> None:
    """Replaces each link with the file that it shows, which changes nothing for a reader."""
    work = folder / _WORK
    links = [path for name in names if (path := folder / name).is_symlink() and _WORK in path.readlink().parts]
    for link in links:
        if link.exists():
            (work / "file").unlink(missing_ok=True)
            (work / "file").hardlink_to(link.resolve())
            (work / "file").replace(link)
        else:
            link.unlink()
    if links:
        _flush_folders(folder, names)
        time.sleep(_GRACE_SECONDS)
    shutil.rmtree(work, ignore_errors=True)


def _flush_folders(folder: Path, names: list[str]) -> None:
    for parent in {(folder / name).parent for name in names}:
        if parent.exists():
            flush(parent)
