"""`[[source]]`: which files hold which kind of record."""

from pipeline.project.base import Settings


class Source(Settings):
    kind: str
    path: str
