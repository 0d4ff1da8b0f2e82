"""Phrases in the project's language, from `data/translations/*.toml`.

A phrase is a table with `en`, `ru` and `uk`. Its key is the file's name and the path to it, joined by dots:
`planning.decision.keep`. Places to fill are written as for `str.format`.
"""

import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from pipeline.resources import shipped


@cache
def phrases(file: str) -> dict[str, dict[str, str]]:
    """One file's phrases, by full key and then by language."""
    document = tomllib.loads((shipped("data") / "translations" / f"{file}.toml").read_text(encoding="utf-8"))
    return dict(_flattened(file, document))


def _flattened(key: str, node: dict[str, Any]) -> Iterator[tuple[str, dict[str, str]]]:
    if isinstance(node.get("en"), str):
        yield key, node
    else:
        for name, child in node.items():
            yield from _flattened(f"{key}.{name}", child)


@dataclass(frozen=True)
class Translator:
    language: str

    def __call__(self, key: str, /, **values: object) -> str:
        """The phrase with its places filled. The values are never read as a template."""
        return phrases(key.partition(".")[0])[key][self.language].format(**values)

    def code(self, family: str, code: str | None) -> str:
        """The words for a mart's code, as in `code("planning.verdict", "on_plan")`; an unknown code stands as it is."""
        phrase = phrases(family.partition(".")[0]).get(f"{family}.{code}")
        return phrase[self.language] if phrase else code or ""

    def number(self, value: float, decimals: int = 0) -> str:
        """With the language's marks for thousands and decimals."""
        english = f"{value:,.{decimals}f}"
        return english if self.language == "en" else english.replace(",", "\u00a0").replace(".", ",")
