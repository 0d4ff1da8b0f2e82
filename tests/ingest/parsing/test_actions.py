import polars as pl

from pipeline.ingest.parsing.actions import unclear_actions
from tests.ingest.exports import read

# The description, the row's component and, for a renewal, the standard action.
NOT_RENEWALS = [
    ("Замена масла", ""),
    ("Замена масла", "двигатель"),
    ("Замена реле", ""),
    ("Капремонт двигателя", ""),
    ("Replaced: brake pads", ""),
    ("Replacement not needed", ""),
    ("Replacement not needed", "motor"),
    ("Overhaul postponed", ""),
    ("Замена по графику отменена", "реле"),
    ("Замена КП", ""),
    ("Replace AC unit", ""),
    ("Капитальный ремонт ТД", ""),
    ("Замена на троллейбусе токоприемника", ""),
    ("Замена в редукторе масла", "редуктор"),
    ("Замена масла двигателя", "двигатель"),
    ("Replace pump oil", "pump"),
    ("Replace oil in pump", "pump"),
    ("Replacement due", "motor"),
    ("Replacement overdue", "motor"),
]
RENEWALS = [
    ("Замена", "", "replacement"),
    ("Плановая замена устройства", "", "replacement"),
    ("Замена на новый", "", "replacement"),
    ("Replacement due to wear", "", "replacement"),
    ("Replaced brushes", "brush", "replacement"),
    ("Замена фильтра", "Фильтр", "replacement"),
    ("Капитальный ремонт (КР-1)", "", "overhaul"),
    ("Overhaul of the unit", "", "overhaul"),
    ("Капитальный ремонт (заводской)", "", "overhaul"),
    ("Капитальный ремонт первого объёма", "", "overhaul"),
    ("Overhaul (mid-life)", "", "overhaul"),
    ("Replacement (worn out)", "", "replacement"),
    ("Замена в связи с износом", "", "replacement"),
    ("Капитальный ремонт в ТЧ-5", "", "overhaul"),
    ("Замена на исправный", "", "replacement"),
    ("Replaced when due", "pump", "replacement"),
    ("Replace bearing in oil pump", "bearing", "replacement"),
    ("Replace oil pump", "pump", "replacement"),
    ("Замена подшипника и смазки", "подшипник", "replacement"),
    ("Replaced as required", "relay", "replacement"),
    ("Замена реле (не держит якорь)", "реле", "replacement"),
]


def log(cases):
    rows = (f"A;14.03.2021 10:{minute:02};{part};{action}\n" for minute, (action, part, *_) in enumerate(cases))
    return "asset;done_at;component;action\n" + "".join(rows)


def test_work_on_an_unnamed_part_or_not_done_renews_nothing_and_gives_a_notice():
    descriptions = [action for action, _ in NOT_RENEWALS]
    result = read(log(NOT_RENEWALS))
    assert result["action"] == descriptions
    assert descriptions[0] in result.notices["action_unclear"]
    assert unclear_actions(pl.Series(descriptions)) == list(dict.fromkeys(descriptions))


def test_work_on_the_whole_asset_or_a_named_part_renews():
    result = read(log(RENEWALS))
    assert (result["action"], result.notices) == ([standard for *_, standard in RENEWALS], {})


def test_values_say_that_work_renews_the_asset():
    source = 'kind = "maintenance"\nvalues = { action = { "Замена реле" = "replacement" } }'
    assert read(log([("Замена реле", "")]), source)["action"] == ["replacement"]


def test_work_that_names_what_the_asset_is_called_renews_it():
    content = "asset;done_at;action\nРеле 12;14.03.2021;Замена реле НМ в шкафу\nНасос-1;14.03.2021;Капремонт насоса\n"
    assert read(f"{content}Насос-1;15.03.2021;Замена реле\n")["action"] == ["replacement", "overhaul", "Замена реле"]
