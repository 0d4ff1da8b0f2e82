"""Recognition by content: a table's kind and columns from its profiles, where whole headers do not settle them."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import TypeVar

from pipeline.ingest.formats.sheets import Sheet
from pipeline.ingest.layout import intervals
from pipeline.ingest.layout.headers import Header
from pipeline.ingest.layout.intervals import TimeColumn
from pipeline.ingest.layout.layouts import START_AND_END, UNSTATED, ColumnMatch, Guess, Layout
from pipeline.ingest.layout.name_columns import SUPPORTED, describe, find_site, rank_assets
from pipeline.ingest.layout.profiles import Profile, profile_table
from pipeline.ingest.layout.recognition import recognise
from pipeline.ingest.layout.row_kinds import find_row_kinds, find_states, is_record_status
from pipeline.ingest.layout.usage import resolve_usage
from pipeline.notices import Message
from pipeline.schema.concepts import header_words, value_class
from pipeline.schema.record_kinds import COLUMNS
from pipeline.schema.vocabulary import EXACT, MAYBE, SURE, ZONES, keys_by_word, kinds_named_in, multiplier_in

# What a match of the whole header adds to a column's score.
_HEADER_BONUS = {EXACT: 20.0, SURE: 2.0, MAYBE: 0.5}
# A candidate within this much of the best is a plausible other reading.
_MARGIN = 1.0
_DOWNTIMES = ("downtime_hours", "downtime_minutes")

Candidate = TypeVar("Candidate", Profile, TimeColumn)


class TableContent:
    """The profiles of one table, and the layouts that they suggest. `known` are the keys of other files' assets."""

    def __init__(self, sheet: Sheet, header: Header, file_name: str) -> None:
        self.sheet, self.header, self.file_name = sheet, header, file_name
        self.profiles = profile_table(sheet, header)
        self.columns = list(self.profiles.values())
        self.times = intervals.time_columns(self.columns)
        self.starts = intervals.rank_starts(self.times)
        names = (sheet.name or "", header.title, file_name.rsplit("/", 1)[-1])
        self.named_kinds = next(filter(None, map(kinds_named_in, names)), set[str]())

    def kind(self, known: Collection[str]) -> tuple[str, Guess] | None:
        """The likeliest of the kinds that content can tell apart."""
        if self.is_register(known):
            is_joined = rank_assets(self.columns, known, repeats=False)[0][1].overlap(known) >= 0.5
            return "assets", Guess(Message("lists_logged_assets" if is_joined else "lists_assets_once"), is_joined)
        if not self.starts:
            return None
        if self.speaks_of_failures():
            return "failures", Guess(Message("speaks_of_failures"))
        is_work = "maintenance" in self.named_kinds
        start = self.starts[0][1]
        has_length = self._ends(start) or any(
            intervals.is_duration(one) and one.says("duration") for one in self.columns
        )
        if not (is_work or has_length or start.says("work", "start", "record")) and self._use_column():
            return "usage", Guess(Message("dated_use"))
        return "maintenance" if is_work else "failures", Guess(Message("dated_records"), is_supported=False)

    def is_register(self, known: Collection[str]) -> bool:
        """Each asset is listed once, and no date is that of an event."""
        events = [time for _, time in self.starts if not time.says("planned", "clerical")]
        is_log = any(time.says("failure", "work") or (time.is_precise and self._ends(time)) for time in events)
        listed, logged = (rank_assets(self.columns, known, repeats) for repeats in (False, True))
        if is_log or not listed or ("failures" in self.named_kinds and events):
            return False
        score, asset = listed[0]
        if logged and logged[0][1].uniqueness < 0.9 and logged[0][0] >= max(SUPPORTED, score - 1):
            return False
        is_named = "assets" in self.named_kinds or any(time.says("commissioning") for time in self.times)
        return asset.overlap(known) >= 0.5 or (is_named and score >= SUPPORTED)

    def speaks_of_failures(self) -> bool:
        """A column that counts failures belongs to a summary, whose rows are no failures."""
        named = [one for one in self.columns if one.says("failure")]
        if any(
            one.shape == "integer" and one.concepts - {"id", "measure"} == {"failure"} and _counts(one) for one in named
        ):
            return False
        return bool("failures" in self.named_kinds or named or self.has_corrective_work() or find_states(self.columns))

    def has_corrective_work(self) -> bool:
        kinds = find_row_kinds(self.columns)
        return any(value_class(value) == "failure" for each in kinds for value in each.profile.counts)

    def layout(self, kind: str, known: Collection[str], constants: dict[str, str]) -> Layout:
        """The columns that whole headers give, corrected and completed by content."""
        layout = recognise(self.sheet, self.header, kind, constants)
        by_header = dict(layout.columns)
        layout.ambiguities, layout.notices = [], []
        if kind != "assets":
            self._place_times(layout, by_header)
        if "asset" not in constants:
            self._place_asset(layout, by_header, known)
        self._place_others(layout, constants)
        if kind == "usage":
            self._place_use(layout)
            resolve_usage(layout, self.file_name, constants)
        return layout

    def _place_times(self, layout: Layout, by_header: dict[str, ColumnMatch]) -> None:
        first, last = START_AND_END.get(layout.kind, ("date", ""))
        starts = _with_bonus(self.starts, by_header.get(first))
        if not starts or (_is_exact(by_header.get(first)) and starts[0][1].positions != by_header[first].positions):
            return
        start = starts[0][1]
        rivals = [time for score, time in starts[1:] if score > starts[0][0] - _MARGIN and not time.has_dates_of(start)]
        _place(layout, first, _time_match(start), Guess(Message("first_precise_time"), True, _matches(rivals)))
        if not last or _is_exact(by_header.get(last)):
            return
        ends = _with_bonus(self._ends(start), by_header.get(last))
        if ends:
            score, end = ends[0]
            rivals = [time for other, time in ends[1:] if other > score - _MARGIN]
            evidence = Message("agrees_with_duration" if self._agrees(start, end) else "follows_the_start")
            _place(layout, last, _time_match(end), Guess(evidence, score >= 2, _matches(rivals)))
        elif layout.kind == "failures" and layout.columns.keys().isdisjoint(_DOWNTIMES):
            self._place_duration(layout)

    def _ends(self, start: TimeColumn) -> list[tuple[float, TimeColumn]]:
        return intervals.rank_ends(start, self.times, self.columns)

    def _agrees(self, start: TimeColumn, end: TimeColumn) -> bool:
        return intervals.is_stated_length(start, end, self.columns)

    def _place_duration(self, layout: Layout) -> None:
        """Where no unit is named, whole numbers that are mostly large are taken for minutes."""
        durations = [one for one in self._free(layout) if intervals.is_duration(one)]
        if not durations or "restored_at" in layout.columns:
            return
        profile = max(
            durations, key=lambda one: (one.says("failure"), one.says("duration"), bool(intervals.duration_unit(one)))
        )
        unit = UNSTATED if profile.shape in ("clock", "duration") else intervals.duration_unit(profile)
        is_large = profile.shape == "integer" and (profile.numbers > 12).sum() > profile.numbers.count() / 2
        column = "downtime_minutes" if unit == "minutes" or (not unit and is_large) else "downtime_hours"
        match, evidence = ColumnMatch((profile.position,), MAYBE, unit), Message("named_a_duration")
        if profile.says("duration", "failure", "restoration", "edge"):
            _place(layout, column, match, Guess(evidence, is_supported=bool(unit)))
        elif unit in ("minutes", "seconds") and len(header_words(profile.name)) == 1:
            _place(layout, column, match, Guess(evidence, is_supported=False))
        else:  # only a unit is named, so it may be a delay or a time of work
            layout.guesses[column] = Guess(evidence, False, (match,))

    def _place_asset(self, layout: Layout, by_header: dict[str, ColumnMatch], known: Collection[str]) -> None:
        if _is_exact(by_header.get("asset")):
            return
        # Where nothing else names an asset or a site, an "Агрегат" is the asset and not its subsystem.
        is_unnamed = {"asset", "site"}.isdisjoint(by_header) and sum(
            one.says("equipment", "vehicle") for one in self.columns
        ) < 2
        open_to = ("asset", "subsystem", "component") if is_unnamed else ("asset",)
        named = {
            p
            for c, match in layout.columns.items()
            if c not in open_to and match.certainty < MAYBE
            for p in match.positions
        }
        free = [one for one in self.columns if one.position not in named or one.overlap(known) >= 0.5]
        free = [one for one in free if not any(one in time.parts or _is_year_of(one, time) for time in self.times)]
        ranked = _with_bonus(rank_assets(free, known, layout.kind != "assets", self.columns), by_header.get("asset"))
        if not ranked:
            return
        score, asset = ranked[0]
        site = self.profiles[layout.position("site")] if "site" in layout.columns else find_site(free)
        is_weak = score < SUPPORTED and "asset" not in by_header and layout.kind == "failures"
        if is_weak and site and (asset is site or score <= 1 or len(asset.distinct) <= len(site.distinct)):
            # The failures belong to their site, unless the user knows one of these for the asset.
            if others := [one for _, one in ranked if len(one.distinct) > len(site.distinct)]:
                layout.guesses["asset"] = Guess(Message("names_that_repeat"), False, _matches(others))
            return
        rivals = [one for other, one in ranked[1:] if other > score - _MARGIN or score < SUPPORTED]
        rivals = [one for one in rivals if not (one.determines(asset) and asset.determines(one))]
        evidence = Message("holds_known_assets" if asset.overlap(known) >= 0.5 else "names_that_repeat")
        guess = Guess(
            evidence, score >= SUPPORTED or asset.position in _positions(by_header.get("asset")), _matches(rivals)
        )
        _place(layout, "asset", ColumnMatch((asset.position,), MAYBE), guess)

    def _place_others(self, layout: Layout, constants: dict[str, str]) -> None:
        if layout.kind == "failures":
            self._drop_misfits(layout)
        asset = self.profiles[layout.position("asset")] if "asset" in layout.columns else None
        found: list[tuple[str | None, Profile]] = []
        if site := find_site(self._free(layout), asset):
            found.append(("site", site))
        for time in self.times if layout.kind == "assets" else ():
            is_end = time.says("retirement")
            if is_end or (time.says("commissioning") and not time.says("planned", "clerical")):
                found.append(("retired_at" if is_end else "in_service_at", time.parts[0]))
        if not layout.columns.keys().isdisjoint({"restored_at", *_DOWNTIMES}):
            found += [("is_closed", profile) for profile in self._free(layout) if is_record_status(profile)]
        for profile in self._free(layout):
            is_type = layout.kind == "assets" and profile.concepts == {"type"}
            found.append(("asset_type" if is_type else describe(profile), profile))
        for column, profile in found:
            is_open = column in COLUMNS[layout.kind] and column not in {*layout.columns, *constants}
            if column and is_open and profile.position not in layout.used():
                match = ColumnMatch((profile.position,), MAYBE, multiple=multiplier_in(profile.name))
                _place(layout, column, match, Guess(Message("header_words")))
        wider = next((column for column in ("division", "region") if column in layout.columns), None)
        if layout.kind == "failures" and wider and ("asset", "site") in layout.missing(constants):
            layout.columns["site"] = layout.columns.pop(wider)
            layout.guesses["site"] = Guess(Message("header_words"), is_supported=False)

    def _drop_misfits(self, layout: Layout) -> None:
        """A "location" that is mostly empty is a position on the asset. A "system" that is a number is a site."""
        for column, match in list(layout.columns.items()):
            profile = self.profiles[match.positions[0]]
            is_sparse_site = column == "site" and profile.filled < 0.5 and "asset" in layout.columns
            is_work_type = column == "asset_type" and any(map(value_class, profile.examples))
            is_repeated_id = column == "record_id" and profile.uniqueness < 0.5
            is_numbered = column == "subsystem" and profile.shape == "integer"
            if match.certainty != EXACT and (is_sparse_site or is_work_type or is_repeated_id or is_numbered):
                del layout.columns[column]

    def _use_column(self) -> Profile | None:
        numeric = (one for one in self.columns if one.shape in ("integer", "number") and one.filled > 0.8)
        return next((one for one in numeric if one.says("usage") and not one.says("id", "type", "name")), None)

    def _place_use(self, layout: Layout) -> None:
        if layout.columns.keys().isdisjoint({"use", "amount", "meter"}) and (profile := self._use_column()):
            units = (keys_by_word("units").get(word, "") for word in header_words(profile.name))
            unit = next((unit for unit in units if unit in ("hours", "km", "miles", "cycles")), "")
            layout.columns["use"] = ColumnMatch((profile.position,), MAYBE, unit, multiplier_in(profile.name))

    def _free(self, layout: Layout) -> list[Profile]:
        return [self.profiles[position] for position in layout.unused()]


