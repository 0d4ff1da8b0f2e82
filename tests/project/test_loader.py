from datetime import date

import pytest

from pipeline.errors import ProjectError
from pipeline.project.loader import load_project


def load(folder, text):
    (folder / "railrel.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_project(folder)


SOURCE = '[[source]]\nkind = "failures"\npath = "inbox/a.csv"\n'


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('\ntimezon = "UTC"', ["line 2", '"timezon"', 'Did you mean "timezone"']),
        ('timezone = "Europe/Moskow"', ["line 1", 'Did you mean "Europe/Moscow"']),
        ('before_log = "orignal"', ["line 1", 'Did you mean "original"']),
        ('as_of = "yesterday"', ["line 1", "as_of", "today"]),
        ("max_open_days = -1", ["line 1", "max_open_days", "-1"]),
        ("observed_from = 2024-01-01\nas_of = 2023-01-01", ["before observed_from"]),
        (SOURCE + SOURCE + 'shet = "x"', ["line 7", "source 2", 'Did you mean "sheet"']),
        (SOURCE + '[source.columns]\nfailed_on = "x"', ["source 1", "failed_on", "failed_at"]),
        (SOURCE + 'language = "ru"', ["line 4", "Move it to the top"]),
        ('[[source]]\nkind = "failures"', ["line 1", '"path" is missing']),
        ('[source]\nkind = "failures"', ["line 1", "[[source]]"]),
        ('[[asset_type]]\nname = "bus"\ncomponent = ["a"]', ["line 3", 'asset_type "bus"', '"components"']),
        ('language = "ru"\ntimezone = UTC', ["not valid TOML", "line 2"]),
        ('\ntitle = "Депо"'.encode("cp1251"), ["line 2", "UTF-8"]),
    ],
)
def test_a_mistake_is_answered_with_its_place_and_remedy(tmp_path, text, expected):
    with pytest.raises(ProjectError) as raised:
        load(tmp_path, text)
    for words in ["railrel.toml", *expected]:
        assert words in str(raised.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_saved_by_notepad_is_read(tmp_path, encoding):
    project = load(tmp_path, 'title = "Депо"\r\nas_of = "2023-12-31"\r\n'.encode(encoding))
    assert (project.title, project.as_of) == ("Депо", date(2023, 12, 31))
