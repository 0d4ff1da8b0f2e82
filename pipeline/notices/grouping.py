"""Grouping the rows of `meta.notices`, so that a notice with many subjects is shown once."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from pipeline.notices.formatting import format_names
from pipeline.notices.registry import registry


@dataclass(frozen=True)
class Detail:
    """An English message and the subjects that it applies to. `names_first`: it names the first of them."""

    message: str
    subjects: list[str]
    names_first: bool

    def line(self, most_subjects: int) -> str:
        names = format_names(self.subjects[self.names_first :], str(most_subjects), "en")
        if not names:
            return self.message
        return f"{self.message} The same applies to {names}." if self.names_first else f"{names}: {self.message}"


@dataclass(frozen=True)
class NoticeGroup:
    """The notices of one code, with a detail for each distinct message."""

    code: str
    severity: str
    details: list[Detail]
    n_rows: int

    @property
    def subjects(self) -> list[str]:
        return list(dict.fromkeys(subject for detail in self.details for subject in detail.subjects))

    def title(self, language: str = "en") -> str | None:
        """None for a code that is not in the registry, such as that of a user's own analysis."""
        titles = (entry.title for _, entry in sorted(registry().items()) if entry.code == self.code and entry.title)
        return next((title[language] for title in titles), None)

    def heading(self) -> str:
        return (self.title() or self.code) + (f" ({format_names(self.subjects, '', 'en')})" if self.subjects else "")


def group_notices(rows: Iterable[Mapping[str, Any]]) -> list[NoticeGroup]:
    """In the rows' order. Where a row has `encoded`, messages that differ only in naming their subjects are one."""
    by_code: dict[str, list[Mapping[str, Any]]] = {}
    for row in rows:
        by_code.setdefault(row["code"], []).append(row)
    return [NoticeGroup(code, same[0]["severity"], _details(same), len(same)) for code, same in by_code.items()]


def _details(rows: list[Mapping[str, Any]]) -> list[Detail]:
    # The placeholder type tells the reader nothing, unless other subjects stand beside it.
    is_unnamed = all(row["subject"] == "unspecified" for row in rows)
    details: dict[str, Detail] = {}
    for row in rows:
        subject, content = None if is_unnamed else row["subject"], row.get("encoded") or row["message"]
        rest = _without(subject, content)
        detail = details.setdefault(repr(rest), Detail(row["message"], [], rest != _without(None, content)))
        if subject:
            detail.subjects.append(subject)
    return list(details.values())


def _without(subject: str | None, value: Any) -> Any:
    """An encoded message or one of its parameters, with None wherever it holds the subject."""
    if isinstance(value, str) and value.startswith('{"key"'):
        try:
            messages = [json.loads(line) for line in value.split("\n")]
        except ValueError:  # a user's text that only starts like a message
            return value
        return [(each["key"], _without(subject, list((each.get("parameters") or {}).values()))) for each in messages]
    if isinstance(value, list):
        return [_without(subject, each) for each in value]
    return None if value == subject else value