def _place(layout: Layout, column: str, match: ColumnMatch, guess: Guess) -> None:
    """Takes the file's columns from any other use. Where the whole header agrees, there is nothing to guess."""
    if _positions(layout.columns.get(column)) == match.positions:
        if guess.rivals:
            layout.guesses[column] = replace(guess, is_supported=True)
        return
    for other, taken in list(layout.columns.items()):
        if other not in layout.guesses and taken.positions[-1] in match.positions:
            del layout.columns[other]
    layout.columns[column], layout.guesses[column] = match, guess


def _is_year_of(profile: Profile, time: TimeColumn) -> bool:
    return profile.shape == "year" and (profile.numbers == time.times.dt.year()).sum() > 0.7 * profile.numbers.count()


def _counts(profile: Profile) -> bool:
    return (
        "0" in profile.counts
        and not {"code", "kod", "код"} & set(header_words(profile.name))
        and len(profile.counts) > 2
    )


def _positions(match: ColumnMatch | None) -> tuple[int, ...]:
    return match.positions if match else ()


def _is_exact(match: ColumnMatch | None) -> bool:
    return match is not None and match.certainty == EXACT


def _with_bonus(ranked: Sequence[tuple[float, Candidate]], match: ColumnMatch | None) -> list[tuple[float, Candidate]]:
    scored = [
        (score + (_HEADER_BONUS[match.certainty] if match and one.positions[0] == match.positions[0] else 0), one)
        for score, one in ranked
    ]
    return sorted(scored, key=lambda pair: -pair[0])


def _time_match(time: TimeColumn) -> ColumnMatch:
    units = (keys_by_word("units").get(word, "") for part in time.parts for word in header_words(part.name)[-1:])
    return ColumnMatch(time.positions, MAYBE, next((unit for unit in units if unit in ZONES), ""))


def _matches(rivals: Sequence[Profile | TimeColumn]) -> tuple[ColumnMatch, ...]:
    return tuple(_time_match(one) if isinstance(one, TimeColumn) else ColumnMatch(one.positions) for one in rivals)
