from pathlib import Path

import pytest

from tests.released.interface import COLUMNS, interface


@pytest.mark.parametrize("release", sorted(Path(__file__).parent.glob("*.txt")), ids=lambda path: path.stem)
def test_everything_that_a_release_offered_is_still_offered(release, example):
    released = set(release.read_text(encoding="utf-8").splitlines())
    assert {line.split()[0] for line in released} >= {"column", "command", "setting", "import"}
    assert sorted(released - interface(line for (line,) in example("signalling").rows(COLUMNS))) == []
