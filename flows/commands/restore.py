"""`railrel restore`."""

from pathlib import Path

from flows.console import echo
from pipeline.errors import RailrelError
from pipeline.folder import project_folder
from pipeline.outcome import counted
from pipeline.runtime.faults import translate_system_errors
from pipeline.store import restoring
from pipeline.store.lock import locked

_WAIT_SECONDS = 60


def restore(folder: str, target: str, version: str | None) -> int:
    project = project_folder(folder)
    with translate_system_errors(project), locked(project, "restore", _WAIT_SECONDS, echo):
        restored = restoring.restore(project, Path(target).expanduser(), version or "")
    for file in restored.files:
        echo(str(file))
    for file in restored.recompressed:
        echo(f"{file} has the original's contents but another checksum: this machine's zlib compresses differently.")
    echo(f"Restored {counted(len(restored.files), 'version')}.")
    if restored.faults:
        raise RailrelError("\n".join([*restored.faults, "Take the files at fault from a backup of store/."]))
    return 0
