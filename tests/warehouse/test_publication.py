"""The swap into out/, with plain files standing for a publication."""

import signal
from contextlib import suppress
from pathlib import Path

import pytest

from pipeline.errors import RailrelError
from pipeline.runtime.interruption import reraise_interrupts
from pipeline.warehouse import publication

NAMES = ("warehouse.duckdb", "report.html", "targets.xlsx", "tables/a.csv", "tables/a.parquet")


def publish(out, text, names=NAMES):
    building = publication.prepare(out)
    (building / "tables").mkdir()
    for name in names:
        (building / name).write_text(text)
    return publication.publish(out)


def texts(out):
    return {path.relative_to(out).as_posix(): path.read_text() for path in out.rglob("*") if path.is_file()}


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
    publish(tmp_path, "old", (*NAMES, "tables/gone.csv"))
    (tmp_path / "notes.txt").write_text("mine")
    manifest, _ = publish(tmp_path, "new")
    assert texts(tmp_path) == dict.fromkeys(NAMES, "new") | {"notes.txt": "mine"}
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
