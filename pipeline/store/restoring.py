"""Writing stored versions out as ordinary files. It needs neither store.duckdb nor the project file."""

import os
import shutil
from dataclasses import dataclass, field
from pathlib import Path

from pipeline.errors import ProjectError
from pipeline.folder import Folder
from pipeline.store.copies import Copies, DamagedCopyError, is_exact, name_in_delta


@dataclass
class Restored:
    """`recompressed` lists the archives whose members are exact, but which this machine's zlib compresses otherwise."""

    files: list[Path] = field(default_factory=list)
    recompressed: list[Path] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def restore(folder: Folder, target: Path, sha256: str = "") -> Restored:
    """Writes each version whose SHA-256 starts with `sha256` to TARGET/CHECKSUM/NAME. Damage stops no other version."""
    if target.resolve().is_relative_to(folder.store.resolve()):
        raise ProjectError(f"{target} is in the store. Give another folder.")
    copies, restored = Copies(folder), Restored()
    paths = [*folder.store.glob("files/*/*"), *folder.store.glob("deltas/*.delta")]
    for path in sorted(paths, key=lambda path: -path.stat().st_mtime_ns):
        is_delta = path.parent.name == "deltas"
        checksum = path.stem if is_delta else path.parent.name
        if not checksum.startswith(sha256.lower()[: len(checksum)]):
            continue
        try:
            name = name_in_delta(path) if is_delta else f"files/{checksum}/{os.fsencode(path.name).decode()}"
            with copies.as_file(name) as copy:
                (target / checksum).mkdir(parents=True, exist_ok=True)
                file = Path(shutil.copyfile(copy, target / checksum / copy.name))
        except DamagedCopyError as error:
            restored.faults.append(f"Version {checksum[:8]} cannot be restored: {error}.")
            continue
        restored.files.append(file)
        if is_delta and not is_exact(name, file.read_bytes()):
            restored.recompressed.append(file)
    if not restored.files and not restored.faults:
        raise ProjectError(f'{folder.store} holds no version "{sha256}". The column meta.files.sha256 lists them.')
    return restored
