"""Where a key stands in the text of a TOML file, which `tomllib` does not keep."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

_HEADING = re.compile(r"\s*(\[\[?)\s*([\w.\s\"'-]+?)\s*\]\]?\s*(#.*)?$")
_ASSIGNMENT = re.compile(r"\s*([\w.\s\"'-]+?)\s*=")

Keys = tuple[str | int, ...]


def line_of(text: str, keys: Keys) -> int | None:
    """The line of the key, or else of the innermost table or value that holds it."""
    lines: dict[Keys, int] = {}
    entries: Counter[Keys] = Counter()
    table: Keys = ()
    for number, line in enumerate(text.split("\n"), start=1):
        if heading := _HEADING.match(line):
            table = ()
            *parents, last = _parts(heading[2])
            for part in parents:
                table = (*table, part)
                if table in entries:
                    table = (*table, entries[table] - 1)
            table = (*table, last)
            lines.setdefault(table, number)
            if heading[1] == "[[":
                entries[table] += 1
                table = (*table, entries[table] - 1)
            lines.setdefault(table, number)
        elif assignment := _ASSIGNMENT.match(line):
            lines.setdefault((*table, *_parts(assignment[1])), number)
    return next((lines[keys[:length]] for length in range(len(keys), 0, -1) if keys[:length] in lines), None)


def _parts(dotted: str) -> list[str]:
    return [part.strip(" \t\"'") for part in dotted.split(".")]


def section_of(node: Any, keys: Sequence[str | int]) -> str:
    """The keys as a person finds them: `system "trolleybus", blocks, traction`."""
    words: list[str] = []
    for key in keys:
        node = node[key]
        if isinstance(key, str):
            words.append(key)
            continue
        name = (node.get("name") or node.get("site")) if isinstance(node, dict) else None
        words[-1] += f' "{name}"' if name else f" {key + 1}"
    return ", ".join(words)
