import shutil
from dataclasses import replace

import pytest

from pipeline.ingest import reader
from pipeline.notices.registry import registry
from pipeline.project.settings import Project


@pytest.fixture
def key():
    """Computes the key afresh, as a new process would."""

    def compute():
        reader._reader_digest.cache_clear()
        return reader.cache_key("log.csv", Project())

    yield compute
    reader._reader_digest.cache_clear()


def test_the_key_changes_with_every_module_that_parsing_depends_on(key, tmp_path, monkeypatch):
    for package in ("ingest", "schema", "notices"):
        shutil.copytree(reader._PACKAGE / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(reader, "_PACKAGE", tmp_path)
    modules = sorted(tmp_path.rglob("*.py"))
    assert {"formats", "layout", "parsing", "rows"} <= {path.parent.name for path in modules}
    keys = {key(), key()}
    for path in modules:
        path.write_bytes(path.read_bytes() + b"# corrected\n")
        keys.add(key())
    assert len(keys) == len(modules) + 1


def test_the_key_changes_with_the_registrys_keys_and_parameters_but_not_its_wording(key, monkeypatch):
    before, entries = key(), dict(registry())
    entry = entries.pop("cell_negative")

    def key_with(**changed):
        monkeypatch.setattr(reader, "registry", lambda: entries | changed)
        return key()

    assert key_with(cell_negative=replace(entry, templates={"en": "{column} {value} < 0"})) == before
    assert key_with(renamed=entry) != before
    assert key_with(cell_negative=replace(entry, parameters={"column": "text"})) != before
    assert key_with(cell_negative=replace(entry, parameters={"column": "text", "value": "number"})) != before
