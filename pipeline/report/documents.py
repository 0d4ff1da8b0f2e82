"""The documents that people read. One that cannot be written is left out, and the tables are published all the same."""

import logging
from collections.abc import Callable
from pathlib import Path

from pipeline.project.settings import Project
from pipeline.report.page import write_page
from pipeline.report.workbook.document import write_workbook
from pipeline.runtime.faults import is_disk_full, is_transient
from pipeline.warehouse.connection import Connection
from pipeline.warehouse.notices import add_notice

# A file of out/ and its writer, which takes the connection, the project and the path. The page goes last, so that
# it shows the others' faults.
WRITERS = {
    "targets.xlsx": write_workbook,
    "report.html": write_page,
}


def write_documents(connection: Connection, project: Project, folder: Path, progress: Callable[[str], None]) -> None:
    for name, writer in WRITERS.items():
        progress(f"Writing {name}")
        try:
            writer(connection, project, folder / name)
        except Exception as error:
            if is_disk_full(error) or is_transient(error):
                raise
            logging.getLogger(__name__).debug("%s was not written", name, exc_info=True)
            (folder / name).unlink(missing_ok=True)
            message = (
                f"{name} could not be written, so out/ has none; the tables are published. "
                f"Please report this fault: {type(error).__name__}: {error}"
            )
            add_notice(connection, "document_failed", message, name, "error")
