"""The project's settings and the notice codes as `raw` tables, so that no value is pasted into SQL."""

import re

import polars as pl

from pipeline.notices.registry import registry
from pipeline.project.settings import Project
from pipeline.warehouse.connection import Connection

_FILTERS = {"keep", "drop", "keep_like", "drop_like", "where"}


def write_settings(connection: Connection, project: Project) -> None:
    settings = pl.DataFrame(
        {
            "timezone": [project.timezone],
            "observed_from": [project.observed_from],
            "as_of": [project.stated_as_of()],
            "before_log": [project.before_log],
            "repeat_window_hours": [None if project.repeat_window_hours == "auto" else project.repeat_window_hours],
            "max_open_days": [float(project.max_open_days)],
            "unclosed": [project.unclosed],
            "downtime_from": [project.downtime_from],
        },
        schema_overrides={"observed_from": pl.Date, "as_of": pl.Date, "repeat_window_hours": pl.Float64},
    )
    notices = [(key, entry.code, entry.severity) for key, entry in registry().items() if entry.kind == "notice"]
    codes = pl.DataFrame(notices, ["key", "code", "severity"], orient="row")
    renewals = [(declared.name, declared.failure_renews) for declared in project.asset_type]
    tables = {
        "settings": settings,
        "declared_parts": _declared_parts(project),
        "failure_renews": pl.DataFrame(renewals, {"asset_type": pl.String, "failure_renews": pl.String}, orient="row"),
        "filter_years": _filter_years(project),
        "notice_codes": codes,
    }
    for name, frame in tables.items():
        connection.from_arrow(frame.to_arrow()).create(f"raw.main.{name}")


def _filter_years(project: Project) -> pl.DataFrame:
    """The numbers in each source's filters that may be years."""
    years = [
        (number, int(year))
        for number, source in enumerate(project.source)
        for year in re.findall(r"\b(?:19|20)\d\d\b", source.model_dump_json(include=_FILTERS))
    ]
    return pl.DataFrame(years, schema={"source": pl.Int64, "year": pl.Int64}, orient="row")


def _declared_parts(project: Project) -> pl.DataFrame:
    parts: list[tuple[str, str | None, str | None]] = []
    for declared in project.asset_type:
        parts += [(declared.name, None, component) for component in (None, *declared.components)]
        for subsystem, components in declared.subsystems.items():
            parts += [(declared.name, subsystem, component) for component in (None, *components)]
    return pl.DataFrame(parts, schema=dict.fromkeys(("asset_type", "subsystem", "component"), pl.String), orient="row")
