"""`railrel init` at a real terminal."""

import os
import pty
import select
import subprocess
import sys
import tomllib

import pytest

from flows.prompts import parse_answer
from pipeline.project.draft import Question
from tests.projects import write_project

LOG = """
Station,Device,Failure start,Failure end,Work type
North,Points 1,2024-03-01 08:00,2024-03-01 12:00,Z1
South,Points 1,2024-03-02 09:00,2024-03-02 13:00,Z2
North,Points 2,2024-03-15 08:00,2024-03-15 10:00,Z1
South,Points 2,2024-03-22 08:00,2024-03-22 10:00,Z3
"""


def converse(folder, replies):
    """Types each reply at the next prompt, and returns all that the terminal showed."""
    master, slave = pty.openpty()
    process = subprocess.Popen([sys.executable, "-m", "flows", "init", folder], stdin=slave, stdout=slave, stderr=slave)
    os.close(slave)
    shown, n_typed = b"", 0
    try:
        while select.select([master], [], [], 120)[0]:
            try:
                shown += (chunk := os.read(master, 4096))
            except OSError:  # the terminal was closed
                break
            if not chunk:
                break
            if shown.count(b"\n> ") > n_typed:
                os.write(master, replies[n_typed].encode())
                n_typed += 1
        assert process.wait(30) == 0, shown.decode()
    finally:
        process.kill()
        os.close(master)
    return shown.decode()


def test_answers_typed_at_a_terminal_become_settings_and_the_rest_stay_marked(tmp_path):
    folder = write_project(tmp_path, {"log.csv": LOG})
    shown = converse(folder, ["Z9\n", "z1, 3\n", "\n", "points\n", "\x04"])
    assert "1. Z1  (2)" in shown
    assert '"Z9" is not one of the choices' in shown
    text = (folder / "railrel.toml").read_text("utf-8")
    [source] = tomllib.loads(text)["source"]
    assert (source["keep"], source["constants"]) == ({"Work type": ["Z1", "Z3"]}, {"asset_type": "points"})
    assert source["columns"]["asset"] == ["Station", "Device"]
    assert [line for line in text.splitlines() if "DECIDE" in line] == [
        "# DECIDE: By which clocks were the logs kept? Assumed: UTC."
    ]


@pytest.mark.parametrize(
    ("choices", "typed", "answer"),
    [
        (["0", "9", "62"], "9, 62", ("9", "62")),
        (["ok", "fault_a", "fault_b"], "fault*", ("fault_a", "fault_b")),
        (["Leak, oil", "Leak"], "Leak, oil", ("Leak, oil",)),
        (["a", "b"], "all", ("a", "b")),
    ],
)
def test_several_values_are_typed_as_they_stand_or_as_a_pattern(choices, typed, answer):
    assert (
        parse_answer(typed, Question("Which?", dict.fromkeys(choices, ""), (choices[0],), is_multiple=True)) == answer
    )
