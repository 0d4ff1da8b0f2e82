"""A log that is exported whole each night: its versions share their content, and each comes back as it was."""

import hashlib
import io
import itertools
import os
import random
import shutil
import zipfile
import zlib
from contextlib import suppress
from datetime import datetime

import pytest

from flows.cli import main
from pipeline.dry_run import dry_run
from pipeline.errors import RailrelError
from pipeline.folder import Folder
from pipeline.project.loader import load_project
from pipeline.store import expansion, parse_results
from pipeline.store.decisions import forget
from pipeline.store.parse_cache import ParseCache
from pipeline.store.restoring import restore
from pipeline.store.versions import Version, collect
from tests.flows.depot import contents, log, put
from tests.projects import build
from tests.store.nightly_exports import WRITERS, export, records


def night(root, content=None, name="log.csv"):
    """Collects and parses. Returns the results."""
    if content is not None:
        put(root, name, content)
    shutil.rmtree(root / "scratch", ignore_errors=True)
    cache, stored = ParseCache(Folder(root), root / "scratch"), collect(Folder(root), lambda _: None)
    return parse_results.parse_stored_files(cache, load_project(root), stored, lambda _: None)


def restored(root):
    shutil.rmtree(root / "restored", ignore_errors=True)
    found = restore(Folder(root), root / "restored")
    assert (found.faults, found.recompressed) == ([], [])
    return {file.read_bytes() for file in found.files}


def sizes(folder, pattern="**/*"):
    return [path.stat().st_size for path in folder.glob(pattern) if path.is_file()]


def no_parsing(monkeypatch):
    monkeypatch.setattr(parse_results, "read_file", lambda *_: pytest.fail("A file was parsed again."))


@pytest.fixture(scope="module")
def three_nights(tmp_path_factory):
    root = tmp_path_factory.mktemp("nights")
    for number in range(3):
        night(root, export(number))
    return root


@pytest.fixture
def root(three_nights, tmp_path):
    return shutil.copytree(three_nights, tmp_path / "root")


@pytest.mark.parametrize(
    ("style", "newest_first", "name"),
    [*((style, True, "log") for style in WRITERS), ("csv", False, "log"), ("csv", True, "log-2024-01-1{}")],
)
def test_earlier_versions_take_little_room_and_come_back_exactly(tmp_path, style, newest_first, name):
    exports = [export(number, style, first=600, newest_first=newest_first) for number in range(3)]
    for number, content in enumerate(exports):
        night(tmp_path, content, f"{name.format(number)}.{style}")
    assert sizes(tmp_path / "store" / "files") == [len(exports[-1])]
    small = sizes(tmp_path / "store", "*/*.delta")
    assert (len(small), len(sizes(tmp_path / "store", "cache/*/loads.json"))) == (4, 1)
    assert max(small) < 1500
    assert restored(tmp_path) == set(exports)


def test_every_version_gives_staging_its_own_rows_and_row_numbers_without_parsing(tmp_path, monkeypatch):
    for number in range(4):
        night(tmp_path, export(number) + b"F0;T1;tram;never;;;\n")
    no_parsing(monkeypatch)
    built = build(tmp_path, until="core")
    assert built.rows("select load_id, source_row, record_id, description from raw.failures order by 1, 2") == [
        (number + 1, row, record[0], record[-1])
        for number in range(4)
        for row, record in enumerate(records(number), start=2)
    ]
    assert built.rows("select row_number from meta.rejected_rows order by 1") == [(102,), (105,), (108,), (111,)]
    assert sorted(built.rows("select record_id, description from core.failures")) == sorted(
        (record[0], record[-1]) for record in records(3)
    )
    assert all((tmp_path / path).exists() for (path,) in built.rows("select stored_as from meta.files"))
    built.close()


