"""The Makefile's installer must never ask an index that pip would not."""

import runpy

import pytest

from tests.flows.depot import REPOSITORY

uv_settings = runpy.run_path(str(REPOSITORY / ".ci" / "install.py"))["uv_settings"]


def test_uv_gets_pips_indexes_in_pips_order_of_precedence():
    listing = (
        ":env:.index-url='file:///near?a=b'\n"
        "global.index-url='file:///far'\n"
        "install.find-links='\\n/a\\n/b'\n"
        "freeze.all='true'\n"
        "global.progress-bar='off'\n"
    )
    settings = uv_settings(listing)
    assert (settings["UV_INDEX_URL"], settings["UV_FIND_LINKS"]) == ("file:///near?a=b", "/a,/b")


@pytest.mark.parametrize("setting", ["global.no-index='true'", ":env:.require-hashes='1'", "install.proxy='x'"])
def test_a_setting_that_uv_would_not_follow_leaves_the_work_to_pip(setting):
    assert uv_settings(setting) is None
