"""`railrel dashboard`."""

from pathlib import Path

import duckdb

from flows.console import echo
from pipeline.dashboards.bundle import Bundle
from pipeline.dashboards.connection import connection_string, project_name
from pipeline.dashboards.layouts import DASHBOARDS
from pipeline.errors import ProjectError, RailrelError
from pipeline.folder import in_utf8, project_folder
from pipeline.project.loader import load_project
from pipeline.report.translations import Translator
from pipeline.warehouse.querying import open_warehouse


def dashboard(folder: str, output: str, warehouse: str | None, name: str | None) -> int:
    paths, target = project_folder(folder), Path(output).expanduser()
    if target.suffix.lower() != ".zip":
        raise ProjectError(f"Superset imports a bundle only under a name that ends in .zip. Add that to {target}.")
    project = load_project(paths.root)
    uri = connection_string(in_utf8(paths.warehouse) if warehouse is None else warehouse)
    title, name = project.title or name or in_utf8(paths.root.name), project_name(paths.root, name)
    with open_warehouse(folder) as connection:
        bundle = Bundle(connection, name, title, uri, Translator(project.language))
        try:
            content = bundle.zipped()
        except (duckdb.CatalogException, duckdb.BinderException) as error:
            raise RailrelError(
                f"{paths.warehouse} lacks a table or column that the dashboards read, so an older railrel wrote it. "
                f'First: railrel run "{paths.root}"\n{error}'
            ) from None
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_bytes(content)
    echo(f"Wrote {target}. Import it in Superset, under Dashboards.")
    echo(f"Connection: {uri}")
    echo(f"Name: {name}. If the project moves, give it with --name to keep the same dashboards.")
    for each in DASHBOARDS:
        echo(f"  /superset/dashboard/{bundle.slug(each)}/")
    return 0
