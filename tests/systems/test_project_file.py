"""What is wrong with a system or an assembly is said with its place and its remedy."""

import re

import pytest
from pytest import approx

from pipeline.analyses.systems.assemblies import line_rates
from pipeline.errors import ProjectError
from pipeline.project.loader import load_project
from pipeline.systems.limits import StructureError, TooLarge
from pipeline.systems.syntax import parse, quoted_name
from pipeline.systems.tree import read_structure
from tests.projects import write_project
from tests.systems.models import compiled, figures, grid, life, network

BLOCKS = "a = { reliability = 0.9 }\nb = { reliability = 0.8 }"


def system(structure, name="s", blocks=BLOCKS):
    return f"[[system]]\nname = '{name}'\nstructure = '''{structure}'''\n[system.blocks]\n{blocks}\n"


def assembly(parts, environment=1):
    return f"[[assembly]]\nname = 'unit'\nenvironment = {environment}\nparts = {parts}\n"


def refusal(folder, toml):
    with pytest.raises(ProjectError) as caught:
        load_project(write_project(folder, toml=toml))
    return str(caught.value)


@pytest.mark.parametrize(
    ("structure", "words"),
    [
        ("series(a, bb)", 'uses "bb".*Did you mean "b"'),
        ("serial(a, b)", 'no function "serial". Did you mean "series"'),
        ("series(a, b", r'needs a comma or "\)" at character 12.*but it ends'),
        ("series()", "needs a block or a function"),
        ("", "needs a block or a function at its start"),
        ("a, b", "needs the end"),
        ("__import__('os').getcwd()", 'no function "__import__"'),
        ("k_of_n(3, a, b)", "needs 3 working blocks but has only 2"),
        ("k_of_n(0, a, b)", "a whole number above zero"),
        ("k_of_n(1.5, a, b)", "a whole number above zero"),
        ("copies(a, 2)", "Put it inside series"),
        ("standby(a, a)", r'"a" is one physical unit.*copies\(a, 2\)'),
        ("parallel(a, standby(a, b))", '"a" is one physical unit'),
        ("standby(series(a, b), a)", '"a" is one physical unit'),
        ("series(a, average(a, b))", "an average is not made of its units"),
        ('network(["in", "x", a], ["y", "out", b])', 'No chain.*joins "in" to "out"'),
        ('network(["in", "out", copies(a, 2)])', "link is one block"),
        ('network(["in", a])', "Write each link as"),
        ("series(copies(a, 10001))", "limit of 10,000 blocks"),
        ("series(copies(copies(copies(a, 9999), 9999), 9999))", "limit of 10,000 blocks"),
        pytest.param("series(copies(a, " + "9" * 5000 + "))", "limit of 10,000 blocks", id="endless number"),
        pytest.param("series(" * 101 + "a" + ")" * 101, "limit of 100 levels", id="deep"),
        pytest.param("series(" * 100_000, "limit of 100 levels", id="endlessly deep"),
        pytest.param("series(copies(series(" + "a, " * 99 + "a), 9000))", "200,000 times", id="repeats"),
    ],
)
def test_a_wrong_structure_is_refused_at_its_line(tmp_path, structure, words):
    assert re.search(f'line 3, system "s", structure: .*{words}', refusal(tmp_path, system(structure)))


def test_a_cycle_is_spelled_out(tmp_path):
    toml = "".join(system("x", name, f"x = {{ system = '{inner}' }}") for name, inner in ("ab", "bc", "ca"))
    assert '"a" -> "b" -> "c" -> "a"' in refusal(tmp_path, toml)
    assert '"a" -> "a"' in refusal(tmp_path, system("x", "a", "x = { system = 'a' }"))


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        (system("a", "pump") + system("x", "t", "x = { system = 'pumps' }"), 'line 11.*no system "pumps".*"pump"'),
        (system("x", blocks="x = { assembly = 'logic' }"), 'line 5.*blocks, x: There is no assembly "logic"'),
        (system("a") + system("b"), 'line 8.*Another system is named "s"'),
        (system("a", blocks=BLOCKS + "\n'all blocks' = { reliability = 1 }"), "line 7.*kept for a row"),
        (system("a", blocks="a = { reliability = 1.2 }"), "line 5.*less than or equal to 1"),
        (system("a", blocks="a = { law = 'weibull', shape = 2 }"), "takes shape and scale"),
        (assembly("[]"), "line 4.*has no parts"),
        (assembly("[{ name = 'r', rate = 1 }]", "'locomotiv'"), 'line 3.*Did you mean "locomotive"'),
        (assembly("[{ name = 'r', rate = 1, temperature_c = -30 }]"), 'parts "r".*0 to 100 °C.*temperature_factor'),
        (assembly("[{ name = 'r', rate = 1, load_factor = 'diode' }]"), 'Did you mean "diode_maximum"'),
        (assembly("'absent.csv'"), "absent.csv"),
    ],
)
def test_a_wrong_name_or_value_is_refused_at_its_line(tmp_path, toml, words):
    assert re.search(words, refusal(tmp_path, toml))


