import pytest

from tests.projects import build

LOG = """
    asset,asset_type,failed_at,restored_at,cause,delay_minutes,stops_asset
    A,point,2023-12-31 22:00,2024-01-01 01:00,frost,600,true
    A,point,2024-01-10 00:00,2024-01-10 10:00,frost,30,true
    A,point,2024-01-10 08:00,2024-01-10 12:00,wear,0,true
    B,point,2024-01-11 00:00,2024-01-11 01:00,wear,0,true
    B,point,2024-01-12 00:00,2024-01-14 00:00,wear,6,false
    C,signal,2024-01-13 00:00,2024-01-13 03:00,theft,120,true
    C,signal,2024-01-14 00:00,2024-01-14 03:00,,,true
"""


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return build(
        tmp_path_factory.mktemp("causes"),
        {"failures.csv": LOG},
        "observed_from = 2024-01-01",
        analyses=["maintenance.causes", "indicators"],
    )


def test_causes_are_ranked_three_ways_as_worked_by_hand(built):
    columns = "cause, failures, failures_rank, downtime_hours, downtime_rank, round(delay_hours, 6), delay_rank"
    assert built.rows(f"select {columns} from mart.causes") == [
        ("wear", 3, 1, 3, 2, 0.1, 3),
        ("frost", 1, 2, 11, 1, 0.5, 2),
        ("theft", 1, 2, 3, 2, 2, 1),
        (None, 1, None, 3, None, None, None),
    ]


def test_a_types_causes_add_up_to_its_indicators(built):
    sums = "select asset_type, sum(failures), sum(downtime_hours) from mart.{} group by all order by all"
    assert built.rows(sums.format("group_causes")) == [("point", 4, 14), ("signal", 2, 6)]
    assert built.rows(sums.format("group_indicators")) == [("point", 4, 14), ("signal", 2, 6)]
    assert built.one("select failures_share from mart.group_causes where cause = 'wear'") == 0.75


def test_a_log_without_restoration_times_ranks_no_downtime(tmp_path):
    built = build(
        tmp_path, {"failures.csv": "asset,failed_at,cause\nA,2024-01-01 10:00,wear\n"}, analyses=["maintenance.causes"]
    )
    assert built.one("select failures_rank, downtime_hours, downtime_rank from mart.causes") == (1, None, None)
