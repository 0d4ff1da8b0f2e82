"""The project's settings and the notice codes as `raw` tables, so that no value is pasted into SQL."""

import re

import polars as pl

from pipeline.notices.registry import registry
from pipeline.project.settings import Project
from pipeline.warehouse.connection import Connection

_DECIDED_IN_STAGING = {
    *("max_open_days", "unclosed", "downtime_from"),
    *("service_from_log", "assets_move", "before_log", "missing_usage"),
}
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
            "service_from_log": [project.service_from_log],
            "log_is_complete": [project.log_is_complete],
            "assets_move": [None if project.assets_move == "auto" else project.assets_move],
            "missing_usage": [project.missing_usage],
        },
        schema_overrides={
            "observed_from": pl.Date,
            "as_of": pl.Date,
            "repeat_window_hours": pl.Float64,
            "assets_move": pl.Boolean,
        },
    )
    notices = [(key, entry.code, entry.severity) for key, entry in registry().items() if entry.kind == "notice"]
    codes = pl.DataFrame(notices, ["key", "code", "severity"], orient="row")
    renewals = [(declared.name, declared.failure_renews) for declared in project.asset_type]
    tables = {
        "settings": settings,
        "stated_settings": _stated_settings(project),
        "stated_clocks": _stated_clocks(project),
        "declared_parts": _declared_parts(project),
        "failure_renews": pl.DataFrame(renewals, {"asset_type": pl.String, "failure_renews": pl.String}, orient="row"),
        "filter_years": _filter_years(project),
        "notice_codes": codes,
    }
    for name, frame in tables.items():
        connection.from_arrow(frame.to_arrow()).create(f"raw.main.{name}")


def _stated_settings(project: Project) -> pl.DataFrame:
    """The general keys of the project file that replace a decision of staging."""
    values = {key: str(getattr(project, key)).lower() for key in _DECIDED_IN_STAGING & project.model_fields_set}
    stated = [(key, value) for key, value in values.items() if value != "auto"]
    return pl.DataFrame(stated, schema={"setting": pl.String, "value": pl.String}, orient="row")


def _stated_clocks(project: Project) -> pl.DataFrame:
    clocks = {declared.name: declared.clock for declared in project.asset_type if declared.clock != "auto"}
    return pl.DataFrame(list(clocks.items()), schema={"asset_type": pl.String, "clock": pl.String}, orient="row")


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
