"""Writes each division's report and workbook, and describes every set of documents for the mail."""

from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from pipeline.divisions.extract import extract
from pipeline.divisions.folders import folder_names
from pipeline.divisions.ownership import Division, find_divisions
from pipeline.notices import Message, MessageError
from pipeline.outcome import DocumentSet
from pipeline.project.settings import Project
from pipeline.report.digest import digest
from pipeline.report.documents import write_documents
from pipeline.report.results import Results
from pipeline.report.write_errors import record_write_error
from pipeline.schema.names import name_key, nearest
from pipeline.warehouse.connection import Connection
from pipeline.warehouse.notices import notify


def write_divisions(
    connection: Connection,
    project: Project,
    out: Path,
    previous: Sequence[DocumentSet],
    progress: Callable[[str], None],
) -> list[DocumentSet]:
    """An error in one division becomes a notice of the whole, and the others are written."""
    if project.split_by is None:
        return []
    whole = Results(connection, project, as_stored=True)
    divisions = find_divisions(whole, project.split_by)
    _check_names(connection, project, [division.name for division in divisions])
    earlier = {each["division"]: each for each in previous if each["division"] is not None}
    folders = folder_names(
        [division.name for division in divisions], {name: Path(each["folder"]).name for name, each in earlier.items()}
    )
    by_folder, sets = {each["folder"]: each for each in earlier.values()}, []
    for division in divisions:
        folder = f"divisions/{folders[division.name]}"
        progress(f"Writing {folder}")
        own = _own_settings(whole, division)
        documents = DocumentSet(
            division=division.name, folder=folder, title=own.title, summary=[], new_alerts=[], alert_keys=[], types=[]
        )
        try:
            documents |= _write(division, own, by_folder.get(folder), out, folder)
        except MessageError as error:
            notify(connection, error.message, division.name)
        except Exception as error:
            record_write_error(connection, error, folder)
        sets.append(documents)
    return sets


def _own_settings(whole: Results, division: Division) -> Project:
    """Only the settings that name nothing. The others may be about other divisions."""
    name = division.name or whole.tr(f"division.none.{division.scope}")
    title = " · ".join(filter(None, (whole.project.title, name)))
    shared = ("language", "currency", "timezone", "alerts", "memory_limit")
    return Project().model_copy(update={"title": title} | {key: getattr(whole.project, key) for key in shared})


def _write(division: Division, project: Project, previous: DocumentSet | None, out: Path, folder: str) -> DocumentSet:
    with (
        TemporaryDirectory(prefix=".division", dir=out) as scratch,
        closing(extract(division, project, previous, Path(scratch) / "division.duckdb")) as connection,
    ):
        (out / folder).mkdir(parents=True, exist_ok=True)
        write_documents(connection, project, out / folder, lambda _: None)
        results = Results(connection, project)
        faults = results.table("meta.notices").filter(
            ~pl.col("subject").is_in(division.whole.failed_analyses), severity="error"
        )
        for subject, text in faults.select("subject", "message").rows():
            message = Message("document_failed.part", name=f"{folder}: {subject}", error=text)
            notify(division.whole.connection, message, folder)
        return digest(results, division.name, folder)


def _check_names(connection: Connection, project: Project, names: list[str]) -> None:
    if not names:
        notify(connection, Message("nothing_to_split", column=project.split_by))
    known = set(map(name_key, names))
    for wanted in dict.fromkeys(recipient.division for recipient in project.recipient):
        if wanted is not None and name_key(wanted) not in known:
            advice = nearest(wanted, filter(None, names))
            notify(connection, Message("recipient_division_unknown", name=wanted, advice=advice), wanted)
