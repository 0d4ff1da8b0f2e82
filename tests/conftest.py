import gc
import logging
from functools import cache
from pathlib import Path

import pytest

from pipeline.examples import write_examples
from tests import real_logs
from tests.projects import build, publish

collect_ignore = ["dashboards/superset"]  # make test-superset runs it

logging.getLogger("pipeline.analyses.running").setLevel(logging.DEBUG)

# The imports make a million objects and free almost none, so frequent collecting only costs time.
gc.set_threshold(20_000)


def pytest_collection_finish():
    gc.freeze()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests go to one worker, as do all the files that share a build. The slow ones start first."""
    sharing = {item.path for item in items if {"example", "real_log"} & set(item.fixturenames)}

    def group(item):
        return "builds" if item.path in sharing else "flows" if item.path.parent.name == "flows" else str(item.path)

    for item in items:
        item.add_marker(pytest.mark.xdist_group(group(item)))
    items.sort(key=lambda item: (group(item) != "builds", group(item) != "flows"))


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
    return cache(lambda name: build(folders[name]))


@pytest.fixture(scope="session")
def real_log(shared_data, tmp_path_factory):
    """`real_log("subway")` is the outcome of a run on that log, made once."""
    return cache(lambda name: publish(tmp_path_factory.mktemp(name), *getattr(real_logs, name)(shared_data)))
