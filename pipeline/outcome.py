"""What a run found, and where it is."""

import json
from dataclasses import asdict, dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True)
class Outcome:
    """A publication. `refused` maps a file to the reason; `notices` and `alerts` hold the most serious rows."""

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

    @property
    def exit_status(self) -> int:
        return 3 if self.refused else 0

    @property
    def new_alerts(self) -> list[dict[str, Any]]:
        """Alerts that this run was the first to raise."""
        return [] if self.is_unchanged else [alert for alert in self.alerts if alert["is_new"]]

    def query(self, sql: str) -> "pl.DataFrame":
        """The answer to a read-only query of the project's warehouse."""
        from pipeline import query

        return query(self.folder, sql)

    def headline(self) -> str:
        state = "Nothing has changed; the publication stands" if self.is_unchanged else "Published"
        return state + self.contents()

    def contents(self) -> str:
        held = [counted(self.counts[noun], noun) for noun in ("failure", "asset", "system") if self.counts[noun]]
        return f"{f' as of {self.as_of}' if self.as_of else ''}: {', '.join(held) or 'no failure log'}."

    def data_lines(self) -> list[str]:
        """The soundness of the data: rejected rows, refused files and the most serious notices."""
        lines = [f"Refused {file}: {reason}" for file, reason in self.refused.items()]
        if rejected := self.counts["rejected row"]:
            lines.append(f"{counted(rejected, 'rejected row')}: see meta.rejected_rows.")
        lines += map(notice_line, self.notices[:5])
        if (others := self.counts["notice"] - len(self.notices[:5])) > 0:
            lines.append(f"{counted(others, 'other notice')}: see meta.notices.")
        return lines

    def alert_lines(self) -> list[str]:
        lines = [("New: " if alert in self.new_alerts else "") + worded(alert) for alert in self.alerts[:5]]
        if (others := self.counts["alert"] - len(lines)) > 0:
            lines.append(f"{counted(others, 'other alert')}: see mart.alerts.")
        return lines

    def sections(self) -> dict[str, list[str]]:
        places = [self.folder / "out" / name for name in ("report.html", "targets.xlsx", "warehouse.duckdb", "tables")]
        sections = {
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


def worded(alert: dict[str, Any]) -> str:
    return f"{alert['subject']}. {alert['message']}" if alert["subject"] else str(alert["message"])


def notice_line(notice: dict[str, Any]) -> str:
    """With its subject, unless the message has it: one message can be given for several types or files."""
    subject, message = notice["subject"], str(notice["message"])
    return message if subject in (None, "unspecified") or subject in message else f"{subject}: {message}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
