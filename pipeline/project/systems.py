"""`[[system]]` and `[[assembly]]`."""

from pipeline.project.base import Settings


class System(Settings):
    name: str


class Assembly(Settings):
    name: str


class SystemSettings(Settings):
    """The project file's keys for systems."""

    system: tuple[System, ...] = ()
    assembly: tuple[Assembly, ...] = ()
