import io
from functools import partial

import pytest

from pipeline.ingest.formats.archives import Member
from pipeline.ingest.formats.encodings import detect_encoding
from tests.ingest.exports import FIELDS, RECORDS, delimited, read, read_all, refusal

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1251", "cp866", "koi8-r"]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_the_encoding_is_detected(encoding):
    result = read(delimited(end="\r\n").encode(encoding))
    assert (result[FIELDS], result.notices) == (RECORDS, {})


def test_big_endian_utf16_with_a_bom_is_read():
    assert read(("\ufeff" + delimited("\t")).encode("utf-16-be"))[FIELDS] == RECORDS


@pytest.mark.parametrize(
    ("text", "encodings"),
    [
        *(
            (text, ["cp1251", "cp866", "koi8-r"])
            for text in ("износ", "Обрыв", "Северная", "РЕЛЬСОВАЯ ЦЕПЬ", "ЭКСГАУСТЕР", "щётки", "Южный парк")
        ),
        *(
            (text, ["cp1251"])
            for text in ("ШЧ-1", "СП-6М", "№ 5", "під'їзд", "Київ", "реле НМШ", "ТЭП70", "Cтaнция Oзёpнaя")
        ),
        *((text, ["cp1252"]) for text in ("Café", "Müller", "Dépôt à côté", "São João", "5 °C – 8 °C", "Straße")),
    ],
)
def test_one_word_is_enough_to_detect_the_code_page(text, encodings):
    for encoding in encodings:
        content = f"asset,failed_at,cause\nA,2021-03-14,{text}\n".encode(encoding)
        detected, _ = detect_encoding(Member(None, len(content), partial(io.BytesIO, content)), None)
        assert content.decode(detected.value) == content.decode(encoding), encoding


def test_western_european_text_is_read():
    assert read("asset,failed_at,cause\nA,2021-03-14,Dépôt\n".encode("cp1252"))["cause"] == ["Dépôt"]


@pytest.mark.parametrize("text", ["реле", "реле НМШ"])
def test_an_uncertain_code_page_gives_a_notice(text):
    assert "encoding_guessed" in read(f"asset,failed_at,cause\nA,2021-03-14,{text}\n".encode("koi8-r")).notices


def test_the_code_page_is_detected_when_the_first_non_ascii_byte_comes_late():
    rows = "".join(f"A{number},2021-03-14,wear\n" for number in range(20_000))
    assert read(f"asset,failed_at,cause\n{rows}B,2021-03-14,износ\n".encode("cp1251"))["cause"][-1] == "износ"


@pytest.mark.parametrize(
    ("text", "encoding"), [("轴承磨损严重", "gbk"), ("ベアリング摩耗", "cp932"), ("베어링 마모", "cp949")]
)
def test_another_script_needs_its_encoding_stated(text, encoding):
    content = f"asset,failed_at,cause\nA,2021-03-14,{text}\n".encode(encoding)
    [unstated] = read_all(content)
    assert "encoding" in str(unstated.load.reason or unstated.notices["encoding_guessed"])
    assert read(content, f'kind = "failures"\nencoding = "{encoding}"')["cause"] == [text]


def test_mixed_encodings_are_refused_at_their_line():
    assert "Line 4" in refusal(delimited().encode() + "А;01.05.2021;1;ток\n".encode("cp1251"))


def test_a_file_resaved_as_utf8_overrides_the_configured_code_page():
    assert read(delimited(), 'kind = "failures"\nencoding = "cp1251"')[FIELDS] == RECORDS


@pytest.mark.parametrize(
    ("name", "encoding", "stray"),
    [
        ("A", "ascii", b"\xfe"),
        ("Стрелка", "utf-8", b"\xd0"),
        ("Стрелка", "utf-8", b"\xff\xfe\xfd"),
        ("Стрелка", "cp1251", b"\x98"),
    ],
)
def test_a_few_stray_bytes_get_a_notice_and_cost_no_row(name, encoding, stray):
    rows = b"".join(f"{name} {n},2021-03-14,LEAK".encode(encoding) + stray * (n > 2) + b" SEALED\n" for n in range(9))
    result = read(b"asset,failed_at,description\n" + rows)
    assert result["asset"] == [f"{name} {n}" for n in range(9)]
    assert {"stray_bytes", "encoding_guessed"} & set(result.notices)


def test_names_that_differ_only_in_a_stray_byte_stay_apart():
    result = read(delimited().encode() + b"\xc41;01.05.2021;1;x\n\xd61;01.05.2021;1;x\n")
    assert result["asset"][2:] == ["Ä1", "Ö1"]
    assert "2 lines have bytes that are not utf-8; the first is line 4" in result.notices["stray_bytes"]
