from pathlib import Path

from pipeline.notices import Message
from pipeline.notices.grouping import group_notices
from pipeline.outcome import Outcome, notice_lines

COUNTS = {"failure": 0, "asset": 0, "system": 0, "rejected row": 0, "alert": 0}


def row(subject, message, code="document_failed"):
    return {"code": code, "severity": "error", "subject": subject, "message": str(message), "encoded": message.encode()}


def text(subject, words, code="own"):
    return row(subject, Message("verbatim", text=words), code)


def failed(name, error="E"):
    return row(name, Message("document_failed.part", name=name, error=error))


def test_one_message_is_told_once_with_its_subjects_even_if_one_is_a_word_of_it():
    rows = [text(subject, "The log is short.") for subject in ("log", "b", "c", "d", "unspecified", "e", "f")]
    assert notice_lines(rows) == {"log, b, c, d, unspecified and 2 more: The log is short.": 7}


def test_messages_that_differ_only_in_naming_their_subjects_are_one():
    assert list(notice_lines([failed("a"), failed("b"), failed("c")])) == [
        "The report lacks its part a. Please report this fault: E The same applies to b, c."
    ]


def test_a_subject_is_found_in_a_nested_message_and_in_text_that_looks_encoded():
    def nested(name):
        advice = Message("did_you_mean", name=name)
        return row(name, Message("name_not_in_data", level="site", name='{"key": broken', advice=advice))

    [group] = group_notices([nested("a"), nested("b")])
    assert [detail.subjects for detail in group.details] == [["a", "b"]]


def test_different_messages_of_one_code_are_kept_apart_under_its_title():
    rows = [failed("a", "E"), failed("b", "F"), failed("c", "E")]
    [group] = group_notices(rows)
    assert [detail.subjects for detail in group.details] == [["a", "c"], ["b"]]
    assert group.title("uk") == "Не вдалося записати документ"
    assert next(iter(notice_lines(rows))).startswith("A document could not be written (a, c, b). For example: The")


def test_a_notice_without_a_named_subject_is_its_message_alone():
    assert list(notice_lines([text(None, "One.", "x"), text("unspecified", "Two.", "y")])) == ["One.", "Two."]


def test_the_console_counts_the_notices_that_its_lines_do_not_cover():
    rows = [text(subject, f"Text {code}.", code) for code in "pqrstuv" for subject in "abcde"]
    outcome = Outcome(Path(), counts=COUNTS | {"notice": 35}, notices=rows[:20], notice_lines=notice_lines(rows))
    assert outcome.data_lines()[-2:] == ["a, b, c, d, e: Text t.", "10 other notices: see meta.notices."]


def test_an_outcome_stored_without_notice_lines_still_shows_its_notices_and_refusals():
    stored = """{"as_of": null, "newest_failure": null, "counts": {"rejected row": 0, "notice": 2},
        "refused": {"a.csv": "It is empty.", "b.csv": "It is empty."},
        "notices": [{"code": "x", "severity": "info", "subject": "bus", "message": "Short."},
                    {"code": "x", "severity": "info", "subject": "tram", "message": "Short."}]}"""
    assert Outcome.from_json(Path(), stored).data_lines() == ["Refused a.csv, b.csv: It is empty.", "bus, tram: Short."]
