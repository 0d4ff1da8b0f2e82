"""The public interface as lines of text, one fact a line. A later release must offer every line of an earlier one.

`python -m tests.released.interface > tests/released/COMMIT.txt` records a release.
"""

import inspect
import io
import re
import tempfile
from contextlib import redirect_stdout, suppress
from dataclasses import is_dataclass
from importlib import import_module
from pathlib import Path

import polars as pl

import flows
import pipeline
from flows.cli import main
from pipeline.examples import write_examples
from pipeline.project.settings import Project

DOCUMENTED_IMPORTS = {
    "pipeline": pipeline.__all__,
    "flows": flows.__all__,
    "flows.cli": ["main"],
    "pipeline.analyses.framework": ["Analysis", "Context", "Results"],
    "pipeline.life.laws": ["Law"],
    "pipeline.life.laws.base": ["Array", "Law", "Values"],
    "pipeline.life.likelihoods": ["likelihood_of"],
    "pipeline.warehouse.tables": [
        *("GROUP", "Column", "Table", "day", "fields", "flag", "integer", "moment", "number", "text"),
    ],
}
COLUMNS = """
    select 'column ' || table_schema || '.' || table_name || '.' || column_name || ' ' || data_type as line
    from information_schema.columns where table_schema in ('core', 'mart', 'meta')
"""


def _help(*command):
    with redirect_stdout(io.StringIO()) as printed, suppress(SystemExit):
        main([*command, "--help"])
    return printed.getvalue()


def commands():
    yield from (f"flag {flag}" for flag in re.findall(r"\[(--[\w-]+)", _help()))
    for command in re.findall(r"^    (\w+)  ", _help(), re.M):
        yield f"command {command}"
        usage = _help(command).partition("\n\n")[0]
        for flag, choices in re.findall(r"(--[\w-]+)(?:\s+\{(.*?)\})?", usage):
            yield from (f"command {command} {flag} {choice}".strip() for choice in choices.split(","))


def settings():
    schema = Project.model_json_schema(mode="serialization")

    def walk(path, node, parents):
        if reference := node.get("$ref"):
            if reference not in parents:
                yield from walk(path, schema["$defs"][reference.rpartition("/")[2]], {*parents, reference})
            return
        for option in [*node.get("anyOf", ()), *node.get("oneOf", ())]:
            yield from walk(path, option, parents)
        for key, child in node.get("properties", {}).items():
            yield from walk(f"{path}.{key}", child, parents)
        for step, child in [("[]", node.get("items")), (".*", node.get("additionalProperties"))]:
            if isinstance(child, dict):
                yield from walk(path + step, child, parents)
        if values := node.get("enum") or ([node["const"]] if "const" in node else []):
            yield from (f"setting {path[1:]} = {value}" for value in values)
        elif path and node.get("type", "null") != "null":
            yield f"setting {path[1:]} {node['type']}"

    return walk("", schema, set())


def _parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind == parameter.POSITIONAL_OR_KEYWORD:
            yield f"import {name}({parameter.name}) at {place}"
        elif parameter.kind == parameter.KEYWORD_ONLY:
            yield f"import {name}({parameter.name})"
        if parameter.default is not parameter.empty:
            yield f"import {name}({parameter.name}) is optional"


def imports():
    for module, names in DOCUMENTED_IMPORTS.items():
        for name in names:
            value, path = getattr(import_module(module), name), f"{module}.{name}"
            yield f"import {path}"
            if inspect.isfunction(function := getattr(value, "fn", value)) or is_dataclass(value):
                yield from _parameters(path, function)
            if inspect.isclass(value) and value.__module__.startswith("pipeline"):
                members = dict.fromkeys(getattr(value, "__dataclass_fields__", ())) | dict(vars(value))
                for member in (member for member in members if not member.startswith("_")):
                    yield f"import {path}.{member}"
                    if inspect.isfunction(members[member]):
                        yield from _parameters(f"{path}.{member}", members[member])


def notebook_columns():
    fitted = pipeline.fit_lives(pl.DataFrame({"age": [3, 5, 8, 13, 21], "failed": [1, 1, 1, 1, 0]}))
    for attribute in (attribute for attribute in dir(fitted) if not attribute.startswith("_")):
        yield f"fit_lives {attribute}"
        if isinstance(frame := getattr(fitted, attribute), pl.DataFrame):
            yield from (f"fit_lives {attribute}.{name} {kind}" for name, kind in frame.schema.items())


def interface(columns):
    return {*columns, *commands(), *settings(), *imports(), *notebook_columns()}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        published = pipeline.run(write_examples(Path(temporary))[0]).query(COLUMNS)["line"]
    print("\n".join(sorted(interface(published))))
