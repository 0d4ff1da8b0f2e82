"""The registry is complete and consistent, and each of its texts is used."""

import re
from pathlib import Path
from string import Formatter

import pytest

from pipeline.notices import Message
from pipeline.notices.reference import reference_page
from pipeline.notices.registry import LANGUAGES, SEVERITIES, registry

ROOT = Path(__file__).parents[2]
SOURCE = "".join(
    path.read_text(encoding="utf-8")
    for folder, pattern in (("pipeline", "*.py"), ("flows", "*.py"), ("sql", "*.sql"))
    for path in (ROOT / folder).rglob(pattern)
)
VERBATIM = Message("verbatim", text="X")
SAMPLES = {"text": "X", "term": "km", "count": 5, "number": 0.5, "date": "2024-12-31", "names": ["X"]}
SAMPLES |= {"detail": "X", "message": VERBATIM, "messages": [VERBATIM]}


def sample(entry):
    return Message(entry.key, **{name: SAMPLES[kind] for name, kind in entry.parameters.items()})


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_text_uses_exactly_its_parameters_and_has_all_its_plural_forms(language):
    for key, entry in registry().items():
        fields = [(name, spec) for _, name, spec, _ in Formatter().parse(entry.templates[language]) if name]
        assert {name for name, _ in fields} == set(entry.parameters), key
        assert {spec.count("|") for _, spec in fields} <= {0, 1 if language == "en" else 2}, key
        assert Message.decode(sample(entry).encode()).render(language) == sample(entry).render(language) != ""


@pytest.mark.parametrize(("language", "foreign"), [("ru", "[іїєґ]"), ("uk", "[ыэъё]")])
def test_no_translation_holds_english_or_the_other_language(language, foreign):
    """Settings and commands stand in backticks, and are not translated."""
    for key, entry in registry().items():
        text = re.sub("`[^`]*`", "", f"{sample(entry).render(language)} {(entry.title or {}).get(language)}")
        assert not re.search(rf"\b[a-z]{{2,}} [a-z]{{2,}} [a-z]{{2,}}\b|{foreign}", text), key


def test_notices_alone_have_a_severity_and_a_title():
    for key, entry in registry().items():
        is_notice = entry.kind == "notice"
        assert (entry.severity in SEVERITIES, tuple(entry.title or ()) == LANGUAGES) == (is_notice, is_notice), key


def test_every_key_can_be_found_in_the_source():
    strings = set(re.findall(r"""(?=["']([\w.]+)["'])""", SOURCE))
    assert [key for key, entry in registry().items() if entry.kind != "term" and key not in strings] == []


def test_every_key_in_the_source_is_registered():
    assert set(re.findall(r"""\b(?:Message|message_expr)\(\s*"([\w.]+)"|\bmessage\(\s*'([\w.]+)'""", SOURCE)) <= {
        pair for key in registry() for pair in ((key, ""), ("", key))
    }


def test_the_manual_lists_the_current_codes():
    assert (ROOT / "docs" / "notices.md").read_text(encoding="utf-8") == reference_page(), "Run make docs."
