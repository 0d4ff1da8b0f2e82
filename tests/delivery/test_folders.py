import random
import re
import unicodedata

from pipeline.divisions.folders import folder_names

AWKWARD = [
    *("", ".", "..", "../..", "/etc", "a/b", "a\\b", "a_b", "C:", "a:b", "a\0b", "a\nb", "*", "?", " a", "a.", ".git"),
    *("CON", "nul.txt", "com1", "LPT¹", "aux .x", "-rf", "no-division", "NO-DIVISION ", "Straße", "STRASSE", "ı", "i"),
    *("ШЧ-1", "Я" * 400, "Я" * 401, "\u202egpj.exe", "é", "e\u0301", "🚋"),
]


def test_any_names_get_distinct_folders_that_every_system_accepts():
    rng = random.Random(1)
    names = {*AWKWARD, *("".join(rng.choices("aA./\\ :ßсЯ\t", k=rng.randrange(1, 5))) for _ in range(500))}
    folders = folder_names(sorted(names), {})
    assert len({unicodedata.normalize("NFD", folder).casefold() for folder in folders.values()}) == len(names)
    for folder in folders.values():
        assert not re.search(r'[<>:"/\\|?*]|^[ .-]|[ .]$', folder)
        assert folder.isprintable()
        assert 0 < len(folder.encode()) < 130
        assert folder.split(".")[0].strip().upper() not in ("CON", "NUL", "AUX", "COM1", "LPT¹")


def test_an_ordinary_name_is_its_own_folder():
    names = ["North", "ШЧ-1", "Depot № 2 (east)"]
    assert folder_names([*names, ""], {}) == {name: name for name in names} | {"": "no-division"}


def test_a_folder_stays_with_its_division_whatever_comes_and_goes():
    first = folder_names(["Straße", "north", "a/b"], {})
    second = folder_names(["STRASSE", "Straße", "North", "a/b", "a\\b"], first)
    assert [second[name] for name in ("Straße", "North", "a/b")] == [first[name] for name in ("Straße", "north", "a/b")]
    assert folder_names(["STRASSE"], second) == {"STRASSE": second["STRASSE"]} != {"STRASSE": "STRASSE"}
