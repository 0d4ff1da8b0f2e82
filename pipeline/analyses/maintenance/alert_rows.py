"""The rows of `mart.alerts`, as each kind of alert makes them."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

Alert = dict[str, Any]

_NAMELESS = {
    "whole": "the whole fleet",
    "no_division": "the assets with no division",
    "no_region": "the assets with no region",
}


class Subject(NamedTuple):
    """What an alert is about: a noun such as `site` or `asset_type`, and the user's name for it."""

    kind: str
    name: str | None = None

    def __str__(self) -> str:
        return _NAMELESS[self.kind] if self.name is None else f"{self.kind.replace('_', ' ')} {self.name}"


def alert_row(kind: str, about: Sequence[object], subject: Subject, message: str, **columns: Any) -> Alert:
    """`about` identifies the alert within its kind, across runs."""
    return dict(
        alert_key=f"{kind}:{json.dumps(about, ensure_ascii=False, default=str)}",
        kind=kind,
        severity="error" if kind == "dangerous_failure" else "warning",
        subject=str(subject),
        subject_kind=subject.kind,
        subject_name=subject.name,
        message=message,
        **columns,
    )


def picked(row: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: row[name] for name in names}
