"""Opening an xls file in a subprocess first, to see whether calamine survives it.

Calamine trusts the sizes that the file states. One damaged byte can make it allocate gigabytes and abort, and that
must not end the run. Run as a script, this module takes the file on standard input and prints what it finds.
"""

import io
import json
import subprocess
import sys

_MAX_MEMORY_BYTES = 1536 * 2**20
_TIMEOUT_SECONDS = 120

Ranges = dict[str, list[list[list[int]]]]


def probe_xls(content: bytes) -> tuple[Ranges, int] | None:
    """The corners of each sheet's merged cells, and the widest sheet's columns. None if calamine crashes or hangs."""
    try:
        child = subprocess.run(
            [sys.executable, "-P", __file__], input=content, capture_output=True, timeout=_TIMEOUT_SECONDS
        )
    except subprocess.TimeoutExpired:
        return None
    return None if child.returncode else tuple(json.loads(child.stdout))


def merged_ranges(content: bytes, tabs: list[str] | None = None) -> Ranges:
    """The corners of the merged cells by sheet, for xls, xlsx or ods."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    tabs = tabs or [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    return {
        tab: [[list(first), list(last)] for first, last in book.get_sheet_by_name(tab).merged_cell_ranges or ()]
        for tab in tabs
    }


def _main() -> None:
    import fastexcel
    from python_calamine import CalamineWorkbook

    if sys.platform == "linux":
        import resource
        import signal

        signal.alarm(_TIMEOUT_SECONDS)  # in case the run is killed while calamine hangs
        if not 0 <= resource.getrlimit(resource.RLIMIT_DATA)[0] < _MAX_MEMORY_BYTES:
            resource.setrlimit(resource.RLIMIT_DATA, (_MAX_MEMORY_BYTES, _MAX_MEMORY_BYTES))
    content = sys.stdin.buffer.read()
    fastexcel.read_excel(content)  # opening an xls file reads all its sheets
    ranges, book = merged_ranges(content), CalamineWorkbook.from_filelike(io.BytesIO(content))
    width = max((end[1] + 1 for tab in ranges if (end := book.get_sheet_by_name(tab).end)), default=0)
    print(json.dumps([ranges, width]))


if __name__ == "__main__":
    _main()
