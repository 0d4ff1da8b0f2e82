"""The swap into out/, with plain files standing for a publication."""

import errno
import itertools
import os
import shutil
import signal
from contextlib import suppress
from pathlib import Path

import pytest

from pipeline.errors import RailrelError
from pipeline.runtime.interruption import reraise_interrupts
from pipeline.warehouse import atomic_swap, publication

NAMES = ("warehouse.duckdb", "report.html", "targets.xlsx", "tables/a.csv", "tables/a.parquet")
GONE = ("tables/gone.csv", "tables/gone.parquet", "divisions/East/report.html")
MINE = ("notes.txt", "tables/mine.csv", "archive/report.html")


def publish(out, text, names=NAMES):
    building = publication.prepare(out)
    write(building, text, names)
    return publication.publish(out)


def write(folder, text, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


@pytest.fixture(autouse=True)
def no_grace(monkeypatch):
    monkeypatch.setattr(atomic_swap, "_GRACE_SECONDS", 0)


def texts(out):
    return {path.relative_to(out).as_posix(): path.read_text() for path in out.rglob("*") if path.is_file()}


def visible(out):
    return {name: text for name, text in texts(out).items() if not name.startswith(".")}


def before_replacing(monkeypatch, name, action):
    real = Path.replace

    def replace(source, target):
        if Path(target).name == name:
            action()
        return real(source, target)

    monkeypatch.setattr(Path, "replace", replace)


def held_as_on_windows(monkeypatch, name, times):
    refusals = iter(range(times))

    def refuse():
        if next(refusals, None) is not None:
            raise PermissionError("The file is being used by another process")

    monkeypatch.setattr(publication, "RETRY_SECONDS", 0.15 if times > 2 else 60)
    before_replacing(monkeypatch, name, refuse)


def test_a_table_that_is_gone_is_removed_and_a_users_file_is_not(tmp_path):
    publish(tmp_path, "old", (*NAMES, *GONE))
    write(tmp_path, "mine", MINE)
    manifest, _ = publish(tmp_path, "new")
    assert texts(tmp_path) == dict.fromkeys(NAMES, "new") | dict.fromkeys(MINE, "mine")
    assert not (tmp_path / "divisions" / "East").exists()
    assert not any(path.is_symlink() for path in tmp_path.rglob("*"))
    assert publication.is_intact(tmp_path, manifest)


@pytest.mark.parametrize("harm", [Path.unlink, lambda path: path.write_text("edited")])
@pytest.mark.parametrize("name", NAMES)
def test_a_missing_or_edited_file_is_seen(tmp_path, name, harm):
    manifest, _ = publish(tmp_path, "old")
    harm(tmp_path / name)
    assert not publication.is_intact(tmp_path, manifest)


def test_a_warehouse_held_for_a_moment_is_waited_for(tmp_path, monkeypatch):
    publish(tmp_path, "old")
    held_as_on_windows(monkeypatch, "warehouse.duckdb", times=2)
    publish(tmp_path, "new")
    assert texts(tmp_path) == dict.fromkeys(NAMES, "new")


def test_a_warehouse_held_for_good_leaves_both_publications_whole(tmp_path, monkeypatch):
    publish(tmp_path, "old")
    with monkeypatch.context() as patch:
        held_as_on_windows(patch, "warehouse.duckdb", times=999)
        with pytest.raises(RailrelError, match="another program has it open"):
            publish(tmp_path, "new")
    assert texts(tmp_path) == dict.fromkeys(NAMES, "old") | {f"unpublished/{name}": "new" for name in NAMES}
    publish(tmp_path, "newer")
    assert texts(tmp_path) == dict.fromkeys(NAMES, "newer")


def test_a_workbook_left_open_does_not_hold_the_rest_back(tmp_path, monkeypatch):
    publish(tmp_path, "old")
    with monkeypatch.context() as patch:
        held_as_on_windows(patch, "targets.xlsx", times=999)
        manifest, (warning,) = publish(tmp_path, "newer")
    assert texts(tmp_path) == dict.fromkeys(NAMES, "newer") | {"targets.xlsx": "old", "targets.new.xlsx": "newer"}
    assert "targets.new.xlsx" in warning
    assert not publication.is_intact(tmp_path, manifest)
    publish(tmp_path, "newest")
    assert texts(tmp_path) == dict.fromkeys(NAMES, "newest")


def test_a_swap_that_was_cut_is_completed(tmp_path, monkeypatch):
    publish(tmp_path, "old")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        before_replacing(patch, "a.csv", lambda: 1 / 0)
        publish(tmp_path, "new")
    publication.complete_swap(tmp_path)
    assert texts(tmp_path) == dict.fromkeys(NAMES, "new")


class Killed(BaseException):
    pass


def kill_at_change(monkeypatch, number):
    """As with SIGKILL, that change to the file system and all later ones do not happen."""
    changes = itertools.count()

    def mortal(real):
        def change(*arguments, **options):
            if next(changes) >= number:
                raise Killed
            return real(*arguments, **options)

        return change

    for name in ("replace", "link", "symlink", "unlink", "mkdir", "rmdir"):
        monkeypatch.setattr(os, name, mortal(getattr(os, name)))


@pytest.mark.parametrize("earlier", [(), (*NAMES, *GONE)], ids=["first", "later"])
def test_a_kill_at_every_step_leaves_one_whole_publication_also_in_a_copy(tmp_path, monkeypatch, earlier):
    monkeypatch.setattr(os, "fsync", lambda _: None)
    names, mine = (*NAMES, "divisions/West/report.html"), dict.fromkeys(MINE, "mine")
    old, new, seen = dict.fromkeys(earlier, "old") | mine, dict.fromkeys(names, "new") | mine, []
    for step in itertools.count():
        out = tmp_path / str(step)
        write(out, "old", earlier)
        write(out, "mine", MINE)
        write(publication.prepare(out), "new", names)
        with monkeypatch.context() as patch, suppress(Killed):
            kill_at_change(patch, step)
            publication.publish(out)
            break
        seen.append(visible(out))
        assert seen[-1] in (old, new), step
        is_committed = not (out / ".building").exists()
        copy = shutil.copytree(out, tmp_path / f"{step}-copy", symlinks=True)
        shutil.rmtree(out)
        assert visible(copy) == seen[-1]
        with monkeypatch.context() as patch, suppress(Killed):
            kill_at_change(patch, step // 2)
            publication.complete_swap(copy)
        assert visible(copy) in (seen[-1], new), step
        publication.complete_swap(copy)
        publication.discard(copy)
        assert texts(copy) == (new if is_committed else old), step
        assert not any(path.is_symlink() for path in copy.rglob("*"))
    assert seen.count(old) > 10 < seen.count(new)


def test_a_copy_that_followed_the_links_of_a_killed_swap_is_completed(tmp_path, monkeypatch):
    publish(tmp_path / "out", "old")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        before_replacing(patch, "report.html", lambda: 1 / 0)
        publish(tmp_path / "out", "new")
    (tmp_path / "out" / ".swap" / "link").unlink()
    copy = shutil.copytree(tmp_path / "out", tmp_path / "copy")
    assert visible(copy) == dict.fromkeys(NAMES, "old")
    publication.complete_swap(copy)
    assert texts(copy) == dict.fromkeys(NAMES, "new")


def test_a_half_done_swap_of_release_815ba81_is_completed(tmp_path):
    write(tmp_path, "new", NAMES[:2])
    write(tmp_path, "old", NAMES[2:])
    write(tmp_path / ".ready", "new", NAMES[2:])
    write(tmp_path, "mine", MINE)
    publication.complete_swap(tmp_path)
    assert texts(tmp_path) == dict.fromkeys(NAMES, "new") | dict.fromkeys(MINE, "mine")


def test_out_and_its_tables_may_be_links_and_stay_the_same_folders(tmp_path):
    for folder in ("disk/out", "share/deep/tables"):
        (tmp_path / folder).mkdir(parents=True)
    (out := tmp_path / "out").symlink_to("disk/out")
    (out / "tables").symlink_to(tmp_path / "share/deep/tables")
    inodes = [out.stat().st_ino, (out / "tables").stat().st_ino]
    for text in ("old", "new"):
        publish(out, text)
        assert {(out / name).read_text() for name in NAMES} == {text}
    assert [out.stat().st_ino, (out / "tables").stat().st_ino] == inodes


@pytest.mark.parametrize("missing", ["link", "symlink"])
def test_a_file_system_without_links_gets_each_file_in_turn(tmp_path, monkeypatch, missing):
    def refuse(*_, **__):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, missing, refuse)
    publish(tmp_path, "old", (*NAMES, *GONE))
    publish(tmp_path, "new")
    assert texts(tmp_path) == dict.fromkeys(NAMES, "new")
    assert not list(tmp_path.glob(".*"))


def test_ctrl_c_waits_for_the_end_of_the_swap(tmp_path, monkeypatch):
    publish(tmp_path, "old")
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    before_replacing(monkeypatch, "a.csv", lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        publish(tmp_path, "new")
    signal.signal(signal.SIGINT, before)
    assert texts(tmp_path) == dict.fromkeys(NAMES, "new")
    assert not list(tmp_path.glob(".*"))


def test_an_interruption_that_a_stage_swallows_still_ends_the_run():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt), reraise_interrupts(), suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, before)
