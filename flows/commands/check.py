"""`railrel check`: prints the result of a dry run."""

from collections.abc import Iterator

from flows.console import echo, progress_display
from pipeline.dry_run import DryRun, dry_run
from pipeline.outcome import counted

_ROW_STATUSES = ("loaded", "filtered", "duplicate", "rejected")
_MOST_SUBJECTS = 100


def check(folder: str) -> int:
    with progress_display() as progress:
        result = dry_run(folder, progress)
    echo("\n".join(_files(result)) or "There are no files in the inbox or the store.")
    for title, lines in (("Rejected rows", list(_rejected(result))), ("Notices", list(_notices(result)))):
        if lines:
            echo("\n  ".join([f"\n{title}", *lines]))
    echo("\nNothing was changed.")
    return result.exit_status


def _files(result: DryRun) -> Iterator[str]:
    """A column mapping is shown where it differs from the last of its kind, and a reason only the first time."""
    last_columns: dict[str, dict[str, str]] = {}
    first_with_reason: dict[str, str] = {}
    for file in result.files:
        name, kind, reason = file["file"], file["kind"], file["reason"]
        if file["status"] != "loaded":
            first = first_with_reason.setdefault(reason, name) if reason else name
            yield f"{name}: {file['status']}. {reason or '' if first == name else f'The same reason as for {first}.'}"
            continue
        counts = ", ".join(f"{file[f'rows_{status}']:,} {status}" for status in _ROW_STATUSES)
        yield f"{name}: {kind}, {counted(file['rows_read'], 'row')}: {counts}"
        if (columns := result.columns.get((name, kind))) and last_columns.get(kind) != columns:
            last_columns[kind] = columns
            yield "  " + ", ".join(key if key == header else f'{key} = "{header}"' for key, header in columns.items())


def _rejected(result: DryRun) -> Iterator[str]:
    for row in result.rejected:
        place = ", ".join(filter(None, (row["file"], row["sheet"], f"row {row['row_number']}", row["column_name"])))
        yield f"{place}: {row['reason']}" + (f" (and {row['others']:,} more in this column)" if row["others"] else "")


def _notices(result: DryRun) -> Iterator[str]:
    """A dry run leaves no `meta.notices` to look in, so every distinct message is listed under its code's title."""
    for group in result.notices:
        lines = [detail.line(_MOST_SUBJECTS) for detail in group.details]
        yield lines[0] if len(lines) == 1 else "\n    ".join([f"{group.heading()}:", *lines])
