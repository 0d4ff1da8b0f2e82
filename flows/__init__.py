"""The nightly job under Prefect. Prefect is imported only when it is used, so that the command line starts quickly."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flows.launch import run
    from flows.pipeline_flow import nightly
    from flows.schedule import serve

__all__ = ["nightly", "run", "serve"]

_MODULES = {"nightly": "flows.pipeline_flow", "run": "flows.launch", "serve": "flows.schedule"}

# Prefect reports usage unless told not to, and reads these when it is imported.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")
os.environ.setdefault("PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS", "false")


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'flows' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
