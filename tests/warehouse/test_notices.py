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
