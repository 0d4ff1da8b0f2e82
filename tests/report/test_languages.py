"""The Russian and Ukrainian report and workbook hold no English sentence, while the warehouse keeps its English."""

import re

import openpyxl
import pytest

from pipeline.catalogue import all_tables
from pipeline.report.workbook.document import write_workbook
from tests.planning.builds import publish_tables
from tests.planning.worked_example import section
from tests.projects import build
from tests.report.pages import page_of

# Every name is Cyrillic, so that any English in the documents is railrel's own.
LOG = "asset,component,cause,failed_at,restored_at,is_dangerous\n" + "".join(
    f"Н{n % 3},{('вал', 'Вал ', 'диск')[n % 3]},износ,{2022 + n // 12}-{n % 12 + 1:02}-10 08:00,"
    f"{2022 + n // 12}-{n % 12 + 1:02}-10 10:00,{n == 23}\n"
    for n in range(24)
)
LOG += "".join(f"Н1,вал,износ,2023-12-{day} 08:00,,false\n" for day in range(5, 31))
BAD_ROWS = """Н1,вал,,2023-02-30 08:00,,false
Н1,вал,,2023-03-02 08:00,2023-03-01 08:00,false
Н1,вал,,,,false
,вал,,2023-03-03 08:00,,false
Н1,вал,,2023-03-04 08:00,,может
Н1,вал,,2023-03-05 08:00,,false,лишнее,поле
Н1,вал,,1900-03-05 08:00,,false
то же,вал,,2023-03-07 08:00,,false
Н1,вал,,10.03.2023 08:00-09:30,,false
Итого,,,,,
Чужой,вал,,2023-03-06 08:00,,false
Н2,вал,,2021-03-06 08:00,,false
"""
FILES = {
    "парк.csv": "asset,asset_type,site,in_service_at\nН0,насос,Юг,2015-01-01\nН1,насос,Север,\nН2,насос,Юг,2022-06-01\n"
    "Н2,насос,Север,2022-06-01\nА1,автобус,Депо,2022-01-01\nА2,автобус,Депо,2022\nТ1,трамвай,Депо,2022-01-01\n",
    "журнал.csv": LOG + BAD_ROWS,
    "копия.csv": LOG + BAD_ROWS,
    "транспорт.csv": "asset,failed_at\nА1,2023-01-05\nА1,2023-07-05\nТ1,2023-02-09\n",
    "пробег.csv": "asset,date,odometer\nА1,2022-01-01,100\nА1,2022-06-01,9000\nА1,2022-07-01,10\nА1,2023-12-01,30000\n"
    "А1,2023-12-05,-4\n",
    "наработки.csv": "asset_type,age\nреле,10\nреле,20\nреле,-5\nреле,0\nреле,30\nреле,много\nреле,40\nреле,50\n",
    "работы.csv": "asset,performed_at,action\nН1,2023-01-20,нечто\n",
    "кодировка.csv": "asset,failed_at,cause\nН0,2023-03-14,обрыв\n".encode("koi8-r"),
    "пусто.csv": b"",
    "книга.xlsx": b"PK\x03\x04 1",
    "письмо.pdf": b"%PDF-1.4 1",
    "цвета.csv": "цвет,вкус\nсиний,кислый\n",
    "даты.csv": "asset,failed_at\nН1,01/02/2023\nН1,03/04/2023\n",
    "мусор.csv": "asset,failed_at\nН1,2023-01-01\nН1,когда-то\nН1,потом\nН1,вчера\n",
    "обрыв.json": '[{"asset": ',
}
MEASURE = 'measure = [{ name = "ремонт", failure_rate_factor = 0.9, capital_cost = 1000 }]'
TOML = f"""
observed_from = 2022-01-01
as_of = 2023-12-31
life.factors = ["цвет"]
spares.lead_times = {{ "нет" = 5 }}

[[system]]
name = "привод"
structure = "series(а, б)"
blocks = {{ "а" = {{ reliability = 0.8 }}, "б" = {{ asset_type = "нет" }}, "в" = {{ reliability = 0.7 }} }}

[[system]]
name = "тормоз"
structure = "parallel(а, б)"
blocks = {{ "а" = {{ reliability = 0.8 }}, "б" = {{ reliability = 0.7 }} }}

[[assembly]]
name = "плата"
parts = [{{ name = "диод", rate = 1e-7 }}]

[[policy]]
name = "замена"
life = {{ asset_type = "насос", component = "нет" }}
interval = 300

[[policy]]
name = "осмотр"
life = {{ law = "exponential", rate = 0.01 }}
interval = 5

{section("Узел", "", trains_per_hour=60)}
{section("Мост", MEASURE, min_availability=0.99999)}
{section("Юг", MEASURE, delay_cost_per_train_hour=None, max_damage_per_failure=1)}
[[section]]
site = "Тупик"

[[fleet]]
site = "Север"
required = 1
[[fleet]]
site = "Нигде"

[[action]]
name = "ремонт"
done_on = 2023-01-01
site = "Юг"
[[action]]
name = "смазка"
done_on = 2023-01-01
asset_type = "автобус"
measure = "нет"
[[action]]
name = "чистка"
done_on = 2023-01-01
assets = ["нет"]
"""
ENGLISH = re.compile(r"\b[A-Za-z]+[,:]? [a-z]{2,}\b")
# Commands, and the names of settings and tables.
NOT_TRANSLATED = re.compile(r"`[^`]*`|railrel [a-z]+|\w+(?:[_.]\w+)+")


