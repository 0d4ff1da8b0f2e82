"""Which rows are one record, which export wins, and which spellings are one name."""

import random
from datetime import datetime, timedelta
from itertools import pairwise

import pytest

from tests.projects import build


def core(folder, files, toml=None):
    return build(folder, files, toml, until="core")


def test_the_export_with_the_newest_time_wins_whenever_it_was_loaded(tmp_path):
    later = "record_id,asset,failed_at,cause\nF7,a,2023-01-01 10:30,wear\nF8,a,2023-02-01 00:00,wear\n"
    core(tmp_path, {"a.csv": later}).close()
    built = core(tmp_path, {"b.csv": "record_id,asset,failed_at,cause\nF7,a,2023-01-01 10:00,unknown\n"})
    assert built.rows("select record_id, cause, source_file from core.failures") == [
        ("F7", "wear", "a.csv"),
        ("F8", "wear", "a.csv"),
    ]
    assert built.rows("select record_id, cause, fate from core.earlier_failures") == [("F7", "unknown", "revised")]


def test_of_two_exports_as_new_the_one_loaded_last_wins(tmp_path):
    core(tmp_path, {"z.csv": "asset,failed_at,cause\na,2023-01-01,unknown\n"}).close()
    built = core(tmp_path, {"a.csv": "asset,failed_at,cause\na,2023-01-01,wear\n"})
    assert built.rows("select cause from core.failures") == [("wear",)]


def test_rows_of_one_file_are_one_record_only_if_identical(tmp_path):
    log = "asset,failed_at,shift\n0505,2023-01-01,1\n0505,2023-01-01,1\n0505,2023-01-01,2\n"
    built = core(tmp_path, {"log.csv": log})
    assert built.rows("select asset, asset_type from core.failures") == [("0505", "unspecified")] * 2
    assert built.one("select rows_read, rows_loaded, rows_duplicate from meta.files") == (3, 2, 1)


def test_an_export_without_ids_revises_one_with_them(tmp_path):
    files = {
        "a.csv": "record_id,asset,failed_at\nF1,a,2023-01-01\n",
        "b.csv": "asset,failed_at\na,2023-01-01\na,2023-01-09\n",
    }
    assert core(tmp_path, files).one("select count(*) from core.failures") == 2


def test_running_row_numbers_are_no_ids(tmp_path):
    files = {
        "january.csv": "record_id,asset,failed_at\n1,a,2023-01-01\n2,b,2023-01-09\n",
        "february.csv": "record_id,asset,failed_at\n1,a,2023-02-01\n2,a,2023-02-09\n",
    }
    built = core(tmp_path, files)
    assert built.one("select count(*) from core.failures") == 4
    assert "row_numbers_as_ids" in built.notices()


def test_true_ids_may_count_from_one(tmp_path):
    files = {
        "a.csv": "record_id,asset,failed_at\n1,a,2023-01-01 10:00\n",
        "b.csv": "record_id,asset,failed_at\n1,a,2023-01-01 09:00\n2,a,2023-02-09 00:00\n",
    }
    assert core(tmp_path, files).one("select count(*) from core.failures") == 2


@pytest.mark.parametrize(("replaces", "days"), [("true", [1, 10, 30]), ("false", [1, 10, 20, 30])])
def test_replaces_period_withdraws_what_the_later_export_omits(tmp_path, replaces, days):
    files = {
        "a.csv": "asset,failed_at\na,2023-01-01\na,2023-01-10\na,2023-01-20\n",
        "b.csv": "asset,failed_at\na,2023-01-10\na,2023-01-30\n",
    }
    built = core(tmp_path, files, f'[[source]]\nkind = "failures"\npath = "inbox/*.csv"\nreplaces_period = {replaces}')
    assert [day for (day,) in built.rows("select day(failed_at) from core.failures order by 1")] == days


def test_a_record_that_a_later_export_reclassifies_is_withdrawn(tmp_path):
    files = {
        "a.csv": "asset,failed_at,kind\na,2023-01-01,fault\n",
        "b.csv": "asset,failed_at,kind\na,2023-01-01,planned\na,2023-01-30,fault\n",
    }
    built = core(tmp_path, files, '[[source]]\nkind = "failures"\npath = "inbox/*.csv"\nkeep = { kind = ["fault"] }')
    assert built.rows("select day(failed_at) from core.failures order by 1") == [(30,)]


def test_spellings_of_one_name_are_merged_and_listed(tmp_path):
    files = {
        "assets.csv": "asset,asset_type,site,in_service_at\nСП-1,Привод,Озёрная,2023-01-01\n"
        "4193,Привод,Озёрная,2023-01-01\n",
        "log.csv": """
            asset,failed_at,cause
            сп-1,2023-01-01,Износ
            CП-1,2023-01-02,износ
            СП - 1,2023-01-03,износ
            4193.0,2023-01-04,износ
        """,
    }
    built = core(tmp_path, files)
    assert built.rows("select asset, cause, count(*) from core.failures group by all order by 1") == [
        ("4193", "износ", 1),
        ("СП-1", "износ", 3),
    ]
    assert built.rows("select field, name, count(*) from meta.merged_names group by all order by 1") == [
        ("asset", "СП-1", 3),
        ("cause", "износ", 1),
    ]
    assert "unregistered_assets" not in built.notices()


