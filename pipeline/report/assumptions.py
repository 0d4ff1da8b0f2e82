"""The decisions of `meta.decisions` in plain words, each with the setting that overrides it."""

import json
from collections.abc import Iterator
from datetime import date
from typing import Any, get_args

import polars as pl
from pydantic import BaseModel

from pipeline.notices import Message
from pipeline.project.settings import AssetType, Project
from pipeline.report.results import Record, Results
from pipeline.report.translations import Translator
from pipeline.schema.sources import Source

# How a file is laid out. A mistake in these refuses the file or rejects its rows, and so is not silent.
_LAYOUT = ("encoding", "separator", "header_row", "sheet")
# Subjects that say no more than the setting does.
_GENERAL = ("window", "project", "failures", "assets", "usage", "maintenance", "trains", "lifetimes")
_PLACES: dict[str, type[BaseModel]] = {"source": Source, "project": Project, "asset_type": AssetType}
_COLUMNS = ("assumption", "applies_to", "footing", "why", "override")


def assumptions(results: Results) -> pl.DataFrame:
    """What the data do not tell comes first. Files that share a decision share a row, and stated ones have none."""
    tr, in_use = results.tr, results.loads.filter(~pl.col("is_replaced"))["load_id"].implode()
    decisions = results.table("meta.decisions").filter(
        pl.col("origin") != "stated",
        pl.col("load_id").is_null() | pl.col("load_id").is_in(in_use),
        pl.col("setting") != "columns." + pl.col("value"),
    )
    of_file = pl.col("file").is_not_null()
    alike = decisions.sort("decision_number").group_by(
        *("setting", "value", "origin"),
        pl.when(of_file, ~pl.col("subject").is_in(_GENERAL)).then("subject").alias("own_subject"),
        pl.when(~of_file | _has_usual_header()).then("evidence").alias("own_evidence"),
        maintain_order=True,
    )
    groups = alike.agg(
        pl.col("file", "subject").drop_nulls().unique(maintain_order=True),
        pl.first("evidence"),
        evidence_varies=pl.n_unique("evidence") > 1,
        is_routine=(pl.col("setting").is_in(_LAYOUT) | _has_usual_header()).first()
        | ((pl.col("setting") == "date_precision") & (pl.col("value") == "time")).first(),
    ).sort(pl.col("origin") != "default", maintain_order=True)
    rows = [_in_words(tr, group) for group in groups.to_dicts()]
    return pl.DataFrame(rows, dict.fromkeys(_COLUMNS, pl.String), orient="row").with_columns(groups["is_routine"])


def _has_usual_header() -> pl.Expr:
    return pl.col("evidence") == str(Message("header_known"))


def _in_words(tr: Translator, group: Record) -> tuple[str, ...]:
    files, why = group["file"], tr.message(group["evidence"])
    subjects = [tr.label("role", tr.with_type_named(name)) for name in group["subject"] if name not in _GENERAL]
    places = ": ".join(filter(None, (tr.names(files, 1), tr.names(subjects))))
    return (
        _sentence(tr, group["setting"], group["value"]),
        places or tr("assumed.everywhere"),
        group["origin"],
        f"{files[0]}: {why}" if group["evidence_varies"] else why,
        _override(tr, group["setting"], group["value"]),
    )


def _sentence(tr: Translator, setting: str, value: str) -> str:
    key, _, column = setting.partition(".")
    if column:
        return tr("assumed.columns.any", header=value, role=tr.label("role", column))
    if tr.has(f"assumed.{key}.{value}"):
        return tr(f"assumed.{key}.{value}")
    if not tr.has(f"assumed.{key}.any"):
        return f"{setting} = {value}"
    return tr(f"assumed.{key}.any", value=_written(tr, key, value))


def _written(tr: Translator, key: str, value: str) -> str:
    if key in ("observed_from", "as_of"):
        return tr.day(date.fromisoformat(value))
    if key in ("max_open_days", "repeat_window_hours"):
        return tr.exact(float(value))
    if key == "sheet":
        return ", ".join(json.loads(value))
    if key == "duration_units":
        return ", ".join(tr.label("assumed.time_unit", unit) for unit in json.loads(value).values())
    if key == "values":
        return ", ".join(
            tr(f"assumed.meaning.{'empty' if meaning == '' else json.dumps(meaning)}", word=word)
            for words in json.loads(value).values()
            for word, meaning in words.items()
        )
    if key == "period":
        return tr.label("assumed.time_unit", value)
    return tr.term(value) if key in ("unit", "kind") else value


def _override(tr: Translator, setting: str, value: str) -> str:
    """The setting's other choices. One that takes any value is shown as it stands, to be edited."""
    key = setting.partition(".")[0]
    place = next((place for place, model in _PLACES.items() if key in model.model_fields), None)
    if place is None:
        return setting
    others = [
        choice for choice in _choices(_PLACES[place].model_fields[key].annotation) if choice not in ("auto", value)
    ]
    is_choice = others and key not in ("duration_units", "repeat_window_hours", "as_of", "values")
    if key == "values" and not value.startswith("{"):
        value = '{ action = { "…" = "inspection" } }'
    line = f"{setting} = " + f" {tr('assumed.or')} ".join(map(_as_toml, others if is_choice else [value]))
    return tr("assumed.set" if is_choice else "assumed.edit", line=line, place=tr(f"assumed.place.{place}"))


def _choices(annotation: Any) -> Iterator[str]:
    if annotation is bool:
        yield from ("true", "false")
    elif isinstance(annotation, str):
        yield annotation
    for argument in get_args(annotation):
        yield from _choices(argument)


def _as_toml(value: str) -> str:
    """Decisions hold text as it is, and other values as JSON."""
    try:
        parsed = json.loads(value)
    except ValueError:
        is_bare = value.startswith("{") or (len(value) == 10 and value.replace("-", "").isdigit())
        return value if is_bare else '"\\t"' if value == "\\t" else json.dumps(value, ensure_ascii=False)
    return _inline(parsed)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_inline(key)} = {_inline(each)}" for key, each in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)
