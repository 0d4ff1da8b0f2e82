import re
import shutil
import tomllib

import polars as pl
import pytest

from pipeline.examples import write_examples
from pipeline.ingest.inbox import matching_sources
from pipeline.ingest.reader import read_file
from pipeline.project.draft import propose_project
from pipeline.project.settings import Project
from tests.ingest.exports import HEADER, RECORDS, xlsx
from tests.projects import write_project


def uncommented(text, *keys):
    return re.sub(rf"(?m)^# (?=({'|'.join(keys)}) = )", "", text)


def loads(folder, text):
    project = Project.model_validate(tomllib.loads(text))
    paths = sorted((folder / "inbox").iterdir())
    return [load for path in paths for load in read_file(path, path.name, project, folder / "rows")]


def test_an_empty_inbox_gives_a_valid_file_without_sources(tmp_path):
    assert tomllib.loads(propose_project(write_project(tmp_path))) == {}


def test_exports_of_one_log_share_a_source_that_matches_the_next(tmp_path):
    files = {
        "log-2021-03.csv": "Vehicle,Failure date,Min Delay\nA,2021-03-14,5\n",
        "log-2021-04.csv": "Vehicle,Failure date,Delay min\nA,2021-04-14,5\n",
        "log-codes.csv": "code,meaning\nX,doors\n",
        "~$log-2021-04.csv": "lock",
    }
    settings = tomllib.loads(propose_project(write_project(tmp_path, files)))
    [source] = settings["source"]
    assert source["columns"]["delay_minutes"] == {"any": ["Min Delay", "Delay min"]}
    assert [matching_sources(name, Project(**settings)) for name in ("log-2022-01.csv", "log-codes.csv")] == [[0], []]


@pytest.mark.parametrize(
    ("content", "key"), [("asset;failed_at\nA;01/02/2021\n", "date_order"), ("age;failed\n1,234;1\n", "decimal")]
)
def test_an_ambiguity_is_left_to_the_user_with_the_line_that_resolves_it(tmp_path, content, key):
    text = propose_project(write_project(tmp_path, {"a.csv": content}))
    assert [load.status for load in loads(tmp_path, text)] == ["refused"]
    assert [load.status for load in loads(tmp_path, uncommented(text, key))] == ["loaded"]


@pytest.mark.parametrize(
    "content", ["Локомотив;Дата;Пробег\nА;01.03.2021;100\nА;02.03.2021;200\n", "age,censored\n10,1\n20,0\n"]
)
def test_no_mapping_is_proposed_that_would_decide_an_ambiguity_or_invert_a_flag(tmp_path, content):
    [source] = tomllib.loads(propose_project(write_project(tmp_path, {"a.csv": content})))["source"]
    assert "columns" not in source


def test_awkward_names_and_unreadable_files_leave_the_file_valid(tmp_path):
    files = {
        'журнал "1" [a].xlsx': xlsx([[*HEADER, 'x"\n[[source]]\\'], *([*record, "y\nz = 1"] for record in RECORDS)]),
        "scan.pdf": b"%PDF",
        "other.csv": "Что;Когда\nБ;14.03.2021\nВ;15.03.2021\n",
    }
    text = propose_project(write_project(tmp_path, files))
    assert [load.rows_loaded for load in loads(tmp_path, text)] == [2]
    assert "scan.pdf cannot be read" in text
    assert '# columns = { asset = "Что", failed_at = "Когда" }' in text


@pytest.mark.parametrize("name", ["trolleybus", "locomotive"])
def test_the_proposal_for_an_example_reads_what_recognition_does(tmp_path, name):
    folder = next(folder for folder in write_examples(tmp_path) if folder.name == name)
    proposed, recognised = (
        {load.kind: (load.rows_loaded, load.rows_rejected, load.unit, load.columns) for load in loads(folder, text)}
        for text in (propose_project(folder), "")
    )
    assert proposed == recognised
    assert sorted(proposed) == ["assets", "failures", "usage"]


def real_log(shared_data, name, folder):
    shutil.copytree(shared_data / name, folder / "inbox", ignore=shutil.ignore_patterns("*jan-2014*"))
    return propose_project(folder)


def test_the_lift_log_needs_only_its_failures_named(shared_data, tmp_path):
    text = real_log(shared_data, "elevators", tmp_path)
    assert "Maintenance" in tomllib.loads(uncommented(text, "drop"))["source"][0]["drop"]["reason"]
    text = re.sub("# drop = .*", 'keep = { reason = ["Under Investigation", "Repair"] }', text)
    register, later_export, _ = loads(tmp_path, text)
    assert (register.kind, register.rows_read, register.rows_loaded) == ("assets", 271, 271)
    assert (later_export.kind, later_export.rows_read, later_export.rows_loaded) == ("failures", 4359, 1914 + 965)
    assert pl.read_parquet(tmp_path / "rows" / later_export.rows_file)["restored_at"].count() > 0
    assert tomllib.loads(text)["source"][0]["columns"]["restored_at"] == "first_missed"


def test_the_exhauster_log_needs_only_its_stops_confirmed(shared_data, tmp_path):
    text = uncommented(real_log(shared_data, "exhausters", tmp_path), "values", "stops_asset")
    rows = pl.concat(pl.read_parquet(tmp_path / "rows" / load.rows_file) for load in loads(tmp_path, text))
    totals = len(rows), rows["asset"].n_unique(), rows["stops_asset"].sum(), rows["restored_at"].null_count()
    assert totals == (987, 6, 89, 130)


def test_the_subway_log_needs_only_its_codes_chosen(shared_data, tmp_path):
    text = real_log(shared_data, "subway", tmp_path)
    [source] = tomllib.loads(uncommented(text, "keep"))["source"]
    assert (list(source["keep"]), source["values"]) == (["Code"], {"asset": {"0": ""}})
    assert source["columns"] == {
        "asset": "Vehicle",
        "site": "Station",
        "failed_at": ["Date", "Time"],
        "cause": "Code",
        "delay_minutes": "Min Delay",
    }
    assert [(load.status, load.rows_rejected) for load in loads(tmp_path, text)] == [("loaded", 0)] * 3


def test_a_linked_folder_is_surveyed_once_as_a_run_reads_it(tmp_path):
    folder = write_project(tmp_path / "project")
    (share := tmp_path / "share").mkdir()
    (share / "f.csv").write_text("asset,failed_at\nA,2023-01-05\n")
    (share / "again").symlink_to(share)
    (folder / "inbox" / "north").symlink_to(share)
    text = propose_project(folder)
    assert "north/f.csv: 1 rows" in text
    assert matching_sources("north/f.csv", Project.model_validate(tomllib.loads(text))) == [0]
