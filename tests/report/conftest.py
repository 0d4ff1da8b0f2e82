import pytest

from tests.projects import build


@pytest.fixture(scope="session")
def empty(tmp_path_factory):
    return build(tmp_path_factory.mktemp("empty"), analyses=[])
