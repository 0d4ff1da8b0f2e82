"""Writes the workbook and the HTML report."""

from collections.abc import Callable
from pathlib import Path

from pipeline.project.settings import Project
from pipeline.report.page.document import write_page
from pipeline.report.workbook.document import write_workbook
from pipeline.report.write_errors import record_write_error
from pipeline.warehouse.connection import Connection

# The page is written last, so that it shows the notice if the workbook fails.
WRITERS = {"targets.xlsx": write_workbook, "report.html": write_page}


def write_documents(connection: Connection, project: Project, folder: Path, progress: Callable[[str], None]) -> None:
    for name, writer in WRITERS.items():
        progress(f"Writing {name}")
        try:
            writer(connection, project, folder / name)
        except Exception as error:
            record_write_error(connection, error, name)
            (folder / name).unlink(missing_ok=True)
