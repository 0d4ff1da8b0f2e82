"""The notices of the staging models, as the user reads them."""

import re

import pytest

from pipeline.notices import Message
from pipeline.warehouse.building import build_layer
from tests.projects import build
from tests.warehouse.builds import core, grains_checked, notice, source


@pytest.mark.parametrize(("n", "ending"), [(1, ""), (2, "s")])
def test_a_notice_reads_well_for_any_count(tmp_path, n, ending):
    rows = "".join(f"new{k},2023-03-0{k + 1},\nBUS{k},2023-03-05,2023-03-06\n" for k in range(n))
    register = "".join(f"bus{k},bus,2023-01-01\n" for k in range(n))
    files = {
        "log.csv": "asset,failed_at,restored_at\n" + rows,
        "fleet.csv": "asset,asset_type,in_service_at\n" + register,
    }
    said = " ".join(message for (message,) in core(tmp_path, files).rows("select message from meta.notices"))
    for noun in ("asset", "spelling", "outage"):
        assert f" {n} {noun}{ending} " in said
    assert not re.search(r"\b1 [a-z]+s\b|\(s\)", said)


@pytest.fixture(scope="module")
def untidy(tmp_path_factory):
    files = {
        "fleet.csv": "asset,asset_type,site\nrunner,crane,North\nrunner,crane,South\n",
        "log.csv": """
            asset,asset_type,subsystem,component,failed_at
            idle,bus,traction,bearings,2023-01-11
            idle,bus,steering,bearings,2023-01-21
            idle,bus,,bearings,2023-01-31
            read once,tram,traction,bearings,2023-01-12
            read once,tram,,bearings,2023-01-13
            unmeasured,van,,bearings,2023-01-14
            runner,hoist,,,2023-01-15
        """,
        "hours.csv": "asset,date,amount\nidle,2023-01-01,0\nrunner,2023-01-01,900\n",
        "meters.csv": "asset,date,meter\nread once,2023-01-20,1000\n",
        "km.csv": "asset,date,amount\nrunner,2023-01-01,5\n",
        "lives.csv": "asset_type,age\nvan,7\n",
    }
    kinds = {"fleet": "assets", "log": "failures", "hours": "usage", "meters": "usage"}
    toml = "".join(source(kind, f"{name}.csv") for name, kind in kinds.items())
    toml += source("usage", "km.csv", 'unit = "km"') + source("lifetimes", "lives.csv", 'unit = "km"')
    with grains_checked():
        return core(tmp_path_factory.mktemp("untidy"), files, toml)


@pytest.mark.parametrize(
    ("code", "subjects"), [("usage_too_sparse", ["bus", "tram"]), ("ambiguous_components", ["bus"])]
)
def test_a_notice_is_about_the_types_that_it_applies_to(untidy, code, subjects):
    assert untidy.one("select list(subject order by subject) from meta.notices where code = ?", code) == subjects


@pytest.mark.parametrize(
    ("code", "text"),
    [
        ("repeated_assets", "differing rows for 1 asset, such as runner."),
        ("unregistered_assets", "3 assets that the register lacks, such as idle, read once, unmeasured."),
        ("conflicting_types", "1 failure with another type than the asset has, as on runner."),
        ("usage_impossible", "over 24 hours a day for 1 asset, such as runner."),
        ("usage_in_other_units", "ages are in hours and the usage in km is not used."),
        ("lifetimes_in_other_units", "1 row in another unit than the group, which is counted in hours."),
    ],
)
def test_a_notice_says_what_was_found(untidy, code, text):
    assert text in notice(untidy, code)


def test_a_notice_made_in_sql_can_be_translated(untidy):
    encoded = untidy.one("select encoded from meta.messages where message = ?", notice(untidy, "unregistered_assets"))
    assert Message.decode(encoded).render("ru").startswith("В реестре нет 3 объектов, например idle, read once,")


def test_messages_that_differ_only_in_what_their_text_omits_are_one_notice(tmp_path):
    built = build(tmp_path, until="staging")
    for last in "xy":
        message = Message("row_numbers_as_ids", files=[*"abcde", last])
        built.connection.execute("insert into raw.notices (message) values (?)", [message.encode()])
    build_layer(built.connection, "core")
    assert "a, b, c, d, e and 1 more" in notice(built, "row_numbers_as_ids")
