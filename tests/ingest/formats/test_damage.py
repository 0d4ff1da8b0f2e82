import bz2
import lzma
from unittest.mock import Mock

import pytest

from pipeline.ingest.formats import limits
from tests.ingest.exports import FIELDS, RECORDS, delimited, read, read_all, refusal

COMPRESSORS = pytest.mark.parametrize("compress", [lzma.compress, bz2.compress])


@COMPRESSORS
def test_xz_and_bzip2_are_read_and_a_cut_or_corrupt_one_is_damaged(compress):
    content = compress(delimited().encode("cp1251"))
    assert read(content)[FIELDS] == RECORDS
    assert "damaged" in refusal(content[:-9])
    assert "damaged" in refusal(content[:40] + bytes(9) + content[49:])


@COMPRESSORS
def test_xz_and_bzip2_have_the_limits_of_other_archives(compress, monkeypatch):
    monkeypatch.setattr(limits, "_RATIO_APPLIES_ABOVE_BYTES", 2**16)
    assert "300" in refusal(compress(b"a" * 2**18))
    assert "3" in refusal(compress(compress(compress(compress(delimited().encode())))))


@pytest.mark.parametrize("function", ["formats.delimited._common_width", "rows.classifier.stored_rows"])
@pytest.mark.parametrize("fault", [ValueError, OverflowError, NotImplementedError])
def test_a_fault_in_a_reader_is_not_blamed_on_the_file(function, fault, monkeypatch):
    monkeypatch.setattr(f"pipeline.ingest.{function}", Mock(side_effect=fault))
    with pytest.raises(fault):
        read_all(delimited())
