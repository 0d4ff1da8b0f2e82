"""Reading `railrel.toml`, and saying where it is wrong."""

import codecs
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from pipeline.errors import ProjectError
from pipeline.project.places import line_of, section_of
from pipeline.project.settings import Project
from pipeline.schema.names import nearest

PROJECT_FILE = "railrel.toml"
_MOST_FAULTS = 10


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
        return Project.model_validate(document, context={"folder": folder})
    except ValidationError as error:
        raise ProjectError(_explain(path, text, document, error.errors())) from None


def _read(path: Path) -> str:
    data = path.read_bytes()
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        return data.decode(encoding).replace("\r\n", "\n")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ProjectError(f"{path}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from None


def _explain(path: Path, text: str, document: dict[str, Any], faults: list[ErrorDetails]) -> str:
    # A value that fits no member of a union gives a fault for each member: they are one mistake.
    by_place: dict[tuple[str | int, ...], list[str]] = {}
    for fault in sorted(faults, key=lambda fault: fault["type"] != "extra_forbidden"):
        remedies = by_place.setdefault(_keys_in(document, fault["loc"]), [])
        if (remedy := _remedy(fault)) not in remedies:
            remedies.append(remedy)
    lines = []
    for keys, remedies in list(by_place.items())[:_MOST_FAULTS]:
        line = line_of(text, keys)
        place = [str(path), f"line {line}" if line else "", section_of(document, keys)]
        lines.append(", ".join(filter(None, place)) + ": " + " ".join(remedies))
    return "\n".join(lines)


def _keys_in(node: Any, location: Sequence[str | int]) -> tuple[str | int, ...]:
    """The steps of a fault's location that the file has; the others name types or missing keys."""
    keys = []
    for step in location:
        is_index = isinstance(node, list) and isinstance(step, int) and step < len(node)
        if is_index or (isinstance(node, dict) and step in node):
            node = node[step]
            keys.append(step)
    return tuple(keys)


def _remedy(fault: ErrorDetails) -> str:
    location, given = fault["loc"], fault["input"]
    match fault["type"]:
        case "extra_forbidden":
            return _unknown_key(str(location[-1]), location[:-1])
        case "missing":
            return f'The key "{location[-1]}" is missing. Add it.'
        case "value_error":
            return str(fault["ctx"]["error"])
        case "literal_error" if isinstance(given, str):
            choices = str(fault["ctx"]["expected"]).split("'")[1::2]
            return f'"{given}" is not a valid value. {nearest(given, choices)}'
        case "tuple_type" | "list_type" if isinstance(given, dict):
            return f"Write this table's heading with double brackets, as [[{location[-1]}]]."
        case "tuple_type" | "list_type":
            return f"Write a list in square brackets, not {given!r}."
    return f"{fault['msg']}, not {str(given)[:80]}."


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
