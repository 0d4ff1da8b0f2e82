"""`railrel check`: prints the result of a dry run."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any

from flows.console import echo, progress_display
from pipeline.dry_run import DryRun, dry_run
from pipeline.outcome import counted

_ROW_STATUSES = ("loaded", "filtered", "duplicate", "rejected")
_MOST_SUBJECTS = 100
_MOST_PER_SETTING = 25
_LISTS = {"rejected": "Rejected rows", "ignored": "Ignored values", "filtered": "Rows that are not records"}


def check(folder: str) -> int:
    with progress_display() as progress:
        result = dry_run(folder, progress)
    echo("\n".join(_files(result)) or "There are no files in the inbox or the store.")
    sections = {
        "Decisions (set the key in railrel.toml to override one)": list(_decisions(result)),
        **{title: list(_left_out(result, name)) for name, title in _LISTS.items()},
        "Notices": list(_notices(result)),
    }
    for title, lines in sections.items():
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


def _decisions(result: DryRun) -> Iterator[str]:
    """Files with the same decisions are listed together, with the evidence of the first."""
    by_file: dict[str, list[dict[str, Any]]] = {}
    for each in result.decisions:
        by_file.setdefault(each["file"] or "All files", []).append(each)
    alike: dict[tuple[object, ...], list[str]] = {}
    for file, decisions in by_file.items():
        alike.setdefault(tuple((d["subject"], d["setting"], d["value"]) for d in decisions), []).append(file)
    for first, *others in alike.values():
        yield first + (f", and {counted(len(others), 'other file')} alike:" if others else ":")
        for setting, group in groupby(by_file[first], itemgetter("setting")):
            decisions = list(group)
            for each in decisions[:_MOST_PER_SETTING]:
                subject = "" if each["subject"] in (None, each["kind"]) else f" for {each['subject']}"
                evidence = "" if each["origin"] == "stated" else f" {each['evidence']}"
                yield f"  {setting} = {each['value']}{subject} ({each['origin']}).{evidence}"
            if len(decisions) > _MOST_PER_SETTING:
                yield f"  {setting}: {len(decisions) - _MOST_PER_SETTING:,} more, which a run lists in meta.decisions."


def _left_out(result: DryRun, name: str) -> Iterator[str]:
    for row in (row for row in result.left_out if row["list"] == name):
        place = ", ".join(filter(None, (row["file"], row["sheet"], f"row {row['row_number']}", row["column_name"])))
        cells = f', "{row["raw"][:60]}"' if name == "filtered" else ""
        others = f" (and {row['others']:,} more{' in this column' if row['column_name'] else ''})"
        yield f"{place}{cells}: {row['reason']}{others if row['others'] else ''}"


def _notices(result: DryRun) -> Iterator[str]:
    """A dry run leaves no `meta.notices` to look in, so every distinct message is listed under its code's title."""
    for group in result.notices:
        lines = [detail.line(_MOST_SUBJECTS) for detail in group.details]
        yield lines[0] if len(lines) == 1 else "\n    ".join([f"{group.heading()}:", *lines])
