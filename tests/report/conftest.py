import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.projects import build

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="session")
def empty(tmp_path_factory):
    return build(tmp_path_factory.mktemp("empty"), analyses=[])


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("There is no chromium on PATH.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=[*_QUIET, "--disable-gpu"])
        yield browser
        browser.close()
