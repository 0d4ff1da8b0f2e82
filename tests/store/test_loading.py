"""What the store gives to staging, night after night."""

import os
import shutil
from types import SimpleNamespace
from unittest.mock import Mock

import openpyxl
import pytest

from pipeline.errors import ProjectError, RailrelError
from pipeline.folder import Folder
from pipeline.notices import Message
from pipeline.stages import advance, new_run
from pipeline.store import parse_results, versions
from pipeline.store.decisions import forget
from tests.flows.depot import HEADER, NOT_A_LOG, contents, depot, log, put
from tests.projects import build

SOURCE = '[[source]]\nkind = "failures"\npath = "inbox/{}"\n[source.columns]\nasset = "{}"\nfailed_at = "failed_at"\n'


def night(folder):
    run = advance(new_run(folder), until="load")
    try:
        notices = (
            Message.decode(row[0]) for row in run.connection.execute("select message from raw.notices").fetchall()
        )
        return SimpleNamespace(
            assets=sorted(asset for (asset,) in run.connection.execute("select asset from raw.failures").fetchall()),
            loads=run.connection.execute("select file, status from raw.loads order by load_id").fetchall(),
            notices={notice.code: str(notice) for notice in notices},
            refused=[file for file, _ in run.load_log.refused],
        )
    finally:
        run.close()


def spy_on(monkeypatch, module, function):
    calls, real = [], getattr(module, function)
    monkeypatch.setattr(module, function, lambda *arguments: calls.append(arguments) or real(*arguments))
    return calls


def test_emptying_the_inbox_and_the_cache_loses_nothing(tmp_path):
    depot(tmp_path, {"january.csv": log(1), "2023/february.csv": log(2)})
    before = contents(tmp_path / "inbox")
    assert len(night(tmp_path).assets) == 24
    assert contents(tmp_path / "inbox") == before
    assert sorted(contents(tmp_path / "store" / "files").values()) == sorted(before.values())
    shutil.rmtree(tmp_path / "inbox")
    shutil.rmtree(tmp_path / "store" / "cache")
    assert len(night(tmp_path).assets) == 24


def test_a_night_with_one_new_file_opens_no_old_one(tmp_path, monkeypatch):
    night(depot(tmp_path))
    copied, read = spy_on(monkeypatch, versions, "copy_in"), spy_on(monkeypatch, parse_results, "read_file")
    put(tmp_path, "february.csv", log(2))
    assert len(night(tmp_path).assets) == 24
    assert [call[0].name for call in copied] == [call[1] for call in read] == ["february.csv"]


def test_a_changed_mapping_is_applied_to_the_stored_copies(tmp_path):
    depot(tmp_path, toml=SOURCE.format("*.csv", "asset"))
    assert set(night(tmp_path).assets) == {"T0", "T1", "T2"}
    (tmp_path / "inbox" / "january.csv").unlink()
    depot(tmp_path, {}, toml=SOURCE.format("*.csv", "site"))
    assert set(night(tmp_path).assets) == {"North"}
    assert len(list((tmp_path / "store" / "cache").iterdir())) == 1


def test_a_corrected_reader_reads_the_stored_copies_again(tmp_path, monkeypatch):
    night(depot(tmp_path))
    read = spy_on(monkeypatch, parse_results, "read_file")
    monkeypatch.setattr(parse_results, "cache_key", lambda *_: "a later reader")
    night(tmp_path)
    assert [call[1] for call in read] == ["january.csv"]


def test_a_fault_of_the_reader_refuses_that_file_and_one_of_the_disk_does_not(tmp_path, monkeypatch):
    night(depot(tmp_path))
    put(tmp_path, "february.csv", log(2))
    monkeypatch.setattr(parse_results, "read_file", Mock(side_effect=[OSError("The share went away"), IndexError(7)]))
    with pytest.raises(OSError, match="went away"):
        night(tmp_path)
    found = night(tmp_path)
    assert (found.refused, len(found.assets)) == (["february.csv"], 12)
    assert "IndexError(7)" in found.notices["file_refused"]


def test_a_damaged_cache_is_made_again(tmp_path):
    night(depot(tmp_path))
    for path in (tmp_path / "store" / "cache").rglob("*.parquet"):
        path.write_bytes(path.read_bytes()[:50])
    assert len(night(tmp_path).assets) == 12


def test_a_damaged_copy_is_never_read(tmp_path):
    night(depot(tmp_path))
    (copy,) = (tmp_path / "store" / "files").glob("*/*")
    copy.write_text(log(1).replace("T1", "T7"))
    shutil.rmtree(tmp_path / "store" / "cache")
    with pytest.raises(RailrelError, match=r"copy of january\.csv, is damaged"):
        night(tmp_path)
    put(tmp_path, "january.csv", log(1))
    assert set(night(tmp_path).assets) == {"T0", "T1", "T2"}


