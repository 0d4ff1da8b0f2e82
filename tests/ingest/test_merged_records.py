import pytest

from tests.ingest.exports import read, xls, xlsx

HEADER = ["record_id", "asset", "failed_at", "repair_cost", "train"]
ONE = [HEADER, [501, "A", "2023-01-05 10:00", 900, "T1"], [*[None] * 4, "T2"], [*[None] * 4, "T3"]]
NEXT = [502, "B", "2023-01-06 10:00", 900, "T4"]


@pytest.mark.parametrize(
    "content",
    [
        lambda: xlsx([*ONE, NEXT], merges=["A2:A4", "B2:B4", "C2:C4", "D2:D4"]),
        lambda: xls([*ONE, NEXT], merges=[(1, 3, column, column) for column in range(4)]),
        lambda: (
            """<table><tr><th>record_id<th>asset<th>failed_at<th>repair_cost<th>train
            <tr><td rowspan=3>501<td rowspan=3>A<td rowspan=3>2023-01-05 10:00<td rowspan=3>900<td>T1<tr><td>T2
            <tr><td>T3<tr><td>502<td>B<td>2023-01-06 10:00<td>900<td>T4</table>"""
        ),
    ],
    ids=["xlsx", "xls", "html"],
)
def test_a_record_merged_down_several_rows_is_one_failure(content):
    result = read(content())
    assert (result["record_id", "repair_cost"], result.counts) == ([("501", 900), ("502", 900)], (2, 0, 2, 0))


def test_a_merged_record_is_kept_by_any_of_its_rows():
    book = xlsx(ONE, merges=["A2:A4", "B2:B4", "C2:C4", "D2:D4"])
    assert read(book, 'kind = "failures"\ndrop = { train = ["T1"] }')["record_id", "repair_cost"] == [("501", 900)]


def test_failures_that_share_only_a_merged_asset_and_date_stay_apart():
    rows = [["asset", "failed_at", "repair_cost", "crew"], ["A", "2023-01-05", 900, "X"], [None, None, 900, "Y"]]
    assert read(xlsx(rows, merges=["A2:A3", "B2:B3"]))["asset", "repair_cost"] == [("A", 900)] * 2


def test_a_cost_merged_over_different_failures_counts_once():
    rows = [["asset", "failed_at", "repair_cost", "component"], ["A", "2023-01-05", 900, "door"], [*[None] * 3, "step"]]
    result = read(xlsx(rows, merges=["A2:A3", "B2:B3", "C2:C3"]))
    assert result["component", "repair_cost"] == [("door", 900), ("step", None)]


def test_a_row_for_each_delayed_train_adds_to_one_failure():
    rows = [
        ["site", "failed_at", "train", "delay_minutes", "description"],
        ["North", "2023-01-05 08:00", 2101, 15, "no aspect,"],
        [None, None, 2103, 15, "lamp changed"],
        [None, None, 2105, 30, None],
        ["South", "2023-01-06 08:00", 2107, None, None],
    ]
    result = read(xlsx(rows, merges=["A2:A4", "B2:B4"]))
    assert result["site", "delay_hours", "description"] == [
        ("North", 1, "no aspect, lamp changed"),
        ("South", None, None),
    ]
    assert result.counts == (2, 0, 2, 0)
