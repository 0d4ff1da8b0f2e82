"""`[[policy]]`, and the settings of spares, forecasts and alerts."""

from pipeline.project.base import Settings


class MaintenanceSettings(Settings):
    """The project file's keys for maintenance."""
