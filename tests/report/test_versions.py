"""New versions of files: which rows are still in use, and which rejections are resolved."""

from pipeline.report.summary import summarise
from tests.projects import build
from tests.report.pages import HEADER, PUMPS, WINDOW, monthly, page_of


def log(asset, year, months, *bad):
    return (
        HEADER + monthly(asset, "seal", "leak", year, months, 10, 2) + "".join(f"{asset},seal,leak,{b},\n" for b in bad)
    )


def test_a_corrected_row_is_no_longer_rejected_and_one_that_was_never_corrected_still_is(tmp_path):
    first = {
        "assets.csv": PUMPS + ",pump,North,2022-02-28\n",
        "lives.csv": "age\n10\n20\n-5\n",
        "corrected.csv": log("P1", 2022, range(1, 12), "2022-12-32 08:00"),
        "nightly.csv": log("P1", 2023, [1, 2, 3], "2023-02-30 08:00"),
        "growing.csv": log("P2", 2022, [1, 2, 3], "2022-02-31 08:00"),
        "rolling.csv": log("P2", 2023, [1, 2, 3], "2023-02-31 08:00"),
    }
    second = {
        "assets.csv": PUMPS + "P3,pump,North,2022-02-28\n",
        "lives.csv": "age\n10\n25\n5\n",
        "corrected.csv": log("P1", 2022, range(1, 13)),
        "nightly.csv": log("P1", 2023, [4, 5]),
        "growing.csv": log("P2", 2022, [1, 2, 3, 4], "2022-02-31 08:00"),
        "rolling.csv": log("P2", 2023, [2, 3, 4], "2023-02-31 08:00"),
    }
    build(tmp_path, first, WINDOW, until="load").close()
    built = build(tmp_path, second, analyses=[])
    page = page_of(built, tmp_path)
    assert f"6 files, {3 + 3 + 12 + 5 + 4 + 4} rows." in page.text("sound")
    assert "3 rows (9%) were rejected" in page.text("data")
    assert sorted(row["File"] for row in page.table("rejected")) == ["growing.csv", "nightly.csv", "rolling.csv"]
    replaced = [row["File"] for row in page.table("files") if "Replaced" in row.values()]
    assert sorted(replaced) == ["assets.csv", "corrected.csv", "growing.csv", "lives.csv"]
    assert summarise(built.connection, tmp_path, []).counts["rejected row"] == 3
    assert built.one("select count(*) from meta.rejected_rows") == 8
