"""railrel's library: everything but the scheduling.

    import pipeline
    outcome = pipeline.run("depot")
    outcome.query("select * from mart.fits where is_best")

Each name is imported when first used, so importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pipeline.analyses.life.notebook import fit_lives
    from pipeline.errors import ProjectError, RailrelError
    from pipeline.outcome import Outcome
    from pipeline.stages import run
    from pipeline.warehouse.querying import query

__all__ = ["Outcome", "ProjectError", "RailrelError", "fit_lives", "query", "run"]
__version__ = "0.2.0"

_MODULES = {
    "Outcome": "pipeline.outcome",
    "ProjectError": "pipeline.errors",
    "RailrelError": "pipeline.errors",
    "fit_lives": "pipeline.analyses.life.notebook",
    "query": "pipeline.warehouse.querying",
    "run": "pipeline.stages",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'pipeline' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
