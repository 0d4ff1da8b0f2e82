"""Which rows are one record, which export wins, and which spellings are one name."""

import random
from datetime import datetime, timedelta
from itertools import pairwise

import pytest

from tests.projects import build
from tests.warehouse.builds import core, earlier_night, grains_checked, notice, source


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    """Two nights of exports. Each case has its own assets."""
    folder = tmp_path_factory.mktemp("exports")
    first_night = {
        "plain/newer.csv": "record_id,asset,failed_at,cause\nF7,a,2023-01-01 10:30,wear\nF8,a,2023-02-01 00:00,wear\n",
        "plain/z.csv": "asset,failed_at,cause\ntie,2023-01-01,unknown\n",
    }
    files = {
        "plain/older.csv": "record_id,asset,failed_at,cause\nF7,a,2023-01-01 10:00,unknown\n",
        "plain/a.csv": "asset,failed_at,cause\ntie,2023-01-01,wear\n",
        "plain/shifts.csv": "asset,failed_at,shift\n0505,2023-01-01,1\n0505,2023-01-01,1\n0505,2023-01-01,2\n",
        "plain/with ids.csv": "record_id,asset,failed_at\nF1,mixed,2023-01-01\n",
        "plain/without ids.csv": "asset,failed_at\nmixed,2023-01-01\nmixed,2023-01-09\n",
        "plain/january.csv": "record_id,asset,failed_at\n1,numbered,2023-01-01\n2,other,2023-01-09\n",
        "plain/february.csv": "record_id,asset,failed_at\n1,numbered,2023-02-01\n2,numbered,2023-02-09\n",
        "filtered/1.csv": "asset,failed_at,kind\nfiltered,2023-01-01,fault\n",
        "filtered/2.csv": "asset,failed_at,kind\nfiltered,2023-01-01,planned\nfiltered,2023-01-30,fault\n",
    }
    for name in ("plain", "replacing"):
        files[f"{name}/1.csv"] = f"asset,failed_at\n{name},2023-01-01\n{name},2023-01-10\n{name},2023-01-20\n"
        files[f"{name}/2.csv"] = f"asset,failed_at\n{name},2023-01-10\n{name},2023-01-30\n"
    toml = source("failures", "plain/*") + source("failures", "replacing/*", "replaces_period = true")
    earlier_night(folder, first_night, toml + source("failures", "filtered/*", 'keep = { kind = ["fault"] }'))
    with grains_checked():
        return core(folder, files)


def failures(built, asset, columns):
    return built.rows(f"select {columns} from core.failures where asset = ? order by failed_at", asset)


def test_the_export_with_the_newest_time_wins_whenever_it_was_loaded(exports):
    assert failures(exports, "a", "record_id, cause, source_file") == [
        ("F7", "wear", "plain/newer.csv"),
        ("F8", "wear", "plain/newer.csv"),
    ]
    earlier = exports.rows("select record_id, cause, fate from core.earlier_failures where asset = 'a'")
    assert earlier == [("F7", "unknown", "revised")]


def test_of_two_exports_as_new_the_one_loaded_last_wins(exports):
    assert failures(exports, "tie", "cause") == [("wear",)]


def test_rows_of_one_file_are_one_record_only_if_identical(exports):
    assert failures(exports, "0505", "asset_type") == [("unspecified",)] * 2
    counts = exports.one("select rows_read, rows_loaded, rows_duplicate from meta.files where file like '%shifts%'")
    assert counts == (3, 2, 1)


@pytest.mark.parametrize(
    ("asset", "days"),
    [
        pytest.param("mixed", [1, 9], id="an export without ids revises one with them"),
        pytest.param("plain", [1, 10, 20, 30], id="what a later export omits still counts"),
        pytest.param("replacing", [1, 10, 30], id="replaces_period withdraws it"),
        pytest.param("filtered", [30], id="a record that a later export reclassifies is withdrawn"),
    ],
)
def test_a_later_export_revises_an_earlier_one(exports, asset, days):
    assert failures(exports, asset, "day(failed_at)") == [(day,) for day in days]


