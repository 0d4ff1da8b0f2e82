"""A run's summary and alerts, as Prefect's UI shows them."""

import hashlib
import os
import re
from pathlib import Path

import httpx
from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact, create_table_artifact

from pipeline.outcome import Outcome


def project_key(folder: Path) -> str:
    """Letters, digits and dashes. The digest tells apart folders of one name, and names with no Latin letters."""
    words = re.findall(r"[a-z0-9]+", folder.name.lower())
    return "-".join([*words, hashlib.sha256(os.fsencode(folder)).hexdigest()[:6]])


def record_artifacts(outcome: Outcome) -> None:
    parts = [_as_text(outcome.headline())]
    for title, lines in outcome.sections().items():
        parts += [f"### {title}", "\n".join(f"- {_as_text(line)}" for line in lines)]
    alerts = [alert | {"is_new": alert in outcome.new_alerts} for alert in outcome.alerts]
    key = project_key(outcome.folder)
    try:
        create_markdown_artifact("\n\n".join(parts), key=f"summary-{key}", description="What the run found")
        create_table_artifact(alerts, key=f"alerts-{key}", description="Alerts, the new and most serious first")
    except httpx.HTTPError as error:  # the results are published, whatever becomes of their record
        get_run_logger().warning("The artifacts could not be recorded: %s", error)


def _as_text(line: str) -> str:
    return re.sub(r"([\\`*_\[\]<>&|~])", r"\\\1", " ".join(line.split()))
