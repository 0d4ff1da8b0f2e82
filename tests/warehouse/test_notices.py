import re

import pytest

from tests.projects import build


@pytest.mark.parametrize(("n", "ending"), [(1, ""), (2, "s")])
def test_a_notice_reads_well_for_any_count(tmp_path, n, ending):
    rows = "".join(f"new{k},2023-03-0{k + 1},\nBUS{k},2023-03-05,2023-03-06\n" for k in range(n))
    register = "".join(f"bus{k},bus,2023-01-01\n" for k in range(n))
    files = {
        "log.csv": "asset,failed_at,restored_at\n" + rows,
        "fleet.csv": "asset,asset_type,in_service_at\n" + register,
    }
    said = " ".join(message for (message,) in build(tmp_path, files).rows("select message from meta.notices"))
    for noun in ("asset", "spelling", "outage"):
        assert f" {n} {noun}{ending} " in said
    assert not re.search(r"\b1 [a-z]+s\b|\(s\)", said)


def test_usage_that_shows_no_use_and_a_component_of_several_subsystems_are_noticed(tmp_path):
    files = {
        "log.csv": """
            asset,asset_type,subsystem,component,failed_at
            idle,bus,traction,bearings,2023-01-11
            idle,bus,steering,bearings,2023-01-21
            idle,bus,,bearings,2023-01-31
            read once,tram,traction,bearings,2023-01-12
            read once,tram,,bearings,2023-01-13
            unmeasured,van,,bearings,2023-01-14
        """,
        "hours.csv": "asset,date,amount\nidle,2023-01-01,0\n",
        "meters.csv": "asset,date,meter\nread once,2023-01-20,1000\n",
    }
    built = build(tmp_path, files)
    subjects = "select list(subject order by subject) from meta.notices where code = ?"
    assert built.one(subjects, "usage_too_sparse") == ["bus", "tram"]
    assert built.one(subjects, "ambiguous_components") == ["bus"]
