"""`railrel check`."""

from flows.console import say, showing_progress
from pipeline.dry_run import dry_run
from pipeline.outcome import counted, notice_line

_FATES = ("loaded", "filtered", "duplicate", "rejected")


def check(folder: str) -> int:
    with showing_progress() as progress:
        found = dry_run(folder, progress)
    shown: dict[str, dict[str, str]] = {}
    for file in found.files:
        name, kind = file["file"], file["kind"]
        if file["status"] != "loaded":
            say(f"{name}: {file['status']}. {file['reason']}")
            continue
        fates = ", ".join(f"{file[f'rows_{fate}']:,} {fate}" for fate in _FATES)
        say(f"{name}: {kind}, {counted(file['rows_read'], 'row')}: {fates}")
        columns = found.columns.get((name, kind), {})
        if columns and shown.get(kind) != columns:
            say(
                "  "
                + ", ".join(
                    column if column == header else f'{column} = "{header}"' for column, header in columns.items()
                )
            )
            shown[kind] = columns
    if not found.files:
        say("There are no files in the inbox or the store.")
    if found.rejected:
        say("\nRejected rows")
    for row in found.rejected:
        place = ", ".join(filter(None, (row["file"], row["sheet"], f"row {row['row_number']}", row["column_name"])))
        say(f"  {place}: {row['reason']}" + (f" (and {row['others']:,} more in this column)" if row["others"] else ""))
    if found.notices:
        say("\nNotices")
    for notice in found.notices:
        say(f"  {notice_line(notice)}")
    say("\nNothing was changed.")
    return found.exit_status
