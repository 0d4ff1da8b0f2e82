"""The stages of a run, in their order. The Prefect flow and `--direct` both follow it."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from pathlib import Path

import duckdb

from pipeline.analyses.framework import Spread
from pipeline.errors import ProjectError, RailrelError
from pipeline.folder import Folder, check_database_path, in_utf8, project_folder
from pipeline.mailing import queue_mail
from pipeline.notices import Message
from pipeline.notifications import about_publication
from pipeline.outcome import DocumentSet, Outcome
from pipeline.project.loader import load_project, open_question_lines
from pipeline.project.routes import route_name
from pipeline.project.settings import Project
from pipeline.runtime.executor import in_background
from pipeline.runtime.faults import translate_system_errors
from pipeline.runtime.interruption import reraise_interrupts
from pipeline.store import outbox, runs
from pipeline.store.database import open_store
from pipeline.store.load_log import LoadLog, build_load_log
from pipeline.store.lock import locked
from pipeline.store.parse_cache import ParseCache
from pipeline.store.parse_results import parse_stored_files
from pipeline.store.raw import fill_raw
from pipeline.store.versions import StoredFiles, collect, waiting_files
from pipeline.warehouse import publication
from pipeline.warehouse.building import build_layer
from pipeline.warehouse.connection import connect, session_of
from pipeline.warehouse.custom import build_custom
from pipeline.warehouse.frames import MESSAGES, create_table
from pipeline.warehouse.settings import write_settings


@dataclass
class Run:
    """State shared by the stages. The run ends when `outcome` is set. `analyses` limits it to those named."""

    folder: Folder
    project: Project
    progress: Callable[[str], None] = lambda _: None
    spread: Spread | None = None
    analyses: Collection[str] | None = None
    title: str = field(init=False)
    run_id: int = field(init=False)
    stored_files: StoredFiles = field(init=False)
    fingerprint: str = field(init=False)
    load_log: LoadLog = field(init=False)
    building: Path = field(init=False)
    connection: duckdb.DuckDBPyConnection = field(init=False)
    previous_documents: list[DocumentSet] = field(default_factory=list, init=False)
    documents: list[DocumentSet] = field(default_factory=list, init=False)
    outcome: Outcome | None = field(default=None, init=False)

    def step(self, name: str) -> None:
        """Reports progress within the current stage."""
        self.progress(f"{self.title}: {name}")

    def close(self) -> None:
        if hasattr(self, "connection"):
            with suppress(duckdb.Error):
                self.connection.close()
        publication.discard(self.folder.out)


@dataclass(frozen=True)
class Stage:
    """`is_repeatable`: the stage is idempotent, so it can be retried after a transient file error."""

    name: str
    title: str
    work: Callable[[Run], None]
    is_repeatable: bool = False


def _collect(run: Run) -> None:
    publication.complete_swap(run.folder.out)
    run.stored_files = collect(run.folder, run.progress)
    with open_store(run.folder) as store:
        run.fingerprint = runs.fingerprint(run.folder, run.project, store, run.stored_files.not_copied)
        last = runs.last_outcome(store, run.folder)
        run.previous_documents = last.documents if last else []
        if last and runs.is_current(store, run.folder, run.fingerprint, run.project.today()):
            runs.record_success(store, run.run_id, last)
            queue_mail(store, run.project, run.run_id, last)
            run.outcome = last


def _load(run: Run) -> None:
    run.close()
    run.building = publication.prepare(run.folder.out)
    cache = ParseCache(run.folder, scratch=run.building / ".parsed")
    results = parse_stored_files(cache, run.project, run.stored_files, run.progress)
    run.load_log = build_load_log(run.stored_files, results)
    if lines := open_question_lines(run.folder.root):
        run.load_log.notices.append((None, Message("questions_open", lines=lines)))
    run.connection = connect(Path(in_utf8(run.building / publication.WAREHOUSE)), run.project.memory_limit)
    create_table(run.connection, MESSAGES)
    fill_raw(run.connection, run.folder, run.load_log, run.project.timezone)
    write_settings(run.connection, run.project)


def _analyse(run: Run) -> None:
    from pipeline.analyses.running import run_analyses

    run_analyses(run.connection, run.project, run.spread, run.step, run.analyses)


def _check(run: Run) -> None:
    from pipeline.catalogue import all_tables
    from pipeline.warehouse.checks import check
    from pipeline.warehouse.dictionary import write_comments, write_dictionary

    write_dictionary(run.connection, all_tables())
    with session_of(run.connection) as session, in_background(partial(write_comments, session, all_tables())):
        check(run.connection, all_tables())


def _export(run: Run) -> None:
    """No other stage leaves the tables unchanged, so the background checkpoint is safe only here."""
    from pipeline.report.exports import write_exports

    with session_of(run.connection) as session, in_background(lambda: session.execute("checkpoint").fetchall()):
        write_exports(run.connection, run.building / "tables", run.project.csv_separator)


def _run_custom(run: Run) -> None:
    build_custom(run.connection, run.folder.sql, run.project.custom_sql_seconds)


def _report(run: Run) -> None:
    from pipeline.divisions.documents import write_divisions
    from pipeline.report.digest import mailed_digest
    from pipeline.report.documents import write_documents

    # The whole's documents come last, so that they show the notices about the others.
    run.documents = write_divisions(run.connection, run.project, run.building, run.previous_documents, run.progress)
    run.documents += mailed_digest(run.connection, run.project)
    write_documents(run.connection, run.project, run.building, run.progress)


def _publish(run: Run) -> None:
    from pipeline.report.summary import summarise

    outcome, kept = summarise(run.connection, run.folder.root, run.load_log.refused), runs.run_history(run.connection)
    run.connection.execute("checkpoint")  # closing would hide a failure to write
    run.connection.close()
    outcome = replace(outcome, documents=run.documents)
    manifest, warnings = publication.publish(run.folder.out)
    run.outcome = replace(outcome, warnings=warnings)
    try:
        with open_store(run.folder) as store:
            runs.record_publication(store, run.run_id, run.fingerprint, manifest, run.outcome, kept)
            # In the same transaction, since no later run sees these alerts as new.
            if notification := about_publication(run.run_id, run.outcome):
                outbox.enqueue(store, map(route_name, run.project.routes()), notification)
            queue_mail(store, run.project, run.run_id, run.outcome)
    except (OSError, duckdb.Error, RailrelError) as error:
        warning = f"The store could not record this publication, so the next run repeats it: {error}"
        run.outcome = replace(outcome, warnings=[*warnings, warning])


STAGES = (
    Stage("collect", "Looking in the inbox", _collect, is_repeatable=True),
    Stage("load", "Loading the files", _load, is_repeatable=True),
    Stage("staging", "Matching records", lambda run: build_layer(run.connection, "staging", run.step)),
    Stage("core", "Building lives", lambda run: build_layer(run.connection, "core", run.step)),
    Stage("analyses", "Analysing", _analyse),
    Stage("marts", "Building the marts", lambda run: build_layer(run.connection, "mart", run.step)),
    Stage("checks", "Checking", _check),
    Stage("exports", "Exporting the tables", _export, is_repeatable=True),
    Stage("custom", "Running your own queries", _run_custom),
    Stage("report", "Writing the report", _report, is_repeatable=True),
    Stage("publish", "Publishing", _publish),
)

Perform = Callable[[Stage, Run], None]


def perform(stage: Stage, run: Run) -> None:
    run.title = stage.title
    run.progress(stage.title)
    with reraise_interrupts():
        stage.work(run)


def new_run(path: str | Path, as_of: date | str | None = None) -> Run:
    """Reads the project file, and fixes the as-of date so that it cannot change at midnight."""
    folder = project_folder(path)
    check_database_path(folder.root)
    project = load_project(folder.root)
    day = _day(as_of, project) if as_of else project.stated_as_of()
    if day and project.observed_from and day < project.observed_from:
        raise ProjectError(f"The as-of date {day} is before observed_from ({project.observed_from}). Correct one.")
    return Run(folder, project.model_copy(update={"as_of": day}))


def _day(as_of: date | str, project: Project) -> date:
    try:
        return project.today() if as_of == "today" else date.fromisoformat(str(as_of).removesuffix(" 00:00:00"))
    except ValueError:
        raise ProjectError(f'The as-of date "{as_of}" is not a date. Write it like 2024-12-31, or "today".') from None


def advance(run: Run, until: str = "publish", perform: Perform = perform) -> Run:
    """Runs the stages through `until`, and leaves the connection open. Takes no lock."""
    with open_store(run.folder) as store:
        run.run_id = runs.start_run(store)
    for stage in STAGES:
        perform(stage, run)
        if run.outcome or stage.name == until:
            break
    return run


def execute(run: Run, perform: Perform = perform) -> Outcome:
    """The whole run, under the project's lock. A failure is recorded, and the last publication is kept."""
    with translate_system_errors(run.folder), locked(run.folder, "run", run.project.lock_wait_seconds, run.progress):
        try:
            with translate_system_errors(run.folder):
                advance(run, perform=perform)
        except BaseException as error:
            run.close()  # first, since it frees space on a full disk
            _record_failure(run, error)
            raise
    assert run.outcome is not None
    return run.outcome


def is_up_to_date(run: Run) -> bool:
    """Whether the inputs are unchanged. Opens no inbox file. On an error it says no, and the run reports it."""
    folder = run.folder
    with suppress(OSError, duckdb.Error, RailrelError):
        if folder.database.exists() and not waiting_files(folder):
            with open_store(folder, read_only=True) as store:
                fingerprint = runs.fingerprint(folder, run.project, store, {})
                return runs.is_current(store, folder, fingerprint, run.project.today())
    return False


def _record_failure(run: Run, error: BaseException) -> None:
    if hasattr(run, "run_id"):
        with suppress(OSError, duckdb.Error, RailrelError), open_store(run.folder) as store:
            if isinstance(error, Exception):
                runs.finish_run(store, run.run_id, "failed", message=str(error) or type(error).__name__)
            else:
                runs.finish_run(store, run.run_id, "interrupted")


def run(folder: str | Path, as_of: date | str | None = None) -> Outcome:
    """Run a project in this process, as `railrel run --direct` does. Raises RailrelError if nothing is published."""
    return execute(new_run(folder, as_of))
