import pytest

from pipeline.examples import EXAMPLES, write_examples
from pipeline.resources import shipped
from tests.simulation import locomotive, signalling, trolleybus


@pytest.mark.parametrize(("name", "simulation"), list(zip(EXAMPLES, (trolleybus, signalling, locomotive), strict=True)))
def test_an_example_is_what_its_seeded_generator_writes_and_says_that_it_is_simulated(tmp_path, name, simulation):
    folder = shipped("data") / "examples" / name
    simulation.write(tmp_path)
    written = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert written == {path.name: path.read_bytes() for path in (folder / "inbox").iterdir()}
    assert all(file.startswith("simulated-") for file in written)
    assert (folder / "railrel.toml").read_text(encoding="utf-8").startswith("# Simulated data")


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_loads_whole_and_gives_every_model_a_result(example, name):
    built = example(name)
    assert built.rows("select distinct status from meta.files") == [("loaded",)]
    assert built.rows("select system from mart.systems where reliability is null") == []
    assert built.rows("select policy from mart.repair_policies where mtbf is null") == []
    assert built.one("select count(*) from mart.repair_policies") > 0


def test_writing_the_examples_again_keeps_a_users_edits(tmp_path):
    project_file = write_examples(tmp_path)[0] / "railrel.toml"
    project_file.write_text('title = "mine"')
    write_examples(tmp_path)
    assert project_file.read_text() == 'title = "mine"'
