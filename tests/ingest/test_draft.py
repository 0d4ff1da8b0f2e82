import tomllib

import polars as pl
import pytest

from pipeline.examples import write_examples
from pipeline.ingest.inbox import matching_sources
from pipeline.ingest.reader import read_file
from pipeline.project.draft import propose_project
from pipeline.project.settings import Project
from tests.benchmarks.recognition.exports import layouts
from tests.benchmarks.recognition.scoring import score
from tests.ingest.exports import HEADER, RECORDS, xlsx
from tests.ingest.test_content import FIRST, table
from tests.projects import build, write_project


def answering(**answers):
    """Answers each question that holds one of the words, and leaves the others open."""
    return lambda _, question: next((tuple(a) for word, a in answers.items() if word in question.text), None)


def drafted(folder, files, **answers):
    text = propose_project(write_project(folder, files), answering(**answers))
    return text, tomllib.loads(text)["source"][0]


def indicators(folder, text, columns):
    built = build(folder, toml=text, analyses=["indicators"])
    return built.rows(f"select {columns} from mart.group_indicators where subsystem is null and component is null")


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
    ("content", "key", "value"),
    [
        ("asset;failed_at\nA;01/02/2021\nA;03/02/2021\nA;02/03/2021\n", "date_order", "dmy"),
        ("asset;failed_at\nA;02/01/2021\nA;02/03/2021\nA;03/02/2021\n", "date_order", "mdy"),
        ("age;failed\n1,234;1\n", "decimal", ","),
    ],
)
def test_an_ambiguity_gets_a_marked_default_so_that_the_draft_runs(tmp_path, content, key, value):
    text, source = drafted(tmp_path, {"a.csv": content})
    assert (source[key], [load.status for load in loads(tmp_path, text)]) == (value, ["loaded"])
    assert f"Assumed: {value}." in text.replace("\n# ", " ")


def test_no_mapping_is_proposed_that_would_invert_a_flag(tmp_path):
    assert "columns" not in drafted(tmp_path, {"a.csv": "age,censored\n10,1\n20,0\n"})[1]


def test_use_that_may_be_a_meter_is_asked_about(tmp_path):
    files = {"a.csv": "Локомотив;Дата;Пробег\nА;01.03.2021;100\nА;02.03.2021;200\n"}
    assert 'DECIDE: What is "Пробег"?' in drafted(tmp_path, files)[0]
    assert drafted(tmp_path, files, Пробег=["meter"])[1]["columns"]["meter"] == "Пробег"


@pytest.mark.parametrize("header", ["Ticket,Went_Down,Came_Back,Year,Units,Plant_Tag", "a,b,c,d,e,f"])
def test_a_year_a_count_or_a_ticket_is_not_the_asset(tmp_path, header):
    text, _ = drafted(tmp_path, {"log.csv": table(header, "{i},{s},{e},{s:%Y},{a}0,P{a}")})
    [load] = loads(tmp_path, text)
    assert pl.read_parquet(tmp_path / "rows" / load.rows_file)["asset", "failed_at", "restored_at"].row(0) == FIRST


def test_an_asset_column_is_found_by_the_register_that_it_joins(tmp_path):
    files = {"log.csv": table("w,x,y", "K{a},P{a},{s}"), "z.csv": "q,model\nP1,a\nP2,a\nP3,b\nP4,b\n"}
    log, register = tomllib.loads(drafted(tmp_path, files)[0])["source"]
    assert (log["columns"]["asset"], register["kind"], register["columns"]["asset"]) == ("x", "assets", "q")