def english_in(texts):
    return sorted({text for text in texts if ENGLISH.search(NOT_TRANSLATED.sub("_", text))})


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("troubled")
    publish_tables(folder, FILES, TOML, "2022-12-31", approve_years=[2023])  # only an approved plan raises alerts
    return build(folder)


def test_the_project_has_many_kinds_of_message_and_the_warehouse_keeps_them_in_english(troubled):
    assert len(troubled.notices()) >= 20
    assert troubled.one("select count(distinct reason) from meta.rejected_rows") >= 8
    assert troubled.one("select count(distinct reason) from meta.files where status = 'refused'") >= 6
    assert troubled.one("select count(distinct kind) from mart.alerts") >= 3
    messages = troubled.frame("from meta.messages")["message"]
    assert english_in(messages) == sorted(messages)


def test_every_reason_in_the_warehouse_can_be_translated(troubled):
    for table in all_tables():
        for column in table.columns:
            if column.is_message or column.name == "reason":
                texts = f"select {column.name} as message from {table.name} where message is not null"
                assert troubled.rows(f"from ({texts}) anti join meta.messages using (message)") == [], table.name


@pytest.mark.parametrize("language", ["ru", "uk"])
def test_the_page_holds_no_english_sentence(troubled, tmp_path, language):
    page = page_of(troubled, tmp_path, language)
    assert len(page.table("rejected")) >= 8 and len(page.table("notices")) >= 20
    assert english_in(page.root.xpath("//body//text()[not(parent::script)] | //@aria-label | //@placeholder")) == []


@pytest.mark.parametrize(("language", "heading"), [("ru", "Примечание"), ("uk", "Примітка")])
def test_the_workbook_has_its_notes_and_no_english_sentence(troubled, tmp_path, language, heading):
    write_workbook(troubled.connection, troubled.project.model_copy(update={"language": language}), tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    texts = [value for sheet in book for row in sheet.values for value in row if isinstance(value, str)]
    assert heading in texts
    assert english_in([*texts, *book.sheetnames]) == []


def test_a_notice_of_several_types_is_one_finding_and_one_row(troubled, tmp_path):
    assert troubled.one("select count(*) from meta.notices where code = 'no_restoration_times'") == 3
    page, types = page_of(troubled, tmp_path), "unspecified, автобус, трамвай"
    rows = [row["About"] for row in page.table("notices") if row["Code"] == "no_restoration_times"]
    findings = [text for text in page.texts("//*[@id='data']/p") if "no restoration times" in text]
    assert (rows, [f"({types})" in text for text in findings]) == ([types], [True])
