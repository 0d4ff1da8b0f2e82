"""The result of a run, and the summary that the console prints."""

import json
from dataclasses import asdict, dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

from pipeline.notices.grouping import group_notices

if TYPE_CHECKING:
    import polars as pl

_MOST_LINES = 5


class DocumentSet(TypedDict):
    """A report and a workbook in `folder` of out/. `division` is None for the whole's, and empty for rows with none.

    `summary` and `new_alerts` are lines for mail, in the project's language. The next report is compared with
    `alert_keys` and `types`, which has each asset type's totals.
    """

    division: str | None
    folder: str
    title: str | None
    summary: list[str]
    new_alerts: list[str]
    alert_keys: list[str]
    types: list[dict[str, Any]]


@dataclass(frozen=True)
class Outcome:
    """The result of a published run.

    `refused` maps each refused file to the reason. `notices` and `alerts` hold the most severe rows of their tables.
    `notice_lines` has a line for each of the most severe notice codes, with the number of notices that it covers.
    `assumptions` has the same for the notices of what was assumed and could not be checked.
    `failed` names the analyses, documents and own queries that failed, and whose results are missing.
    `references` has the lines of the tables of published figures beside fitted ones.
    `documents` has each division's set, and the whole's if it is mailed.
    """

    folder: Path
    as_of: date | None = None
    newest_failure: date | None = None
    counts: dict[str, int] = field(default_factory=dict)
    findings: list[str] = field(default_factory=list)
    alerts: list[dict[str, Any]] = field(default_factory=list)
    notices: list[dict[str, Any]] = field(default_factory=list)
    refused: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    is_unchanged: bool = False
    notice_lines: dict[str, int] = field(default_factory=dict)
    assumptions: dict[str, int] = field(default_factory=dict)
    failed: list[str] = field(default_factory=list)
    references: list[str] = field(default_factory=list)
    documents: list[DocumentSet] = field(default_factory=list)

    @property
    def exit_status(self) -> int:
        return 3 if self.refused else 0

    @property
    def new_alerts(self) -> list[dict[str, Any]]:
        """Alerts that this run was the first to raise."""
        return [] if self.is_unchanged else [alert for alert in self.alerts if alert["is_new"]]

    def documents_of(self, division: str | None) -> DocumentSet | None:
        """A division's set, however its name is spelled, or the whole's for None."""
        from pipeline.schema.names import name_key

        def key(name: str | None) -> str | None:
            return name and name_key(name)

        return next((each for each in self.documents if key(each["division"]) == key(division)), None)

    def query(self, sql: str) -> "pl.DataFrame":
        """Runs a read-only query on the project's warehouse."""
        from pipeline import query

        return query(self.folder, sql)

    def headline(self) -> str:
        state = "Nothing has changed; the publication stands" if self.is_unchanged else "Published"
        return state + self.contents()

    def contents(self) -> str:
        held = [counted(self.counts[noun], noun) for noun in ("failure", "asset", "system") if self.counts[noun]]
        return f"{f' as of {self.as_of}' if self.as_of else ''}: {', '.join(held) or 'no failure log'}."

    def data_lines(self) -> list[str]:
        """Refused files, rejected rows and the most severe notices."""
        files_by_reason: dict[str, list[str]] = {}
        for file, reason in self.refused.items():
            files_by_reason.setdefault(reason, []).append(file)
        lines = [f"Refused {', '.join(files)}: {reason}" for reason, files in files_by_reason.items()]
        if rejected := self.counts["rejected row"]:
            lines.append(f"{counted(rejected, 'rejected row')}: see meta.rejected_rows.")
        # An older stored outcome has only `notices`.
        shown = self.notice_lines if self.notice_lines or self.assumptions else notice_lines(self.notices)
        lines += shown
        if (others := self.counts["notice"] - sum(shown.values()) - sum(self.assumptions.values())) > 0:
            lines.append(f"{counted(others, 'other notice')}: see meta.notices.")
        return lines

    def alert_lines(self) -> list[str]:
        lines = [
            ("New: " if alert in self.new_alerts else "") + alert_line(alert) for alert in self.alerts[:_MOST_LINES]
        ]
        if (others := self.counts["alert"] - len(lines)) > 0:
            lines.append(f"{counted(others, 'other alert')}: see mart.alerts.")
        return lines

    def sections(self) -> dict[str, list[str]]:
        names = ("report.html", "targets.xlsx", "divisions", "warehouse.duckdb", "tables")
        places = [self.folder / "out" / name for name in names]
        sections = {
            "Assumed": list(self.assumptions),
            "Published beside fitted": self.references,
            "Findings": self.findings,
            "Alerts": self.alert_lines(),
            "Data": self.data_lines(),
            "Results": [*(str(place) for place in places if place.exists()), *self.warnings],
        }
        return {title: lines for title, lines in sections.items() if lines}

    def __repr__(self) -> str:
        parts = [self.headline()]
        parts += ["\n  ".join([title, *lines]) for title, lines in self.sections().items()]
        return "\n".join(parts)

    def to_json(self) -> str:
        return json.dumps({name: value for name, value in asdict(self).items() if name != "folder"}, default=str)

    @classmethod
    def from_json(cls, folder: Path, text: str) -> "Outcome":
        values = json.loads(text)
        days = {name: values[name] and date.fromisoformat(values[name]) for name in ("as_of", "newest_failure")}
        return cls(folder, **values | days | {"is_unchanged": True})


def alert_line(alert: dict[str, Any]) -> str:
    subject = alert["subject"]
    return f"{subject[0].upper()}{subject[1:]}. {alert['message']}" if subject else str(alert["message"])


def notice_lines(rows: list[dict[str, Any]]) -> dict[str, int]:
    """A line for each of the first codes, and the number of rows that it covers."""
    lines = {}
    for group in group_notices(rows)[:_MOST_LINES]:
        first = group.details[0].line(most_subjects=5)
        lines[f"{group.heading()}. For example: {first}" if len(group.details) > 1 else first] = group.n_rows
    return lines


def assumption_lines(rows: list[dict[str, Any]]) -> dict[str, int]:
    """A line for each of the first distinct messages of every code, and the number of rows that it covers."""
    details = (detail for group in group_notices(rows) for detail in group.details[:_MOST_LINES])
    return {detail.line(most_subjects=5): max(len(detail.subjects), 1) for detail in details}


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
