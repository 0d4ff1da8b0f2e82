import pickle
from datetime import date

import polars as pl
import pytest

from pipeline.notices import Message, MessageError, sentences
from pipeline.notices.expressions import message_expr, reason_from, rendered
from pipeline.notices.formatting import FORMATTERS

HOSTILE = '{name} "x"\n{"key": "sentences"} \\ #|'


@pytest.mark.parametrize(
    ("kind", "value", "spec", "language", "expected"),
    [
        ("count", 1, "# asset|# assets", "en", "1 asset"),
        ("count", 1200, "# asset|# assets", "en", "1,200 assets"),
        ("count", 21, "# отказ|# отказа|# отказов", "ru", "21 отказ"),
        ("count", 112, "# отказ|# отказа|# отказов", "ru", "112 отказов"),
        ("count", 1003, "# відмова|# відмови|# відмов", "uk", "1\u00a0003 відмови"),
        ("number", 1234567.8, "", "en", "1,234,570"),
        ("number", 0.125, ".1%", "ru", "12,5%"),
        ("date", date(2024, 3, 1), "", "uk", "01.03.2024"),
        ("names", list("aabcd"), "quoted 2", "en", '"a", "b" and 2 more'),
        ("names", list("abc"), "quoted 2", "ru", "«a», «b» и ещё 1"),
        ("term", "km", "", "ru", "км"),
        ("term", "furlongs", "", "ru", "furlongs"),
    ],
)
def test_parameters_follow_the_language(kind, value, spec, language, expected):
    assert FORMATTERS[kind](value, spec, language) == expected


def test_a_nested_message_is_translated_and_users_text_stays_text():
    outer = Message("name_not_in_data", level="subsystem", name=HOSTILE, advice=Message("did_you_mean", name="b"))
    assert Message.decode(outer.encode()).render("ru") == (
        f"В данных для этой группы не найдено: подсистема «{HOSTILE}». Возможно, имелось в виду «b»."
    )


def test_a_wrong_parameter_is_an_error():
    with pytest.raises(TypeError, match="did_you_mean takes"):
        Message("did_you_mean", names="b")


def test_sentences_are_told_once_and_survive_pickling():
    none = Message("nothing_to_choose")
    error = pickle.loads(pickle.dumps(MessageError(sentences(none, None, Message("did_you_mean", name="b"), none))))
    assert (str(error), sentences(None)) == ('There are none to choose from. Did you mean "b"?', None)


def test_a_frame_has_a_message_for_each_row():
    name = pl.col("name")
    reason = reason_from(
        (name != "", message_expr("did_you_mean", name=name)), (name == "b", Message("nothing_to_choose"))
    )
    assert rendered(pl.DataFrame({"name": [HOSTILE, "b", ""]}).select(reason).to_series()).to_list() == [
        f'Did you mean "{HOSTILE}"?',
        'Did you mean "b"? There are none to choose from.',
        None,
    ]