def test_an_edit_that_keeps_the_size_and_the_time_is_seen(tmp_path):
    night(depot(tmp_path))
    before = (tmp_path / "inbox" / "january.csv").stat()
    os.utime(put(tmp_path, "january.csv", log(1).replace("T1", "T7")), ns=(before.st_atime_ns, before.st_mtime_ns))
    assert "T7" in night(tmp_path).assets


def test_the_same_bytes_under_another_name_count_once(tmp_path):
    night(depot(tmp_path))
    put(tmp_path, "january (1).csv", log(1))
    found = night(tmp_path)
    assert found.loads == [("january.csv", "loaded"), ("january (1).csv", "duplicate")]
    assert len(found.assets) == 12


def test_a_copy_under_a_name_that_a_source_claims_is_loaded(tmp_path):
    assert night(depot(tmp_path, toml=SOURCE.format("log-*.csv", "asset"))).loads == [("january.csv", "unclaimed")]
    (tmp_path / "inbox" / "january.csv").rename(tmp_path / "inbox" / "log-1.csv")
    found = night(tmp_path)
    assert (found.loads, len(found.assets)) == ([("log-1.csv", "loaded")], 12)
    assert "file_unclaimed" not in found.notices


def test_lifetimes_that_were_renamed_and_then_edited_are_noticed(tmp_path):
    night(depot(tmp_path, {"a.csv": "age,failed\n10,true\n20,true\n"}))
    (tmp_path / "inbox" / "a.csv").rename(tmp_path / "inbox" / "b.csv")
    assert "lifetimes_copied" not in night(tmp_path).notices
    put(tmp_path, "b.csv", "age,failed\n11,true\n20,true\n")
    assert 'forget DIR "a.csv"' in night(tmp_path).notices["lifetimes_copied"]


def test_lifetimes_moved_aside_to_make_room_for_new_ones_still_count(tmp_path):
    night(depot(tmp_path, {"current.csv": "age,failed\n10,true\n20,true\n"}))
    (tmp_path / "inbox" / "current.csv").rename(tmp_path / "inbox" / "2023.csv")
    put(tmp_path, "current.csv", "age,failed\n30,true\n")
    built = build(tmp_path, until="core")
    assert built.rows("select age from core.lifetimes order by age") == [(10,), (20,), (30,)]
    assert "lifetimes_copied" in built.notices()
    built.close()


def test_a_workbook_of_several_kinds_is_no_copy_of_itself(tmp_path):
    book = openpyxl.Workbook()
    for sheet, text in ((book.active, log(1)), (book.create_sheet(), "asset,date,amount\nT1,2023-01-01,5\n")):
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(depot(tmp_path, {}) / "inbox" / "a.xlsx")
    put(tmp_path, "b.xlsx", (tmp_path / "inbox" / "a.xlsx").read_bytes())
    assert night(tmp_path).loads == [("a.xlsx", "loaded")] * 2 + [("b.xlsx", "duplicate")] * 2


def test_a_content_that_comes_back_is_the_latest_again(tmp_path):
    for content in (log(1), log(2), log(1)):
        put(tmp_path, "log.csv", content)
        run = advance(new_run(tmp_path), until="load")
        months = run.connection.execute(
            "select min(month(failed_at)) from raw.failures group by load_id order by load_id"
        )
        found = months.fetchall()
        run.close()
    assert found == [(2,), (1,)]


@pytest.mark.parametrize("padding", [b"", b"\0\0"])
def test_a_truncated_copy_leaves_no_trace_once_completed(tmp_path, padding):
    whole = b"failed_at,asset\n2023-01-01 10:00,4193\n2023-01-02 10:00,4193\n"
    night(depot(tmp_path, {"log.csv": whole[:-3] + padding}))
    put(tmp_path, "log.csv", whole)
    found = night(tmp_path)
    assert (found.assets, found.loads, found.refused) == (["4193", "4193"], [("log.csv", "loaded")], [])


def test_a_version_stays_when_its_continuation_is_refused(tmp_path):
    night(depot(tmp_path))
    put(tmp_path, "january.csv", log(1) + "".join(f"T1,tram,North,never {n},\n" for n in range(99)))
    found = night(tmp_path)
    assert (len(found.assets), found.refused) == (12, ["january.csv"])


