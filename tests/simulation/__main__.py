"""`python -m tests.simulation` writes the examples' inboxes again. The seeds are fixed, so nothing should change."""

import shutil

from pipeline.examples import EXAMPLES
from pipeline.resources import shipped
from tests.simulation import locomotive, signalling, trolleybus

for name, simulation in zip(EXAMPLES, (trolleybus, signalling, locomotive), strict=True):
    inbox = shipped("data") / "examples" / name / "inbox"
    shutil.rmtree(inbox, ignore_errors=True)
    inbox.mkdir()
    simulation.write(inbox)
