"""Disk and memory errors are told with their remedy, whichever library met them."""

import errno
import os
from pathlib import Path

import duckdb
import polars as pl
import pytest

from pipeline.errors import RailrelError
from pipeline.folder import Folder
from pipeline.runtime.faults import is_transient, translate_system_errors

FOLDER = Folder(Path("depot"))


def wrapped_by_railrel(path):
    try:
        path.write_text("abc")
    except OSError:
        raise RailrelError("The store cannot be opened.") from None


WRITERS = {
    "python": lambda path: path.write_text("abc"),
    "duckdb": lambda path: duckdb.connect().sql("select 'abc'").write_csv(str(path)),
    "polars": lambda path: pl.DataFrame({"a": [1]}).write_parquet(path),
    "railrel": wrapped_by_railrel,
}


def shown(action):
    with pytest.raises(RailrelError) as raised, translate_system_errors(FOLDER), translate_system_errors(FOLDER):
        action()
    return str(raised.value)


def throw(error):
    raise error


@pytest.mark.parametrize("writer", WRITERS)
def test_a_full_disk_is_told_once(writer, tmp_path):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)

    def write():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1, before[1]))
        try:
            WRITERS[writer](tmp_path / "file")
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)

    assert shown(write).count("The disk is full. Free some space for depot") == 1


def test_a_full_disk_is_known_by_its_error_number_in_any_language():
    error = OSError(errno.ENOSPC, "На устройстве нет места")
    assert shown(lambda: throw(error)).startswith("The disk is full")
    assert not is_transient(error)


def test_a_file_name_is_not_mistaken_for_a_full_disk(tmp_path):
    name = os.strerror(errno.ENOSPC)
    assert "Check that the disk is there" in shown((tmp_path / name).read_text)
    assert shown(lambda: throw(RailrelError(f"{name}.csv is damaged."))) == f"{name}.csv is damaged."


def test_lack_of_memory_names_the_setting():
    connection = duckdb.connect(config={"memory_limit": "1MB", "temp_directory": ""})
    assert "Raise memory_limit" in shown(lambda: connection.execute("select list(range) from range(9999999)"))
