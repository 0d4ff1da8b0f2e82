"""Opening an xls file in a subprocess first, to see whether calamine survives it.

Calamine trusts the sizes that the file states. One damaged byte can make it allocate gigabytes and abort, and that
must not end the run. Run as a script, this module takes the file on standard input and prints its merged cells.
"""

import io
import json
import subprocess
import sys

_MAX_MEMORY_BYTES = 1536 * 2**20
_TIMEOUT_SECONDS = 120

Ranges = dict[str, list[list[list[int]]]]


def probe_xls(content: bytes) -> Ranges | None:
    """The corners of each sheet's merged cells; None if calamine crashes or hangs on the file."""
    try:
        child = subprocess.run(
            [sys.executable, "-P", __file__], input=content, capture_output=True, timeout=_TIMEOUT_SECONDS
        )
    except subprocess.TimeoutExpired:
        return None
    return None if child.returncode else json.loads(child.stdout)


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

    if sys.platform == "linux":
        import resource
        import signal

        signal.alarm(_TIMEOUT_SECONDS)  # in case the run is killed while calamine hangs
        if not 0 <= resource.getrlimit(resource.RLIMIT_DATA)[0] < _MAX_MEMORY_BYTES:
            resource.setrlimit(resource.RLIMIT_DATA, (_MAX_MEMORY_BYTES, _MAX_MEMORY_BYTES))
    content = sys.stdin.buffer.read()
    fastexcel.read_excel(content)  # opening an xls file reads all its sheets
    print(json.dumps(merged_ranges(content)))


if __name__ == "__main__":
    _main()
