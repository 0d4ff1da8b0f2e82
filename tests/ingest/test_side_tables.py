import polars as pl
import pytest

from pipeline.project.side_tables import read_side_table, side_number
from tests.ingest.exports import xlsx


def test_a_table_of_parts_keeps_small_rates_and_leaves_out_title_and_total(tmp_path):
    rows = [["Перечень"], ["name", "count", "rate"], ["реле", 5, 1.25e-10], ["Итого", 5]]
    (path := tmp_path / "parts.xlsx").write_bytes(xlsx(rows))
    table = read_side_table(path)
    assert table.select("name", "source_row").rows() == [("реле", 3)]
    assert side_number(table["rate"]).to_list() == [1.25e-10]


def test_an_ambiguous_number_is_null():
    assert side_number(pl.Series(["1,234", "7"])).to_list() == [None, 7]
    assert side_number(pl.Series(["1,234", "0,5"])).to_list() == [1.234, 0.5]


@pytest.mark.parametrize(
    ("text", "cause"), [("a,b\nx,1\ny,1,5\nz,2\n", "row 3"), ("a,a\nx,y\n", "Two"), (None, "opened")]
)
def test_an_invalid_table_raises_with_its_name_and_cause(tmp_path, text, cause):
    if text:
        (tmp_path / "parts.csv").write_text(text)
    with pytest.raises(ValueError, match=rf"parts\.csv.*{cause}"):
        read_side_table(tmp_path / "parts.csv")
