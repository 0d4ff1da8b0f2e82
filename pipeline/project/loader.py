"""Loading `railrel.toml`. A validation error is reported with its line, its section and a remedy."""

import codecs
import re
import tomllib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from pipeline.errors import ProjectError
from pipeline.project.settings import Project
from pipeline.schema.names import nearest

PROJECT_FILE = "railrel.toml"
_MAX_ERRORS = 10
_HEADING = re.compile(r"\s*(\[\[?)\s*([\w.\s\"'-]+?)\s*\]\]?\s*(#.*)?$")
_ASSIGNMENT = re.compile(r"\s*([\w.\s\"'-]+?)\s*=")

Keys = tuple[str | int, ...]


def load_project(folder: Path) -> Project:
    """The folder's settings; the defaults where it has no project file."""
    path = folder / PROJECT_FILE
    if not path.is_file():
        return Project()
    text = _read(path)
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ProjectError(
            f"{path} is not valid TOML: {error}. Text needs quotes, and a path needs forward slashes."
        ) from None
    try:
        project = Project.model_validate(document, context={"folder": folder})
    except ValidationError as error:
        raise ProjectError(_describe_errors(path, text, document, error.errors())) from None
    for index, source in enumerate(project.source):
        for setting in ["where"] * bool(source.where) + [f"columns.{column}" for column in source.expressions]:
            source.lines[setting] = _line_of(text, ("source", index, *setting.split(".")))
    return project


def open_question_lines(folder: Path) -> list[int]:
    """The numbers of the lines on which `railrel init` marked a question about a source, if they are still there."""
    path = folder / PROJECT_FILE
    lines = _read(path).split("\n") if path.is_file() else []
    first = next((index for index, line in enumerate(lines) if line.startswith("[[source]]")), len(lines))
    return [number for number, line in enumerate(lines[first:], first + 1) if line.startswith("# DECIDE:")]


def _read(path: Path) -> str:
    data = path.read_bytes()
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        return data.decode(encoding).replace("\r\n", "\n")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ProjectError(f"{path}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from None


def _describe_errors(path: Path, text: str, document: dict[str, Any], errors: list[ErrorDetails]) -> str:
    # A value that fits no member of a union gives an error for each member, so errors are grouped by key.
    by_place: dict[Keys, list[str]] = {}
    # A rule in SQL also fails to be every other kind of rule, which would only confuse.
    errors = [each for each in errors if each["loc"][2:3] != ("columns",) or each["loc"][4:5] in ((), ("Expression",))]
    for error in sorted(errors, key=lambda error: error["type"] != "extra_forbidden"):
        remedies = by_place.setdefault(_keys_in(document, error["loc"]), [])
        if (remedy := _remedy(error)) not in remedies:
            remedies.append(remedy)
    lines = []
    for keys, remedies in list(by_place.items())[:_MAX_ERRORS]:
        line = _line_of(text, keys)
        place = [str(path), f"line {line}" if line else "", _section_of(document, keys)]
        lines.append(", ".join(filter(None, place)) + ": " + " ".join(remedies))
    return "\n".join(lines)


def _keys_in(node: Any, location: Sequence[str | int]) -> Keys:
    """The parts of an error's location that exist in the file. The others name types or missing keys."""
    keys = []
    for step in location:
        is_index = isinstance(node, list) and isinstance(step, int) and step < len(node)
        if is_index or (isinstance(node, dict) and step in node):
            node = node[step]
            keys.append(step)
    return tuple(keys)


def _remedy(error: ErrorDetails) -> str:
    location, given = error["loc"], error["input"]
    match error["type"]:
        case "extra_forbidden":
            return _unknown_key(str(location[-1]), location[:-1])
        case "missing":
            return f'The key "{location[-1]}" is missing. Add it.'
        case "value_error":
            return str(error["ctx"]["error"])
        case "literal_error" if isinstance(given, str):
            choices = str(error["ctx"]["expected"]).split("'")[1::2]
            return f'"{given}" is not a valid value. {nearest(given, choices)}'
        case "tuple_type" | "list_type" if isinstance(given, dict):
            return f"Write this table's heading with double brackets, as [[{location[-1]}]]."
        case "tuple_type" | "list_type":
            return f"Write a list in square brackets, not {given!r}."
    return f"{error['msg']}, not {str(given)[:80]}."


def _unknown_key(key: str, location: Sequence[str | int]) -> str:
    models: list[type[BaseModel]] = [Project]
    for step in location:
        if fields := [model.model_fields[step] for model in models if step in model.model_fields]:
            models = [model for field in fields for model in _models_in(field.annotation)]
    valid = {name for model in models for name in model.model_fields}
    if key in Project.model_fields and location:
        return f'"{key}" is not a key of this table. Move it to the top of the file, above every [heading].'
    return f'"{key}" is not a known key. {nearest(key, valid)}'


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in get_args(annotation) for model in _models_in(argument)]


def _line_of(text: str, keys: Keys) -> int | None:
    """The line of the key, or of the innermost table or value that holds it. `tomllib` keeps no line numbers."""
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


def _section_of(node: Any, keys: Sequence[str | int]) -> str:
    """The keys in readable form: `system "trolleybus", blocks, traction`."""
    words: list[str] = []
    for key in keys:
        node = node[key]
        if isinstance(key, str):
            words.append(key)
            continue
        name = (node.get("name") or node.get("site")) if isinstance(node, dict) else None
        words[-1] += f' "{name}"' if name else f" {key + 1}"
    return ", ".join(words)
