"""Settings that say how the job runs, and change no figure."""

from pipeline.project.base import Settings


class OperationSettings(Settings):
    """The project file's keys for the operator."""

    memory_limit: str = "1.5GB"