@pytest.mark.parametrize(
    ("header", "values", "n_failures"),
    [
        ("Work type", ["Corrective", "Preventive", "Unplanned maintenance", "Inspection"], 2),
        ("Status", ["Closed", "Cancelled", "Scheduled", "Closed"], 3),
        ("Reason", ["Tree", "Maintenance error", "Planned work", "Storm"], 3),
        ("Вид ремонта", ["Z1", "Z2", "Z1", "Z1"], 4),
        ("Работа", ["ТО-1", "Тормоз заклинил", "ТО-2 и мойка", "Течь топливного бака"], 2),
    ],
)
def test_it_always_asks_which_rows_are_failures_and_assumes_what_the_values_say(tmp_path, header, values, n_failures):
    rows = "".join(f"A;2023-01-1{day};{value}\n" for day, value in enumerate(values))
    text, _ = drafted(tmp_path, {"log.csv": f"asset;failed_at;{header}\n{rows}"})
    assert any("DECIDE" in line and f'"{header}"' in line for line in text.splitlines())
    built = build(tmp_path, toml=text, until="core")
    assert (built.one("select count(*) from core.failures"), "questions_open" in built.notices()) == (n_failures, True)


def test_a_log_of_state_changes_gets_states(tmp_path):
    """14 stops of three hours."""
    text, source = drafted(tmp_path, {"log.csv": table("asset,time,state", "P{a},{s},down\nP{a},{e},up")})
    assert source["states"] == {"column": "state", "down": ["down"], "up": ["up"]}
    assert indicators(tmp_path, text, "failures, downtime_hours") == [(14, 42)]


def test_a_second_log_that_may_hold_no_failures_is_asked_about(tmp_path):
    files = {"a.csv": table("asset,failed_at", "P{a},{s}"), "b.csv": table("Stamp,Pump,errorID", "{s},P{a},e{a}")}
    assert "DECIDE: What does it hold?" in drafted(tmp_path, files)[0]
    assert len(tomllib.loads(drafted(tmp_path, files, hold=["nothing"])[0])["source"]) == 1


def test_the_status_of_a_record_is_no_change_of_state(tmp_path):
    log = table("asset,failed_at,status", "P{a},{s},Cleared") + "P1,2023-09-01 08:00,Active\n"
    assert "states" not in drafted(tmp_path, {"log.csv": log})[1]


@pytest.mark.parametrize(("header", "n_assets"), [("Device", 4), ("Vehicle", 2)])
def test_one_name_at_several_sites_is_several_devices_unless_it_moves(tmp_path, header, n_assets):
    rows = "".join(f"{site},No {n},2023-01-1{n}\n" for site in ("North", "South") for n in (1, 2))
    text, _ = drafted(tmp_path, {"log.csv": f"Station,{header},Failure date\n{rows}"})
    assert 'DECIDE: "No 1" stands at North, South' in text
    assert build(tmp_path, toml=text, until="core").one("select count(*) from core.assets") == n_assets


@pytest.mark.parametrize(("years", "is_proposed"), [((2021, 2022), True), ((2021, 2021), False)])
def test_service_from_the_log_is_proposed_where_one_machine_follows_another(tmp_path, years, is_proposed):
    rows = "".join(
        f"{name},{year}-{month:02}-15\n" for name, year in zip("AB", years, strict=True) for month in range(1, 13)
    )
    text, _ = drafted(tmp_path, {"log.csv": f"asset,failed_at\n{rows}"})
    assert tomllib.loads(text).get("service_from_log", False) == is_proposed


def test_a_duration_is_read_in_the_unit_that_the_user_gives(tmp_path):
    text, _ = drafted(tmp_path, {"log.csv": table("asset,failed_at,Downtime", "P{a},{s},1800")}, unit=["seconds"])
    assert indicators(tmp_path, text, "downtime_hours") == [(7,)]


@pytest.mark.parametrize(
    "name",
    [
        *("maximo_failure_report", "oracle_fusion_failures", "historian_event_frames", "mobile_plant_events"),
        *("metro_escalators", "railway_failure_report", "bus_road_calls", "transmission_outages", "railway_ukrainian"),
        *("aircraft_difficulties", "metro_escalators_feed"),  # a record that looks like a header of months
        *("subway_lifts", "airport_bridges"),  # flags, and words run together
        *("loom_stops", "locomotive_unplanned_repairs_feed"),  # an asset that only its attributes show
        "hydro_forced_outages",  # numbered units of sites under an unknown header
        *("turbine_status", "regional_grid_ukrainian"),  # classes of time, and negation
    ],
)
def test_a_simulated_export_that_was_once_misread_gives_its_true_failures(tmp_path, name):
    result = score(name, layouts("development")[name], tmp_path)
    assert (result.draft, result.run != "silent") == ("right", True), result.text


