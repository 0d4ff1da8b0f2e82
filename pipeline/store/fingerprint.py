"""All that a publication depends on, so that a night without change is known for one."""

import hashlib
import json
import os
from collections.abc import Iterator
from pathlib import Path

import pipeline
from pipeline.folder import Folder
from pipeline.project.settings import Project
from pipeline.resources import shipped
from pipeline.store.database import Store
from pipeline.warehouse.custom import query_files


def fingerprint(folder: Folder, project: Project, store: Store, not_taken: dict[str, str]) -> str:
    """The project must have its as-of date settled: "today" would be the same text every night."""
    parts = [
        store.rows("read_inputs"),
        not_taken,
        project.model_dump_json(),
        [(path.name, os.access(path, os.R_OK) and path.read_bytes()) for path in query_files(folder.sql)],
        pipeline.__version__,
        list(_code()),
    ]
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()


def _code() -> Iterator[tuple[str, int, int]]:
    """A checkout changes without a new version number."""
    for top, pattern in ((Path(pipeline.__file__).parent, "*.py"), (shipped("sql"), "*.*"), (shipped("data"), "*.*")):
        for path in sorted(top.rglob(pattern)):
            if path.suffix != ".pyc":
                status = path.stat()
                yield path.name, status.st_size, status.st_mtime_ns
