import pytest

from tests.ingest.exports import read, read_all

FAILURES = "asset,failed_at,restored_at,repair_cost,trains_delayed,is_dangerous", "A,2021-03-14,,,,"
LIVES = "age,entry_age,age_upper,failed", "5,,,1"


@pytest.mark.parametrize(
    ("table", "row", "column", "reason"),
    [
        (("asset,site,failed_at", "A,,2021-03-14"), ",то же,2021-03-14", "site", "the row above"),
        (("asset,done_at,component", "A,2021-03-14,relay"), "B,2021-03-14,то же", "component", "the row above"),
        (LIVES, "5,,,maybe", "failed", "neither yes nor no"),
        (FAILURES, ",2021-03-14,,,,", "asset", "missing"),
        (FAILURES, "Point machine at the north end,,,,,", "failed_at", "missing"),
        (FAILURES, "1.23457E+11,2021-03-14,,,,", "asset", "rounded by a spreadsheet"),
        (FAILURES, "то же,2021-03-14,,,,", "asset", "the row above"),
        (("asset,quantity", "A,1"), "B,0", "quantity", "at least 1"),
        (("asset,date,amount", "A,2021-03-14,1"), "B,2021-03-14,-1", "amount", "is negative"),
        (("site,entered_at,left_at", "A,2021-03-14,2021-03-14"), "B,2021-03-14,", "left_at", "missing"),
        (LIVES, "5,6,,1", "entry_age", "above"),
        (LIVES, "5,,4,1", "age_upper", "below"),
        (LIVES, "5,,7,0", "age_upper", "censored life"),
    ],
)
def test_an_impossible_row_is_rejected_with_its_place_and_reason(table, row, column, reason):
    result = read("\n".join([*table, "", row, ""]))
    [(number, name, text)] = result.rejected
    assert (number, name, result.counts) == (4, column, (1, 0, 0, 1))
    assert reason in text


@pytest.mark.parametrize(
    ("table", "row", "column", "reason"),
    [
        (FAILURES, "B,2021-03-14 10:00,2021-03-14 09:00,,,", "restored_at", 'is before failed_at "2021-03-14 10:00"'),
        (FAILURES, "B,2021-03-14,,-5,,", "repair_cost", "is negative"),
        (FAILURES, "B,2021-03-14,,,1.6,", "trains_delayed", "not a whole number"),
        (FAILURES, "B,2021-03-14,,,,maybe", "is_dangerous", "neither yes nor no"),
        (FAILURES, "B,2021-03-14,soon,,,", "restored_at", "not a date"),
        (FAILURES, "B,03.2021,2021-03-14,,,", "restored_at", "only to the month"),
        (("record_id,asset,failed_at", "1,A,2021-03-14"), "1.23457E+11,B,2021-03-14", "record_id", "rounded"),
        (("asset,in_service_at", "A,2021-03-14"), "B,long ago", "in_service_at", "not a date"),
        (("asset,date,amount,meter", "A,2021-03-14,1,1"), "B,2021-03-14,5,-1", "meter", "is negative"),
    ],
)
def test_an_unusable_optional_cell_costs_only_its_value(table, row, column, reason):
    result = read("\n".join([*table, "", row, ""]))
    [(number, name, text)] = result.ignored
    assert (number, name, result.counts, result["asset", column][1]) == (4, column, (2, 0, 0, 0), ("B", None))
    assert reason in text
    assert reason in result.notices["values_ignored"]


@pytest.mark.parametrize("word", ["NA", "N/A", "n.a.", "None", "NULL", "NaN", "#N/A", "н/д"])
def test_na_and_its_kin_are_empty_also_in_joined_columns(word):
    source = """
        kind = "failures"
        columns = { asset = "a", failed_at = ["d", "t"], component = ["p", "q"], cause = "p", description = "p" }
    """
    result = read(f"a,d,t,p,q\nA,2021-03-14,{word},{word},relay\n", source)
    assert result["component", "cause", "description"] == [("relay", None, None)]


def test_values_can_make_na_a_name():
    content = "asset,site,failed_at\nA,NA,2021-03-14\n"
    assert read(content).decided("values") == [('{"site": {"NA": ""}}', "default")]
    assert read(content, 'kind = "failures"\nvalues = { site = { NA = "America" } }')["site"] == ["America"]


def test_a_duplicate_is_found_whatever_else_its_batch_holds():
    rows = [f"A{number},2021-03-14,{'x' * 200},\n" for number in range(3000)]
    stray_cells = ["B,2021-03-14,short,one\n", "B,2021-03-14,short,two\n"]
    assert read("".join(["asset,failed_at,cause,\n", *rows, *stray_cells, rows[0]])).counts == (3002, 0, 1, 0)


@pytest.mark.parametrize(
    "content",
    [
        "asset,failed_at\nA,2021-03-14\nTotal 2,2021-03-15\n",
        "asset,failed_at\nA 1,2021-03-14\nSignature 5,2021-03-15\n",
        "site,failed_at,cause\nA,2021-03-14 10:00,wear\nСума,2021-03-15 11:30,wear\n",
        "asset,asset_type\nA,pump\nTotal 2,pump\n",
        "asset,date,amount\nA,2021-03-14,5\nTotal 2,2021-03-14,5\n",
    ],
)
def test_a_record_whose_name_looks_like_a_total_is_kept(content):
    assert read(content).counts == (2, 0, 0, 0)


def test_only_rows_identical_in_every_column_are_one_record():
    content = "asset,failed_at,crew\nA,2021-03-14,1\nA,2021-03-14,2\nA,2021-03-14,1\n"
    assert read(content).counts == (2, 0, 1, 0)


def test_a_duplicate_is_found_across_batches():
    rows = "".join(f"A{number},2021-03-14\n" for number in range(20_000))
    assert read(f"asset,failed_at\n{rows}{rows}").counts == (20_000, 0, 20_000, 0)


def test_lives_are_never_merged():
    assert read("age\n5\n5\n")["age", "failed", "count"] == [(5, True, 1)] * 2


def test_a_file_that_is_mostly_rejected_is_refused():
    [result] = read_all("asset,failed_at\nA,2021-03-14\nB,x\nC,y\n")
    assert (result.load.status, result.counts) == ("refused", (0, 0, 0, 3))
    assert "row 3" in str(result.load.reason)


def test_a_header_alone_is_an_empty_export():
    assert read("Устройство;Начало отказа\n").counts == (0, 0, 0, 0)


@pytest.mark.parametrize(
    ("row", "is_record"),
    [
        ("Total loss of power,B,2023-01-32 10:00", True),
        ("Total loss of power,B,", True),
        ("Total loss of power,,2023-01-05", True),
        ("Total,4193,2023-01-32", True),
        ("Signature mismatch,B,2023-01-32", True),
        ("Total failures,,12", False),
        ("Total failures,12,", False),
        ("Итого,B,12", False),
        ("Итого за день,,05.01.2023", False),
        (",,2023-01-05 Total", False),
    ],
)
def test_an_invalid_record_that_starts_like_a_total_is_rejected(row, is_record):
    counts = read(f"cause,asset,failed_at\nwear,A,2023-01-05 10:00\n{row}\n").counts
    assert counts == ((1, 0, 0, 1) if is_record else (1, 1, 0, 0))


def test_an_invalid_life_that_starts_like_a_total_is_rejected():
    assert read("component,age,failed\nrelay,5,1\nTotal counter,-5,1\nTotal hours,500,17\n").counts == (1, 1, 0, 1)
