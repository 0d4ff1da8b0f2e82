"""`python -m flows` is the `railrel` command."""

import sys
from pathlib import Path

if __name__ == "__main__":
    # `-m` puts the working folder first on the path, where a user's pipeline.py would be imported in place of ours.
    if not sys.flags.safe_path and Path(sys.path[0]).resolve() != Path(__file__).resolve().parents[1]:
        del sys.path[0]

    from flows.cli import main

    sys.exit(main())
