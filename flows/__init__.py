"""The nightly job under Prefect. Prefect is imported only when it is used, so that the command line starts quickly."""

import os
from typing import TYPE_CHECKING, Any

from flows.launch import run, serve

if TYPE_CHECKING:
    from flows.pipeline_flow import nightly

__all__ = ["nightly", "run", "serve"]

# Prefect reports usage unless told not to, and reads these when it is imported.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")
os.environ.setdefault("PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS", "false")


def __getattr__(name: str) -> Any:
    if name != "nightly":
        raise AttributeError(f"module 'flows' has no attribute {name!r}")
    from flows.pipeline_flow import nightly

    return nightly