def test_site_and_type_name_an_asset_and_find_it_in_the_register(tmp_path):
    files = {
        "assets.csv": """
            asset,site,asset_type,quantity,in_service_at
            north circuits,North,circuit,10,2023-01-01
            s1,South,signal,1,2023-01-01
            s2,South,signal,1,2023-01-01
        """,
        "log.csv": """
            site,asset_type,failed_at
            North,circuit,2023-01-01 12:00
            South,signal,2023-01-01 12:00
            West,point,2023-01-01 12:00
        """,
    }
    built = build(tmp_path, files)
    assert built.rows("select asset from core.failures order by 1") == [
        ("South / signal",),
        ("West / point",),
        ("north circuits",),
    ]
    assert built.rows("select asset_type, failures, exposure from mart.group_indicators order by 1") == [
        ("circuit", 1, 240),
        ("point", 1, 24),
        ("signal", 1, 48),
    ]
    assert built.rows("from core.lifetimes where asset_type = 'signal'") == [], "nobody knows which signal failed"


@pytest.mark.parametrize("slip", ["2013-03-05,2013-03-06", "2024-03-05,2024-03-06", "2023-03-05,2025-03-06"])
def test_one_mistyped_year_does_not_move_the_window(tmp_path, slip):
    log = "asset,failed_at,restored_at\n" + "".join(f"a,2023-03-{d:02},2023-03-{d:02}\n" for d in range(1, 29))
    built = core(tmp_path, {"log.csv": log, "tonight.csv": f"asset,failed_at,restored_at\nb,{slip}\n"})
    assert built.one("select observed_from::varchar, as_of::varchar from core.period") == ("2023-03-01", "2023-03-28")
    assert built.one("select file, row_number, reason like '%far outside%' from meta.rejected_rows") == (
        "tonight.csv", 2, True,
    )  # fmt: skip
    assert built.one("select rows_loaded, rows_rejected from meta.files where file = 'tonight.csv'") == (0, 1)
    cells = built.one("select raw from meta.rejected_rows").split(" | ")
    assert sorted(cell[:10] for cell in cells) == sorted(["b", *filter(None, slip.split(","))])


def test_a_sparse_log_and_a_stated_window_keep_their_far_dates(tmp_path):
    sparse = core(
        tmp_path / "sparse", {"log.csv": "asset,failed_at\na,2021-01-01\na,2021-01-05\na,2021-01-09\na,2023-06-01\n"}
    )
    assert sparse.one("select count(*) from core.failures") == 4
    log = "asset,failed_at\na,2020-05-01\n" + "".join(f"a,2023-03-{d:02}\n" for d in range(1, 29))
    stated = core(tmp_path / "stated", {"log.csv": log}, "observed_from = 2020-01-01")
    assert stated.one("select count(*) from core.failures") == 29


COMPARED = [
    "select * exclude (source_file, source_row, source_sha256) from core.failures",
    "from core.lifetimes",
    "from core.asset_totals",
    "from core.group_totals",
    "from core.groups",
]


@pytest.mark.parametrize("seed", range(3))
def test_any_split_into_overlapping_exports_in_any_order_gives_the_same_tables(tmp_path, seed):
    rng = random.Random(seed)
    header = "record_id,asset,component,failed_at,restored_at\n"
    rows = []
    for number, minute in enumerate(sorted(rng.sample(range(200_000), 80))):
        start = datetime(2023, 1, 1) + timedelta(minutes=minute)
        end = start + timedelta(minutes=rng.randrange(4000)) if rng.random() < 0.9 else ""
        asset, part = rng.choice(["A1", "a1", "B2", "C3"]), rng.choice(["x", "y", ""])
        rows.append(f"{f'F{number}' if seed else ''},{asset},{part},{start},{end}\n")
    cuts = [0, *sorted(rng.sample(range(1, 80), 3)), 80]
    exports = [rows[max(0, first - rng.randrange(15)) : last] for first, last in pairwise(cuts)]
    rng.shuffle(exports)
    whole = core(tmp_path / "whole", {"log.csv": header + "".join(rows)})
    for night, export in enumerate(exports):
        split = core(tmp_path / "split", {f"{night}.csv": header + "".join(export)})
        if night < len(exports) - 1:
            split.close()
    assert whole.one("select count(*) from core.failures") == 80
    for query in COMPARED:
        assert split.rows(f"{query} order by all") == whole.rows(f"{query} order by all")
