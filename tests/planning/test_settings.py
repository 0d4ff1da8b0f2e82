import pytest

from pipeline.errors import ProjectError
from pipeline.project.loader import load_project
from tests.planning.builds import build_plan

SECTION = '[[section]]\nsite = "North"\n'
MEASURE = SECTION + '[[section.measure]]\nname = "crew"\n'
TASK = "task = [{ period_hours = 876, duration_hours = 1, hourly_cost = 5 }]\n"
TABLE = 'section_table = "sections.csv"\n'


def load(folder, toml, **files):
    (folder / "railrel.toml").write_text(toml, encoding="utf-8")
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return load_project(folder)


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        (SECTION + "min_availability = 99.9", ["line 3", 'section "North"', "write 0.999"]),
        (SECTION + "restore_hour = 1", ['Did you mean "restore_hours"?']),
        (SECTION + "failures_per_year = -1", ["failures_per_year", "greater than or equal to 0"]),
        (SECTION + "pass_minutes = nan", ["pass_minutes"]),
        (SECTION + "window_hours = 24", ["less than 24"]),
        (SECTION + '[[section]]\nsite = "NORTH"', ["listed 2 times"]),
        (SECTION + "maintenance_cost = 1\n" + TASK, ["Remove one"]),
        (SECTION + 'design_system = "pair"', ['"North"', "no [[system]]"]),
        (SECTION + "waiting_share = 0.5", ['"North"', "needs failure_pass_minutes"]),
        (SECTION + 'plan_basis = "total"', ['Did you mean "total_cost"?']),
        (MEASURE + "recovery_cost = 5", ['"North"', '"crew"', "State that for the section"]),
        (MEASURE + "recovery_cost = [9, 5]", ["lowest cost first"]),
        (MEASURE + "recovery_cost = [1, 2, 3]", ["the lowest and the highest"]),
        (MEASURE + "recovery_effect = 0.4", ["needs the measure's recovery_cost"]),
        (MEASURE + '[[section.measure]]\nname = "crew"', ['2 measures are named "crew"']),
        (SECTION + "".join(f'[[section.measure]]\nname = "m{n}"\n' for n in range(61)), ["the limit is 60"]),
        (TABLE, ["sections.csv", "Check the path"]),
    ],
)
def test_a_mistake_in_the_project_file_gets_its_place_and_a_remedy(tmp_path, toml, words):
    with pytest.raises(ProjectError) as refusal:
        load(tmp_path, toml)
    assert [word for word in words if word not in str(refusal.value)] == []


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("site,restore_hour\nA,1\n", ['Did you mean "restore_hours"?']),
        ("division,restore_hours\nA,1\n", ['no column "site"']),
        ("site,restore_hours\nA,1\nB,two\n", ["sections.csv, row 3, restore_hours", '"two"']),
        ("site,restore_hours\nA,1\n,2\n", ["row 3, site", "empty"]),
        ("site,restore_hours\nA,1..2\n", ["row 2, restore_hours"]),
        ("site,min_availability\nA,99.5\n", ["row 2, min_availability", "write 0.995"]),
        ("site,restore_hours\nA,1\na,2\n", ["listed 2 times"]),
    ],
)
def test_a_mistake_in_a_table_gets_its_row_and_a_remedy(tmp_path, table, words):
    with pytest.raises(ProjectError) as refusal:
        load(tmp_path, TABLE, sections=table)
    assert [word for word in words if word not in str(refusal.value)] == []


def test_a_sections_own_way_of_stating_maintenance_wins_over_the_defaults(tmp_path):
    project = load(tmp_path, "[section_defaults]\n" + TASK + SECTION + "maintenance_cost = 0")
    whole = project.section[0].with_defaults(project.section_defaults)
    assert (whole.maintenance_cost, whole.task) == (0, ())


def test_a_changed_table_is_a_changed_project(tmp_path):
    before, after = (load(tmp_path, TABLE, sections=f"site,restore_hours\nA,{n}\n").model_dump_json() for n in (1, 2))
    assert before != after


def test_defaults_tables_and_blocks_are_laid_over_each_other(tmp_path):
    toml = """
        section_table = "sections.csv"
        measure_table = "measures.csv"
        [section_defaults]
        restore_hours = 1.5
        recovery_cost = 100000
        min_availability = 0.998
        measure = [{ name = "circuits", failure_rate_factor = 0.4, extra_maintenance_cost = 9e6 }]
        [[section]]
        site = "0007"
        failures_per_year = 5
        plan_basis = "total_cost"
    """
    sections = "Site;Failures per year;Restore hours\n" + "".join(
        f"{n:04};24;{'0,5' * (n == 1)}\n" for n in range(1000)
    )
    (tmp_path / "sections.csv").write_text(sections)
    measures = (
        "site,name,recovery_cost,recovery_effect,failure_rate_factor\n0002,crew,1e5..9e5,0.4,\n0003,circuits,,,0.1\n"
    )
    (tmp_path / "measures.csv").write_text(measures)
    built = build_plan(tmp_path, toml=toml)
    rows = built.rows(
        "select site, measures, failures_per_year, added_cost from mart.proposed_plan where scope = 'site'"
    )
    crew = 1.5 / ((1 / 0.998 - 1) * 8760 / 24) * 1e5 / 0.4 - 1e5
    assert len(rows) == 1000
    assert [rows[n] for n in (0, 1, 2, 3, 7)] == [
        ("0000", "circuits", pytest.approx(9.6), 9e6),
        ("0001", "", 24, 0),
        ("0002", "crew", 24, pytest.approx(crew)),
        ("0003", "circuits", pytest.approx(2.4), 0),
        ("0007", "", 5, 0),
    ]
    assert "total_cost gives no target" in built.one("select reason from mart.proposed_plan where label = '0007'")