def test_a_file_that_is_being_written_waits_for_the_next_run(tmp_path, monkeypatch):
    path, settled = put(tmp_path, "log.csv", HEADER), versions._settled

    def settled_and_then_grown(file):
        before = settled(file)
        with path.open("a") as growing:
            growing.write("T")
        return before

    with monkeypatch.context() as patch:
        patch.setattr(versions, "_settled", settled_and_then_grown)
        assert "still being written" in night(tmp_path).notices["file_refused"]
    assert not (tmp_path / "store" / "files").exists()
    put(tmp_path, "log.csv", log(1))
    assert len(night(tmp_path).assets) == 12


def test_a_file_over_the_limit_is_refused_without_a_copy(tmp_path):
    os.truncate(put(depot(tmp_path), "huge.csv", HEADER), 2**31 + 1)
    found = night(tmp_path)
    assert (found.refused, len(found.assets)) == (["huge.csv"], 12)
    assert "2 GB" in found.notices["file_refused"]
    assert len(contents(tmp_path / "store" / "files")) == 1


@pytest.mark.parametrize("mend", [lambda path: path.unlink(), lambda path: path.write_text(log(2))])
def test_a_refusal_stands_until_the_file_is_removed_or_corrected(tmp_path, mend):
    path = put(depot(tmp_path), "odd.csv", NOT_A_LOG)
    assert night(tmp_path).refused == night(tmp_path).refused == ["odd.csv"]
    mend(path)
    found = night(tmp_path)
    assert found.refused == []
    assert {status for _, status in found.loads} == {"loaded"}


def test_a_stored_file_that_stops_loading_is_a_refusal_though_it_left_the_inbox(tmp_path):
    night(depot(tmp_path))
    (tmp_path / "inbox" / "january.csv").unlink()
    found = night(depot(tmp_path, {}, toml=SOURCE.format("*.csv", "Vehicle")))
    assert found.refused == ["january.csv"]
    assert "It loaded before" in found.notices["file_refused"]


def test_a_forgotten_file_stays_out_until_its_content_changes(tmp_path):
    night(depot(tmp_path, {"january.csv": log(1), "old/wrong.csv": log(2)}))
    forget(Folder(tmp_path), "wrong.csv")
    put(tmp_path, "old/wrong.csv", log(2))
    assert len(night(tmp_path).assets) == 12
    put(tmp_path, "old/wrong.csv", log(3, [1]))
    assert len(night(tmp_path).assets) == 13
    forget(Folder(tmp_path), "inbox/old/wrong.csv", undo=True)
    assert len(night(tmp_path).assets) == 25


def test_a_forgotten_file_under_a_new_name_is_noticed(tmp_path):
    night(depot(tmp_path, {"january.csv": log(1), "copy.csv": log(1), "wrong.csv": log(2)}))
    forget(Folder(tmp_path), "copy.csv")
    forget(Folder(tmp_path), "wrong.csv")
    assert "forgotten_file_returned" not in night(tmp_path).notices
    (tmp_path / "inbox" / "wrong.csv").rename(tmp_path / "inbox" / "bad.csv")
    assert 'forget DIR "bad.csv"' in night(tmp_path).notices["forgotten_file_returned"]


def test_stored_history_that_no_source_claims_any_more_is_refused(tmp_path):
    night(depot(tmp_path, {"january.csv": log(1), "february.csv": log(2)}))
    (tmp_path / "inbox" / "january.csv").unlink()
    (tmp_path / "inbox" / "february.csv").rename(tmp_path / "inbox" / "log-2.csv")
    (tmp_path / "railrel.toml").write_text(SOURCE.format("log-*.csv", "asset"))
    assert night(tmp_path).notices["file_refused"].startswith("january.csv was refused. No source")
    forget(Folder(tmp_path), "january.csv")
    assert "file_refused" not in night(tmp_path).notices


def test_one_version_can_be_forgotten(tmp_path):
    night(depot(tmp_path))
    put(tmp_path, "january.csv", log(2, [1]))
    digest = contents(tmp_path / "inbox")["january.csv"]
    night(tmp_path)
    with pytest.raises(ProjectError, match=digest[:8]):
        forget(Folder(tmp_path), "january.csv", "no such")
    with pytest.raises(ProjectError, match=r'Did you mean "january\.csv"'):
        forget(Folder(tmp_path), "januray.csv")
    forget(Folder(tmp_path), "january.csv", digest[:8])
    assert len(night(tmp_path).assets) == 12


def test_linked_folders_are_read_once_and_lock_files_never(tmp_path):
    depot(tmp_path / "share")
    project = depot(tmp_path / "project", {"~$log.xlsx": "held"})
    (project / "inbox" / "share").symlink_to(tmp_path / "share" / "inbox")
    (project / "inbox" / "loop").symlink_to(project / "inbox")
    assert night(project).loads == [("share/january.csv", "loaded")]
