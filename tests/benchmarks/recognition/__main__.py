"""`python -m tests.benchmarks.recognition [SET ...]`: both sets by default."""

import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.benchmarks.recognition.exports import layouts
from tests.benchmarks.recognition.scoring import score

for part in sys.argv[1:] or ("development", "held_out"):
    with tempfile.TemporaryDirectory() as scratch:
        scores = {name: score(name, layout, Path(scratch, name)) for name, layout in layouts(part).items()}
    for name, one in scores.items():
        if one.draft != "right" or one.run == "silent":
            print(f"  {name}: draft {one.draft} ({one.fault}); without a project file {one.run}")
    drafts, runs = (Counter(getattr(one, field) for one in scores.values()) for field in ("draft", "run"))
    print(f"{part}: {len(scores)} simulated exports, {drafts['right'] / len(scores):.0%} of the drafts right")
    print(f"  drafts: {dict(drafts)}\n  without a project file: {dict(runs)}")