def test_any_history_of_versions_is_kept_and_none_is_parsed_twice(tmp_path, monkeypatch):
    """Contents come back, are appended to, and have nothing in common."""
    appended = export(1) + b"G1;T1;tram;2021-01-01 10:00;;;\n"
    history = [export(0), export(1), appended, export(0), export(2), log(1).encode(), export(3), export(0)]
    for content in history:
        night(tmp_path, content)
        with monkeypatch.context() as patch:
            no_parsing(patch)
            results = night(tmp_path)
    assert [result.loads[0].rows_loaded for result in results] == [104, 106, 12, 109, 100]
    assert restored(tmp_path) == set(history)


def test_numbered_logs_are_kept_apart(tmp_path):
    for number in range(2):
        put(tmp_path, "line1.csv", export(number))
        night(tmp_path, log(1, range(1, 28 - number)), "line2.csv")
    assert len(sizes(tmp_path / "store" / "deltas")) == 2


@pytest.mark.parametrize(
    ("one", "other", "is_same"),
    [
        ("depot1_2024-01-31.csv", "depot1_2024-02-01.csv", True),
        ("depot1_2024-01-31.csv", "depot2_2024-01-31.csv", False),
        ("log 31.01.2024 02-00.xlsx", "log 1.02.2024 02-01.xlsx", True),
        ("2024/01/31/log_20240131T0200.csv", "2024/02/01/log_20240201T0201.csv", True),
        ("log.csv", "log (2).csv", True),
        ("log-2024-01.csv", "log-2024-02.csv", False),
    ],
)
def test_names_that_differ_by_a_full_date_are_one_series(one, other, is_same):
    assert (len({Version(1, name, "", "", datetime.min).series for name in (one, other)}) == 1) == is_same


def test_forgetting_the_newest_version_leaves_the_earlier_ones(root):
    forget(Folder(root), "log.csv", hashlib.sha256(export(2)).hexdigest())
    night(root)
    shutil.rmtree(root / "store" / "cache")
    assert [result.loads[0].rows_loaded for result in night(root)] == [100, 103]


def test_a_dry_run_reads_the_deltas_and_changes_nothing(root):
    put(root, "log.csv", export(3))
    before = contents(root / "store")
    assert [file["rows_loaded"] for file in dry_run(root).files][-1] == 109
    assert contents(root / "store") == before


def flip(path, at):
    data = bytearray(path.read_bytes())
    data[at] ^= 1
    path.write_bytes(data)


def test_a_damaged_delta_never_gives_other_content(root, tmp_path):
    delta = root / "store" / "deltas" / f"{hashlib.sha256(export(0)).hexdigest()[:20]}.delta"
    sound, faults = delta.read_bytes(), 0
    for at in range(0, len(sound), 3):
        flip(delta, at)
        found = restore(Folder(root), tmp_path / str(at), delta.stem)
        assert [file.read_bytes() for file in found.files] == ([] if found.faults else [export(0)])
        faults += len(found.faults)
        delta.write_bytes(sound)
    assert faults > len(sound) / 4


def test_a_damaged_base_is_named_and_the_original_mends_it(root):
    (newest,) = (root / "store" / "files").glob("*/*")
    flip(newest, 500)
    (root / "inbox" / "log.csv").unlink()
    for path in (root / "store" / "cache").glob("*.delta"):
        flip(path, -10)
    with pytest.raises(RailrelError, match=rf"{newest.parent.name}.log\.csv, on which an earlier copy .* is damaged"):
        night(root)
    assert [result.loads[0].rows_loaded for result in night(root, export(2))] == [100, 103, 106]


def test_a_damaged_copy_is_noticed_and_not_made_a_delta(root):
    (newest,) = (root / "store" / "files").glob("*/*")
    flip(newest, 500)
    built = build(root, {"log.csv": export(3)}, until="load")
    assert [newest.parent.name in str(each) for _, each in built.run.load_log.notices if "damaged" in each.code] == [
        True
    ]
    assert newest.exists()
    built.close()


