"""What the warehouse shows of an inbox with awkward names, rejected rows and refused files."""

from datetime import datetime

import pytest

from pipeline.notices import Message
from tests.ingest.exports import xlsx
from tests.projects import build

NAMES = ["Озёрная", "озерная ", "OЗЁPНАЯ", "4193", "4193.0", "x'); drop table t; --"]
LOG = "".join(f'"{name}",2021-03-{day}\n' for day, name in enumerate(NAMES, 10))
FILES = {
    "log.csv": f'asset,failed_at\n{LOG}4193,2012-03-14\n4193,2091-03-14\n4193,2201-03-14\n4193,"{{x}} ""y""\nz"\n',
    "register.xlsx": xlsx({"Парк": [["asset", "in_service_at"], ["4193", "2010"]]}),
    "scan.csv": b"%PDF",
    "wrong.csv": "asset,failed_at\nA,never\n",
}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The second night, so that every message has been through the cache. One entry names a text that is gone."""
    folder = tmp_path_factory.mktemp("loads")
    build(folder, FILES, until="load").close()
    [entry] = [path for path in folder.glob("store/cache/*/loads.json") if "format_unsupported" in path.read_text()]
    entry.write_text(entry.read_text().replace("format_unsupported", "text_of_another_version"))
    built = build(folder, until="core")
    yield built
    built.close()


def translated(built, query, language):
    rows = built.rows(f"select encoded from ({query}) as shown(message) left join meta.messages using (message)")
    return [Message.decode(encoded).render(language) for (encoded,) in rows]


def test_spellings_are_merged_and_date_outliers_are_left_out(built):
    assert built.rows("select count(*) from core.failures group by asset order by 1") == [(1,), (2,), (3,)]
    assert built.one("select min(failed_at) from core.failures") == datetime(2021, 3, 10)
    assert built.one("select count(*) from meta.merged_names") >= 2


def test_every_file_is_accounted_for(built):
    assert built.rows("select file, status, rows_read, rows_loaded, reason is null from meta.files order by 1") == [
        ("log.csv", "loaded", 10, 6, True),
        ("register.xlsx", "loaded", 1, 1, True),
        ("scan.csv", "refused", 0, 0, False),
        ("wrong.csv", "refused", 1, 0, False),
    ]


def test_rejected_rows_have_english_reasons_that_keep_the_users_text(built):
    far = "is far outside the rest of the log, which {}. Correct the year, or if it is right, set {} to include it."
    assert built.rows("select row_number, reason from meta.rejected_rows where file = 'log.csv' order by 1") == [
        (8, "2012-03-14 " + far.format("starts on 2021-03-10", "observed_from")),
        (9, "2091-03-14 " + far.format("ends on 2021-03-15", "as_of")),
        (10, 'failed_at "2201-03-14" is not a date or time that exists and can be read'),
        (11, 'failed_at "{x} "y"\nz" is not a date or time that exists and can be read'),
    ]


def test_notices_have_their_code_and_severity(built):
    notices = "select subject, code, severity from meta.notices where code in ('file_refused', 'year_only') order by 1"
    assert built.rows(notices) == [
        ("register.xlsx", "year_only", "warning"),
        ("scan.csv", "file_refused", "error"),
        ("wrong.csv", "file_refused", "error"),
    ]


@pytest.mark.parametrize(
    "query",
    [
        "select reason from meta.rejected_rows where file = 'wrong.csv'",
        "select reason from meta.files where file = 'wrong.csv'",
        "select message from meta.notices where subject = 'wrong.csv'",
    ],
)
def test_a_rejection_reason_is_translated_wherever_it_is_quoted(built, query):
    [text] = translated(built, query, "uk")
    assert "`failed_at` «never»: такої дати чи часу не існує" in text
