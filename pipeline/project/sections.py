"""`[[section]]` and the settings of targets."""

from pipeline.project.base import Settings


class PlanningSettings(Settings):
    """The project file's keys for planning."""
