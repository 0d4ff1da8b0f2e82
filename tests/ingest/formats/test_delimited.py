import csv
import io
import random

import pytest

from pipeline.ingest.formats import delimited as delimited_text
from pipeline.ingest.formats.delimited import parse_if_clean
from pipeline.ingest.formats.opening import open_sheets
from tests.ingest.exports import FIELDS, RECORDS, delimited, read, refusal


@pytest.mark.parametrize("separator", [",", ";", "\t", "|"])
def test_any_usual_separator_and_line_ending(separator, tmp_path):
    assert read(delimited(separator).encode())[FIELDS] == RECORDS
    heads = []
    for end in ("\n", "\r\n", "\r"):
        (path := tmp_path / "export.csv").write_bytes(delimited(separator, end).encode())
        heads += [sheet.head for sheet in open_sheets(path)]
    assert heads == [heads[0]] * 3


def test_a_sep_line_names_the_separator_and_counts_as_a_row():
    result = read("sep=^\n" + delimited("^"))
    assert result[FIELDS] == RECORDS
    assert result["source_row"] == [3, 4]


def test_a_single_column_may_have_decimal_commas():
    assert read("age\n1,5\n20,25\n")["age"] == [1.5, 20.25]


def test_quotes_that_enclose_nothing_are_text():
    content = 'asset;failed_at;description\nA;14.03.2021;труба 3" течёт\nB;15.03.2021;"Луч" отказал\nC;16.03.2021;\n'
    assert read(content)["description"] == ['труба 3" течёт', '"Луч" отказал', None]


def test_an_unclosed_quote_does_not_swallow_the_rows_after_it():
    content = 'asset,failed_at,description\nA,2021-03-14,"worn\nB,2021-03-15,ok\nC,2021-03-16,"bent, cracked"\n'
    assert read(content)["asset"] == ["A", "B", "C"]


def test_two_stray_quotes_that_pair_up_do_not_swallow_the_rows_between():
    content = 'asset,failed_at,description\nA,2021-03-14,"worn\nB,2021-03-15,ok\nC,2021-03-16,pipe 3"\nD,2021-03-17,\n'
    assert "quote in row 2" in refusal(content)


def test_an_extra_separator_rejects_only_its_row():
    result = read("asset,failed_at,downtime_hours,cause\nA,2021-03-14,1,5,wear\nB,2021-03-14,2,wear\nC,2021-03-15,3,\n")
    assert result["asset"] == ["B", "C"]
    assert "5 cells and the header 4" in result.rejected[0][2]


def test_unquoted_decimal_commas_in_every_row_are_refused():
    assert "cells" in refusal("asset,date,amount\nA,2021-03-14,1,5\nB,2021-03-14,2,25\n")


def test_a_truncated_last_row_is_rejected():
    result = read("asset,failed_at,cause\nA,2021-03-14 10:00,wear\nB,2021-03-14 11:00,wear\nC,2021-03-1")
    assert [(row, reason) for row, _, reason in result.rejected] == [(4, "the file ends in the middle of this row")]


@pytest.mark.parametrize("seed", range(6))
def test_what_the_csv_module_writes_is_read_back_across_block_edges(seed, monkeypatch):
    monkeypatch.setattr(delimited_text, "FIRST_BLOCK_BYTES", 701)
    monkeypatch.setattr(delimited_text, "BLOCK_BYTES", 1009)
    rng = random.Random(seed)
    notes = ["я" + "".join(rng.choices('ab ёж,;"\n\t|', k=rng.randrange(30))) + "z" for _ in range(150)]
    writer = csv.writer(text := io.StringIO(), delimiter=",;\t"[seed % 3], quoting=seed % 2)
    writer.writerows(
        [("asset", "description", "failed_at"), *((n, note, "2021-03-14") for n, note in enumerate(notes))]
    )
    result = read(text.getvalue().encode(["utf-8", "utf-16"][seed % 2]))
    assert result["description"] == notes
    assert result["source_row"] == list(range(2, 152))


def test_the_fast_path_declines_text_that_cleaning_would_change():
    odd = [chr(code) for code in range(0x10000) if chr(code).isspace() or (code < 32 and code != 10)]
    for cell in [f"{letter}я" for letter in [*odd, *"\x7f\xad\u200b\ufeff", "и\u0306", "_x000D_", ";", '"']] + ["я "]:
        text = f"a;b\nc;{cell}\n".encode()
        assert parse_if_clean(text, ";") is None, ascii(cell)
    text = "a;№ 5\n;«я»\n"
    assert parse_if_clean(text.encode(), ";").select("1", "2").rows() == [("a", "№ 5"), (None, "«я»")]


def test_semicolons_that_a_spreadsheet_added_to_each_line_are_dropped():
    assert read(b"failed_at,asset;;\r\n2021-03-14,A;;\r\n")["asset"] == ["A"]


@pytest.mark.parametrize("first", ["\t\t", ";;", "x^;;"])
def test_a_first_line_of_empty_cells_keeps_the_row_numbers(first):
    rows = [["asset", "failed_at", "cause"], ["A", "2021-03-14", "wear"]]
    assert read(f"{first}\n{delimited(first[-1], rows=rows)}".encode())["source_row"] == [3]
