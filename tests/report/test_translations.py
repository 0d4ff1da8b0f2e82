from string import Formatter
from typing import get_args

import pytest

from pipeline.project.settings import Project
from pipeline.report.translations import Translator, phrases
from pipeline.resources import shipped

LANGUAGES = get_args(Project.model_fields["language"].annotation)
FILES = sorted(path.stem for path in (shipped("data") / "translations").glob("*.toml"))


@pytest.mark.parametrize("file", FILES)
def test_every_phrase_has_each_language_with_the_same_placeholders(file):
    for key, phrase in phrases(file).items():
        assert sorted(phrase) == sorted(LANGUAGES), key
        places = {frozenset(name for _, name, _, _ in Formatter().parse(text) if name) for text in phrase.values()}
        assert len(places) == 1, key


def test_a_code_gets_its_label_and_an_unknown_one_is_unchanged():
    tr = Translator("uk")
    assert tr.label("planning.verdict", "on_plan") == "За планом"
    assert tr.label("planning.verdict", "other") == "other"
    assert tr.label("planning.verdict", None) == ""


def test_numbers_follow_the_language():
    assert Translator("en").number(1234567.891, 1) == "1,234,567.9"
    assert Translator("ru").number(1234567.891, 1) == "1\u00a0234\u00a0567,9"
