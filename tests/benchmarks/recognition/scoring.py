"""Compares what a draft, and a run without a project file, read from a simulated export with its true failures."""

import tomllib
from dataclasses import dataclass

import polars as pl

from pipeline.ingest.reader import read_file
from pipeline.project.draft import propose_project
from pipeline.project.settings import Project
from tests.benchmarks.recognition.exports import write_export

# A wrong draft is not silent if an open question has one of these words about what is wrong.
QUESTIONS = {
    "no failures": ("What does it hold", "is refused", "what does"),
    "rows": ("Which rows are failures", "planned work", "change of state"),
    "starts": ("start of the failure", "order are the dates"),
    "assets": ("names the asset", "another device", "one machine"),
    "downtime": ("end of the failure", "In what unit", "change of state"),
    "register": ("What does it hold", "what does"),
}


@dataclass(frozen=True)
class Score:
    """`draft` is right, asked (wrong, with a question on that point) or silent. `run`: or refused, assumed."""

    draft: str
    run: str
    fault: str | None
    text: str


def score(name, layout, folder):
    truth = write_export(name, layout, folder / "inbox")

    def ask(_, question):
        return next(
            (tuple(answer) for word, answer in layout.get("answers", {}).items() if word in question.text), None
        )

    text = propose_project(folder, ask)
    project = Project.model_validate(tomllib.loads(text))
    fault = _fault(_loads(folder, project) if project.source else [], truth, layout, folder)
    is_asked = fault and any(word in text.replace("\n# ", " ") for word in QUESTIONS[fault])
    draft = "right" if fault is None else "asked" if is_asked else "silent"
    return Score(draft, _run_without_project(folder, truth, layout), fault, text)


def _loads(folder, project):
    paths = sorted((folder / "inbox").iterdir())
    return [load for path in paths for load in read_file(path, path.name, project, folder / "rows")]


def _run_without_project(folder, truth, layout):
    """Each file is read alone, so a register that only the log's ids would identify counts as refused."""
    loads = _loads(folder, Project())
    if _fault(loads, truth, layout, folder) is None:
        return "right"
    if any(load.status == "refused" for load in loads):
        return "refused"
    return "assumed" if any(notice.entry.is_assumption for load in loads for notice in load.notices) else "silent"


def _with_ends(rows):
    """In a log of states, staging ends each failure at the next up row of its asset and part."""
    if "state" not in rows.columns:
        return rows
    next_up = pl.when(pl.col("state") == "up").then("failed_at").backward_fill().over("asset", "subsystem", "component")
    return rows.sort("failed_at").with_columns(restored_at=next_up)


def _fault(loads, truth, layout, folder):
    """The first thing that is read wrongly, or None."""

    def rows(kind):
        files = [folder / "rows" / load.rows_file for load in loads if load.kind == kind and load.rows_file]
        return _with_ends(pl.read_parquet(files)).filter(~pl.col("is_filtered")).to_dicts() if files else []

    failures = sorted(rows("failures"), key=lambda row: row["failed_at"])
    if len(failures) != len(truth):
        return "rows" if failures else "no failures"
    if [row["failed_at"] for row in failures] != [start for _, start, _ in truth]:
        return "starts"
    pairs = {(row["asset"] or row["site"], asset) for row, (asset, _, _) in zip(failures, truth, strict=True)}
    if not len(pairs) == len(dict(pairs)) == len({asset for _, asset in pairs}):
        return "assets"
    for row, (_, _, hours) in zip(failures, truth, strict=True):
        read = (
            (row["restored_at"] - row["failed_at"]).total_seconds() / 3600
            if row["restored_at"]
            else row["downtime_hours"]
        )
        if (read is None) != (hours is None) or (hours is not None and abs(read - hours) > 0.01):
            return "downtime"
    if "register" in layout and not {name for name, _ in pairs} < {row["asset"] for row in rows("assets")}:
        return "register"
    return None