def test_a_withdrawn_record_is_kept_as_an_earlier_version(exports):
    earlier = exports.rows("select day(failed_at), fate from core.earlier_failures where asset = 'replacing'")
    assert earlier == [(20, "withdrawn")]


def test_running_row_numbers_are_no_ids(exports):
    assert exports.one("select count(*) from core.failures where asset in ('numbered', 'other')") == 4
    assert "plain/february.csv, plain/january.csv are row numbers" in notice(exports, "row_numbers_as_ids")


def test_true_ids_may_count_from_one(tmp_path):
    files = {
        "a.csv": "record_id,asset,failed_at\n1,a,2023-01-01 10:00\n",
        "b.csv": "record_id,asset,failed_at\n1,a,2023-01-01 09:00\n2,a,2023-02-09 00:00\n",
    }
    assert core(tmp_path, files).one("select count(*) from core.failures") == 2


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
    with grains_checked():
        built = build(tmp_path, files, analyses=["indicators"])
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


def test_mistyped_years_do_not_move_the_window(tmp_path):
    typos = ["2013-03-05,2013-03-06", "2024-03-05,2024-03-06", "2023-03-05,2025-03-06"]
    header = "asset,failed_at,restored_at\n"
    files = {
        "log.csv": header + "".join(f"a,2023-03-{d:02},2023-03-{d:02}\n" for d in range(1, 29)),
        "tonight.csv": header + "".join(f"b,{dates}\n" for dates in typos),
    }
    with grains_checked():
        built = core(tmp_path, files)
    assert built.one("select observed_from::varchar, as_of::varchar from core.period") == ("2023-03-01", "2023-03-28")
    assert built.one("select rows_loaded, rows_rejected from meta.files where file = 'tonight.csv'") == (1, 2)
    assert built.one("select outage from core.failures where asset = 'b'") == "unknown"
    assert "end_outliers" in built.notices()
    rejected = built.rows("select file, row_number, reason, raw from meta.rejected_rows order by row_number")
    for number, (dates, (file, row, reason, raw)) in enumerate(zip(typos[:2], rejected, strict=True), start=2):
        assert (file, row) == ("tonight.csv", number) and "far outside" in reason
        assert sorted(cell[:10] for cell in raw.split(" | ")) == sorted(["b", *dates.split(",")])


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


def random_log(seed):
    """The rows of a log, with ids unless the seed is 0, and four overlapping exports of them in random order."""
    rng = random.Random(seed)
    rows = []
    for number, minute in enumerate(sorted(rng.sample(range(200_000), 80))):
        start = datetime(2023, 1, 1) + timedelta(minutes=minute)
        end = start + timedelta(minutes=rng.randrange(4000)) if rng.random() < 0.9 else ""
        asset, part = rng.choice(["A1", "a1", "B2", "C3"]), rng.choice(["x", "y", ""])
        rows.append(f"{f'F{seed}-{number}' if seed else ''},{asset}-{seed},{part},{start},{end}\n")
    cuts = [0, *sorted(rng.sample(range(1, 80), 3)), 80]
    exports = [rows[max(0, first - rng.randrange(15)) : last] for first, last in pairwise(cuts)]
    rng.shuffle(exports)
    return rows, exports


def test_any_split_into_overlapping_exports_in_any_order_gives_the_same_tables(tmp_path):
    header = "record_id,asset,component,failed_at,restored_at\n"
    logs = {seed: random_log(seed) for seed in range(3)}
    whole = core(tmp_path / "whole", {f"{seed}.csv": header + "".join(rows) for seed, (rows, _) in logs.items()})
    for night in range(4):
        files = {f"{seed}-{night}.csv": header + "".join(exports[night]) for seed, (_, exports) in logs.items()}
        earlier_night(tmp_path / "split", files)
    with grains_checked():
        split = core(tmp_path / "split")
    assert whole.one("select count(*) from core.failures") == 3 * 80
    for query in COMPARED:
        assert split.rows(f"{query} order by all") == whole.rows(f"{query} order by all")
