"""The registry of texts, read from `data/notices/*.toml`.

    [notice.meter_swaps]                            the kind and the key; keys are unique across all files
    severity = "warning"                            notices only: info, warning or error
    title = { en = "…", ru = "…", uk = "…" }        notices only: a summary without parameters or a full stop
    is_assumption = true                            notices only: a guess that the console shows before the findings
    parameters = { n = "count", assets = "names" }  the types are described in `formatting`
    en = "…"                                        and `ru` and `uk`: templates for `str.format`

A key such as `"meter_swaps.many"` is a variant. It has the code before the dot, and inherits the fields that it omits.
A `phrase` is part of another text. A `term`, such as a unit, is a word that a parameter of that type is translated by.
"""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from pipeline.resources import shipped

LANGUAGES = ("en", "ru", "uk")
KINDS = ("notice", "refusal", "rejection", "reason", "phrase", "term")
SEVERITIES = ("error", "warning", "info")


@dataclass(frozen=True)
class Entry:
    key: str
    kind: str
    templates: Mapping[str, str]
    parameters: Mapping[str, str]
    severity: str | None = None
    title: Mapping[str, str] | None = None
    is_assumption: bool = False

    @property
    def code(self) -> str:
        return self.key.partition(".")[0]


@cache
def registry() -> dict[str, Entry]:
    """Entries by key. A term's key is `term.WORD`."""
    entries: dict[str, Entry] = {}
    for path in sorted((shipped("data") / "notices").glob("*.toml")):
        for kind, declared in tomllib.loads(path.read_text(encoding="utf-8")).items():
            for name, own in declared.items():
                key = f"term.{name}" if kind == "term" else name
                if key in entries or kind not in KINDS:
                    raise ValueError(f"{path.name}: [{kind}.{name}] is declared twice, or is of an unknown kind.")
                entries[key] = _entry(key, kind, declared.get(name.partition(".")[0], {}) | own)
    return entries


def _entry(key: str, kind: str, fields: dict[str, Any]) -> Entry:
    templates = {language: fields.pop(language) for language in LANGUAGES}
    return Entry(key, kind, templates, fields.pop("parameters", {}), **fields)
