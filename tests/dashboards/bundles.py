"""Writing a bundle with the command, and reading it back."""

import zipfile
from pathlib import PurePosixPath

import yaml

from flows.cli import main


def write_bundle(folder, target, *options):
    assert main(["dashboard", str(folder), "--output", str(target), *options]) == 0
    return target


def documents(bundle, kind):
    """The documents in one of the bundle's folders, by name."""
    with zipfile.ZipFile(bundle) as archive:
        paths = [PurePosixPath(name) for name in archive.namelist()]
        return {path.stem: yaml.safe_load(archive.read(str(path))) for path in paths if path.parts[1] == kind}


def chart_titles(bundle, dashboard):
    charts = {chart["uuid"]: chart["slice_name"] for chart in documents(bundle, "charts").values()}
    position = documents(bundle, "dashboards")[dashboard]["position"]
    return [charts[node["meta"]["uuid"]] for key, node in position.items() if key.startswith("CHART-")]