def test_a_column_that_may_name_the_asset_or_the_end_is_not_left_unread_silently(tmp_path):
    result = score("crusher_delay_accounting", layouts("development")["crusher_delay_accounting"], tmp_path / "a")
    assert 'asset = "Cause Location"' in result.text
    text, source = drafted(tmp_path / "b", {"log.csv": table("asset,failed_at,Last updated", "P{a},{s},{e}")})
    assert "restored_at" not in source["columns"]
    assert '# restored_at = "Last updated"' in text


@pytest.mark.parametrize(
    ("header", "failures"), [("Planned?", 20), ("is_forced_outage", 10), ("Repeat failure", 30), ("Плановое", 20)]
)
def test_a_flag_sorts_the_rows_only_if_its_header_names_them(tmp_path, header, failures):
    rows = "".join(f"P{day % 4},2021-03-{day:02},{'N' if day % 3 else 'Y'}\n" for day in range(1, 31))
    text, _ = drafted(tmp_path, {"log.csv": f"asset,failed_at,{header}\n{rows}"})
    assert indicators(tmp_path, text, "failures") == [(failures,)]


@pytest.mark.parametrize(
    ("name", "draft"),
    [("water_main_breaks", "right"), ("grid_disconnections", "right"), ("school_bus_breakdowns", "asked")],
)
def test_a_weak_word_drops_no_rows_and_an_unknown_kind_of_row_is_asked_about(tmp_path, name, draft):
    result = score(name, layouts("held_out")[name], tmp_path)
    assert result.draft == draft, result.text


def test_an_asset_is_found_by_its_group_despite_a_mistyped_cell(tmp_path):
    sheds = ["Nrth", *(["North", "South"][day % 2] for day in range(2, 31))]
    rows = "".join(f"2021-03-{day:02},{shed},{1 + day % 6}\n" for day, shed in enumerate(sheds, 1))
    _, source = drafted(tmp_path, {"faults.csv": f"Failure date,Shed,Loom\n{rows}"})
    assert source["columns"]["asset"] == "Loom"


def test_awkward_names_and_unreadable_files_leave_the_file_valid(tmp_path):
    files = {
        'журнал "1" [a].xlsx': xlsx([[*HEADER, 'x"\n[[source]]\\'], *([*record, "y\nz = 1"] for record in RECORDS)]),
        "scan.pdf": b"%PDF",
        "other.csv": "Что;Когда\nБ;14.03.2021\nВ;15.03.2021\n",
    }
    text = propose_project(write_project(tmp_path, files))
    assert [(load.kind, load.rows_loaded) for load in loads(tmp_path, text)] == [("maintenance", 2), ("failures", 2)]
    assert "scan.pdf cannot be read" in text
    assert "DECIDE: What does it hold?" in text


@pytest.mark.parametrize("name", ["trolleybus", "locomotive"])
def test_the_proposal_for_an_example_reads_what_recognition_does(tmp_path, name):
    folder = next(folder for folder in write_examples(tmp_path) if folder.name == name)
    proposed, recognised = (
        {load.kind: (load.rows_loaded, load.rows_rejected, load.unit, load.columns) for load in loads(folder, text)}
        for text in (propose_project(folder), "")
    )
    assert proposed == recognised
    assert sorted(proposed) == ["assets", "failures", "maintenance", "usage"]


def test_a_linked_folder_is_surveyed_once_as_a_run_reads_it(tmp_path):
    folder = write_project(tmp_path / "project")
    (share := tmp_path / "share").mkdir()
    (share / "f.csv").write_text("asset,failed_at\nA,2023-01-05\n")
    (share / "again").symlink_to(share)
    (folder / "inbox" / "north").symlink_to(share)
    text = propose_project(folder)
    assert "north/f.csv: 1 rows" in text
    assert matching_sources("north/f.csv", Project.model_validate(tomllib.loads(text))) == [0]
