"""Settings of the fits."""

from pipeline.project.base import Settings


class LifeSettings(Settings):
    """The project file's keys for life data."""