def test_restore_works_without_the_database_and_reports_damage(root, tmp_path, capsys):
    (root / "store" / "store.duckdb").unlink()
    oldest, middle = (hashlib.sha256(export(number)).hexdigest() for number in range(2))
    assert main(["restore", str(root), str(tmp_path / "one"), "--version", oldest]) == 0
    assert contents(tmp_path / "one") == {f"{oldest[:20]}/log.csv": oldest}
    assert main(["restore", str(root), str(tmp_path / "none"), "--version", "x"]) == 2
    flip(root / "store" / "deltas" / f"{oldest[:20]}.delta", -1)
    assert main(["restore", str(root), str(tmp_path / "all")]) == 1
    assert f"Version {oldest[:8]} cannot be restored" in capsys.readouterr().err
    assert set(contents(tmp_path / "all").values()) == {middle, hashlib.sha256(export(2)).hexdigest()}


class Killed(BaseException):
    pass


def test_a_kill_at_every_change_to_the_store_loses_nothing(three_nights, tmp_path, monkeypatch):
    def mortal(real, changes, step):
        def change(*arguments, **options):
            if next(changes) >= step:
                raise Killed
            return real(*arguments, **options)

        return change

    for step in itertools.count():
        root = shutil.copytree(three_nights, tmp_path / str(step), ignore=shutil.ignore_patterns("scratch"))
        put(root, "log.csv", export(3))
        with monkeypatch.context() as patch, suppress(Killed):
            changes = itertools.count()
            for name in ("replace", "rename", "unlink", "rmdir"):
                patch.setattr(os, name, mortal(getattr(os, name), changes, step))
            night(root)
            break
        assert restored(root) >= set(map(export, range(3))), step
        assert [result.loads[0].rows_loaded for result in night(root)] == [100, 103, 106, 109], step
        assert len(sizes(root / "store" / "files")) == 1
    assert step > 6


def test_a_workbook_from_another_compressor_stays_whole(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        real = zlib.compressobj
        patch.setattr(zlib, "compressobj", lambda *_: real(6, zlib.DEFLATED, -15, 8, zlib.Z_HUFFMAN_ONLY))
        exports = [export(number, "xlsx") for number in range(2)]
    for content in exports:
        night(tmp_path, content, "log.xlsx")
    assert sorted(sizes(tmp_path / "store" / "files")) == sorted(map(len, exports))


def test_under_another_zlib_a_workbook_comes_back_with_its_members_and_says_so(tmp_path, monkeypatch):
    exports = [export(number, "xlsx") for number in range(2)]
    for content in exports:
        night(tmp_path, content, "log.xlsx")
    real = zlib.compress
    monkeypatch.setattr(zlib, "compress", lambda data, _, wbits: real(data, 1, wbits))
    (file,) = restore(Folder(tmp_path), tmp_path / "restored").recompressed
    original, rebuilt = zipfile.ZipFile(io.BytesIO(exports[0])), zipfile.ZipFile(file)
    assert list(map(rebuilt.read, original.namelist())) == list(map(original.read, original.namelist()))
    shutil.rmtree(tmp_path / "store" / "cache")
    assert [result.loads[0].rows_loaded for result in night(tmp_path)] == [100, 103]


def test_the_expanded_form_that_stored_deltas_refer_to_does_not_change():
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", "<sst><si><t>a</t></si><si><t>b</t></si></sst>")
        archive.writestr("xl/worksheets/s.xml", '<row r="2"><c r="A2" t="s"><v>1</v></c></row><row r="5"/>')
    index, _, rest = expansion.expand(file.getvalue()).partition(b"\n")
    assert index == b'[[["xl/sharedStrings.xml", false], ["xl/worksheets/s.xml", true]], [50, 45, 49, 63, 153]]'
    assert rest[144:207] == b'<row r="2"><c r="A\x01 t="s"><v>\x02tb/t/si</v></c></row><row r="3"/>'


def test_a_damaged_archive_expands_and_rebuilds_to_itself():
    draw, sound = random.Random(1), export(0, "xlsx", first=5)
    for _ in range(150):
        data = bytearray(sound)
        data[draw.randrange(len(data))] = draw.randrange(256)
        data = bytes(data[: draw.choice([len(data), len(data), draw.randrange(len(data))])])
        expanded, levels = expansion.expand(data), expansion.find_levels(data)
        assert levels is None or expansion.rebuild(expanded, levels) == data
