"""The project's settings and the notice codes as `raw` tables, so that no value is pasted into SQL."""

import polars as pl

from pipeline.notices.registry import registry
from pipeline.project.settings import Project
from pipeline.warehouse.connection import Connection


def write_settings(connection: Connection, project: Project) -> None:
    settings = pl.DataFrame(
        {
            "timezone": [project.timezone],
            "observed_from": [project.observed_from],
            "as_of": [project.stated_as_of()],
            "before_log": [project.before_log],
            "max_open_days": [float(project.max_open_days)],
        },
        schema_overrides={"observed_from": pl.Date, "as_of": pl.Date},
    )
    notices = [(key, entry.code, entry.severity) for key, entry in registry().items() if entry.kind == "notice"]
    codes = pl.DataFrame(notices, ["key", "code", "severity"], orient="row")
    for name, frame in ("settings", settings), ("declared_parts", _declared_parts(project)), ("notice_codes", codes):
        connection.from_arrow(frame.to_arrow()).create(f"raw.main.{name}")


def _declared_parts(project: Project) -> pl.DataFrame:
    parts: list[tuple[str, str | None, str | None]] = []
    for declared in project.asset_type:
        parts += [(declared.name, None, component) for component in (None, *declared.components)]
        for subsystem, components in declared.subsystems.items():
            parts += [(declared.name, subsystem, component) for component in (None, *components)]
    return pl.DataFrame(parts, schema=dict.fromkeys(("asset_type", "subsystem", "component"), pl.String), orient="row")
