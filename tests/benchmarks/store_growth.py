"""The size of store/ after a simulated year of a log that is exported whole each night.

    python -m tests.benchmarks.store_growth [STYLE ...]

Every night is collected. Parsing runs on the last two only, which leaves the same cache entries as nightly parsing.
Nothing is published, so store.duckdb lacks the history of indicators. Every version is then restored and compared.
"""

import hashlib
import shutil
import sys
import tempfile
import time
from pathlib import Path

from pipeline.folder import Folder
from pipeline.project.loader import load_project
from pipeline.store.parse_cache import ParseCache
from pipeline.store.parse_results import parse_stored_files
from pipeline.store.restoring import restore
from pipeline.store.versions import collect
from tests.flows.depot import put
from tests.store.nightly_exports import export

NIGHTS = 365
# By style: the records at the start, and those added and revised each night.
LOGS = {"csv": {"first": 4000, "new": 4, "revised": 3}, "xlsx": {"first": 300, "new": 2, "revised": 1}}


def year(root, style):
    folder, checksums, exported = Folder(root), set(), 0
    for night in range(NIGHTS):
        put(root, f"log.{style}", content := export(night, style, **LOGS[style]))
        checksums.add(hashlib.sha256(content).hexdigest())
        exported += len(content)
        stored = collect(folder, lambda _: None)
        if night >= NIGHTS - 2:
            shutil.rmtree(root / "scratch", ignore_errors=True)
            start = time.process_time()
            parse_stored_files(ParseCache(folder, root / "scratch"), load_project(root), stored, lambda _: None)
    seconds = time.process_time() - start
    whole_cache = size(root / "scratch")
    restored = restore(folder, root / "restored").files
    assert {hashlib.sha256(file.read_bytes()).hexdigest() for file in restored} == checksums
    parts = ", ".join(f"{path.name} {size(path) / 1e6:.2f}" for path in sorted(folder.store.iterdir()))
    print(f"{style}: last file {len(content) / 1e6:.2f} MB, all {NIGHTS} exports {exported / 1e6:.0f} MB")
    print(f"  store/ {size(folder.store) / 1e6:.2f} MB, {size(folder.store) / len(content):.1f} last files ({parts})")
    print(f"  the last night's parsing: {seconds:.1f} CPU s, and {whole_cache / 1e6:.0f} MB of scratch space")


def size(path):
    return sum(file.stat().st_size for file in (path, *path.rglob("*")) if file.is_file())


if __name__ == "__main__":
    for style in sys.argv[1:] or LOGS:
        with tempfile.TemporaryDirectory() as scratch:
            year(Path(scratch), style)