def test_the_limits_count_nested_systems(tmp_path):
    def nest(n, structure):
        levels = (system(structure, f"s{level}", f"x = {{ system = 's{level - 1}' }}") for level in range(1, n))
        return system("a", "s0") + "".join(levels)

    assert re.search('"s14".*limit of 10,000 blocks', refusal(tmp_path, nest(60, "series(copies(x, 2))")))
    assert re.search('"s100".*limit of 100 levels', refusal(tmp_path, nest(2000, "x")))


def test_a_structure_at_the_limits_is_computed():
    assert figures(life("series(" * 100 + "a" + ")" * 100, a=0.9), 1)[0] == 0.9
    assert figures(life("series(copies(a, 10000))", a=0.9999), 1)[0] == approx(0.9999**10_000)


@pytest.mark.parametrize("text", [network(grid(14)), "k_of_n(5000, copies(x, 10000))"], ids=["grid", "vote"])
def test_a_diagram_past_its_budget_is_refused_by_name(text):
    with pytest.raises(TooLarge, match="budget of 250,000 nodes"):
        compiled(text)


@pytest.mark.parametrize("name", ["реле", "AKSM-321", "0505", "stator winding", 'pipe 2"', "a(b), c", "-"])
def test_any_name_can_be_written_in_a_structure(name):
    assert parse(f"series({quoted_name(name)},)").arguments == (name,)


def test_a_table_of_parts_is_read_with_its_factors(tmp_path):
    rows = (
        "Name;Count;Rate;temperature_c;load_factor\nреле;5;0,000001;80;\nC1;2;3e-7;15;capacitor_maximum\nR;1;1e-7;;2\n"
    )
    (tmp_path / "parts.csv").write_bytes(rows.encode("cp1251"))
    [found] = load_project(write_project(tmp_path, toml=assembly("'parts.csv'", "'ship'"))).assembly
    assert line_rates(found) == approx([5e-6 * 2 * 2, 6e-7 * 2 * 3, 1e-7 * 2 * 2])


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("name,count,rate\na,1,1e-6\nb,2,high\n", 'row 3: the rate "high" cannot be read'),
        ("name,count,rate\na,1,1e-6\nb,,1e-6\n", "row 3: the count is empty"),
        ("name,count,rate\na,1.5,1e-6\n", "row 2, count"),
        ("name,count,rate\na,1,-1e-6\n", "row 2, rate"),
        ("name,counts,rate\na,2,1e-6\n", '"counts" is not a column.*Did you mean "count"'),
        ("name,count\na,2\n", 'no column "rate"'),
    ],
)
def test_a_wrong_table_of_parts_is_refused_at_its_row(tmp_path, rows, words):
    (tmp_path / "parts.csv").write_text(rows)
    assert re.search(f"parts.csv.*{words}", refusal(tmp_path, assembly("'parts.csv'")))


def test_copies_of_a_deep_chain_are_refused_at_the_limit_on_functions():
    with pytest.raises(StructureError, match="limit of 50,000 functions"):
        read_structure(f"parallel(copies({'series(' * 97}a{')' * 97}, 9999))")


def test_a_long_run_of_digits_is_no_pace():
    with pytest.raises(StructureError, match="a number from 0 to 1"):
        parse(f"warm_standby({'0' * 500_000}x, a, b)")
