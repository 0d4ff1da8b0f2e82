"""The joins that docs/queries.md teaches neither repeat nor lose a row."""

import re
from pathlib import Path

import pytest

from tests.dashboards import network
from tests.projects import build

PAGE = (Path(__file__).parents[2] / "docs" / "queries.md").read_text(encoding="utf-8")
JOINS = re.findall(r"^### Joining.*?^```sql\n(.*?)^```", PAGE, re.M | re.S)


@pytest.mark.parametrize("name", ["signalling", "a site with no division"])
def test_the_joins_keep_every_failure_once(example, tmp_path, name):
    built = example(name) if name == "signalling" else build(tmp_path, network.FILES, network.SETTINGS)
    failures, dangerous = built.one(
        "select count(*), count(*) filter (is_dangerous) from core.failures where in_window"
    )
    by_month, by_group, by_asset = map(built.frame, JOINS)
    assert [each["failures"].sum() for each in (by_month, by_group, by_asset)] == [failures] * 3
    assert by_month["dangerous"].sum() == dangerous
    planned = built.one("select sum(allowed_failures) from mart.plan_progress where scope = 'whole'")
    assert by_month["planned"].sum() == pytest.approx(planned)
    assert by_group["next_30_days"].null_count() == by_asset["site_verdict"].null_count() == 0


def test_every_mart_to_start_with_is_in_a_join():
    marts = re.findall(r"^\| `(\w+)` \|", PAGE, re.M)
    assert len(marts) == 8
    assert set(marts) == set(re.findall(r"mart\.(\w+)", "".join(JOINS)))
