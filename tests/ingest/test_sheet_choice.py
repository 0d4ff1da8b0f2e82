import pytest

from tests.ingest.exports import read, read_all, xlsx

HEADER = ["Vehicle", "Date", "Component"]
MAPPED = 'kind = "failures"\ncolumns = { asset = "Vehicle", failed_at = "Date" }'


def sheet(asset, header=HEADER):
    return [header, [asset, "2023-01-05", "door"]]


@pytest.mark.parametrize("source", [MAPPED, 'kind = "failures"'])
@pytest.mark.parametrize("header", [HEADER, [*HEADER, "Crew"]])
def test_a_word_in_a_sheets_name_does_not_drop_it(source, header):
    result = read(xlsx({"Depot 1": sheet("A"), "Maintenance depot": sheet("B", header)}), source)
    assert (result["asset"], list(result.notices)) == (["A", "B"], ["sheet_in_doubt"])
    assert result.notices["sheet_in_doubt"].startswith('Sheet "Maintenance depot": read as failures')


@pytest.mark.parametrize(
    "sheets",
    [
        {"Failures": sheet("A"), "Maintenance": sheet("B")},
        {"One": sheet("A"), "Two": [["Vehicle", "Date", "Odometer reading"], ["B", "2023-01-05", 5]]},
        {"2023": sheet("A"), "Inspections": sheet("B", ["Vehicle", "Date", "Inspector"])},
    ],
    ids=["by the names of both", "by its columns", "by its name and the columns it lacks"],
)
def test_a_sheet_of_another_kind_is_left_out_with_a_notice(sheets):
    result = read(xlsx(sheets), MAPPED)
    assert result["asset"] == ["A"]
    assert all(part in result.notices["sheet_not_read"] for part in (list(sheets)[1], "the source's sheet"))
    assert read(xlsx(sheets), f"{MAPPED}\nsheet = [1, 2]")["asset"] == ["A", "B"]


def test_a_sheet_that_another_source_reads_needs_no_notice():
    book = xlsx({"Log": sheet("A"), "Maintenance": sheet("B")})
    results = read_all(book, [MAPPED, 'kind = "maintenance"\nsheet = "Maintenance"'])
    assert [(result["asset"], result.notices) for result in results] == [(["A"], {}), (["B"], {})]


@pytest.mark.parametrize("is_listed", [True, False])
@pytest.mark.parametrize(
    ("kind", "first", "second"),
    [
        ("lifetimes", [["age", "failed"], [10, 1]], [["Run to end", "failed"], [30, 1], [40, 0]]),
        ("lifetimes", [["age"], [10]], [["Run to end"], [30], [40]]),
        ("assets", [["asset", "asset_type"], ["A", "Tatra"]], [["Thing", "asset_type"], ["B", "Tatra"]]),
    ],
)
def test_an_unread_sheet_without_dates_is_noticed(kind, first, second, is_listed):
    book = xlsx({"a": first, "b": second, "cover": [["Tests of 2023"]]})
    [notice] = read(book, f'kind = "{kind}"' if is_listed else None).load.notices
    assert (notice.code, str(notice)[:9]) == ("sheet_not_read", 'Sheet "b"')
