"""A text of the registry with its parameters, which can be rendered in any language."""

import json
from collections.abc import Callable
from datetime import date
from functools import cache
from string import Formatter
from typing import Any

from pipeline.notices.formatting import FORMATTERS
from pipeline.notices.registry import Entry, registry

Mark = Callable[[str, str], str]


class Message:
    """`str` gives the English. In frames, SQL and the cache a message is JSON: see `encode`."""

    def __init__(self, key: str, /, **parameters: Any) -> None:
        if parameters.keys() != registry()[key].parameters.keys():
            raise TypeError(f"{key} takes {sorted(registry()[key].parameters)}, not {sorted(parameters)}")
        self.key, self.parameters = key, parameters

    @property
    def entry(self) -> Entry:
        return registry()[self.key]

    @property
    def code(self) -> str:
        return self.entry.code

    def render(self, language: str, mark: Mark | None = None) -> str:
        """Parameters are never read as templates. `mark` may alter each text in them, given the parameter's name."""
        pieces = []
        for literal, name, spec in _parsed(self.entry.templates[language]):
            pieces.append(literal)
            if name:
                kind, value = self.entry.parameters[name], self.parameters[name]
                if mark and value is not None and kind in ("text", "names"):
                    value = mark(str(value), name) if kind == "text" else [mark(str(each), name) for each in value]
                pieces.append(_format(kind, value, spec, language, mark))
        return "".join(pieces).strip()

    def encode(self) -> str:
        """One line of JSON. Several such lines are several sentences."""
        return json.dumps({"key": self.key, "parameters": self.parameters}, ensure_ascii=False, default=_json_value)

    @staticmethod
    def decode(encoded: str) -> "Message":
        """Plain text, which a user's own analysis may give as a `reason`, is kept as it is."""
        if not encoded.startswith('{"key"'):
            return Message("verbatim", text=encoded)
        lines = map(json.loads, encoded.split("\n"))
        parts = [Message(line["key"], **line.get("parameters") or {}) for line in lines]
        return parts[0] if len(parts) == 1 else Message("sentences", parts=parts)

    def __str__(self) -> str:
        return self.render("en")

    def __repr__(self) -> str:
        return f"Message({self.key!r}, **{self.parameters!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Message) and self.encode() == other.encode()

    def __hash__(self) -> int:
        return hash(self.encode())


class MessageError(Exception):
    """An error whose text can end up in a table or a notice."""

    def __init__(self, message: Message) -> None:
        super().__init__(message)
        self.message = message


def sentences(*parts: Message | None) -> Message | None:
    """The distinct messages as one, or None if there are none."""
    given = list(dict.fromkeys(filter(None, parts)))
    return Message("sentences", parts=given) if len(given) > 1 else given[0] if given else None


@cache
def _parsed(template: str) -> list[tuple[str, str | None, str]]:
    return [(literal, name, spec or "") for literal, name, spec, _ in Formatter().parse(template)]


def _format(kind: str, value: Any, spec: str, language: str, mark: Mark | None) -> str:
    if value is None:
        return "" if kind == "message" else "—"
    if kind == "messages":
        return " ".join(_format("message", part, spec, language, mark) for part in value)
    if kind == "message":
        text = (value if isinstance(value, Message) else Message.decode(value)).render(language, mark)
        return text[:1].upper() + text[1:] if spec == "capital" else text
    return FORMATTERS[kind](value, spec, language)


def _json_value(value: Any) -> Any:
    if isinstance(value, Message):
        return value.encode()
    if isinstance(value, date):
        return value.isoformat()
    return value.tolist()  # a numpy value
