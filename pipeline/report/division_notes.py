"""What a division's documents say about their own scope, in place of the account of the files."""

from collections.abc import Iterator

from pipeline.report.results import Record
from pipeline.report.tones import Tone
from pipeline.report.translations import Translator


def division_notes(tr: Translator, division: Record) -> Iterator[tuple[str, Tone]]:
    if division["has_late_export"]:
        yield tr("division.late_export"), "watch"
    if division["has_unread_data"]:
        yield tr("division.unread_data"), "watch"
    yield tr(f"division.holds.{division['scope']}"), "plain"
    if division["has_visits"]:
        yield tr("division.visits"), "plain"
    yield tr("division.left_out"), "plain"
