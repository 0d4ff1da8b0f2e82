import logging
from pathlib import Path

import pytest

from pipeline.examples import write_examples
from tests.projects import build

logging.getLogger("pipeline.analyses.running").setLevel(logging.DEBUG)


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real public logs. They state no licence, so they are kept beside the checkout, not in it."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("The real logs are not beside this checkout.")
    return folder


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    """`example("signalling")` is that example, built once."""
    folders = {folder.name: folder for folder in write_examples(tmp_path_factory.mktemp("examples"))}
    built = {}

    def by_name(name):
        if name not in built:
            built[name] = build(folders[name])
        return built[name]

    return by_name
