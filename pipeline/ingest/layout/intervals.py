"""Finding a record's start, end and duration among a table's columns."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from pipeline.ingest.layout.profiles import Profile
from pipeline.ingest.parsing.numbers import HOURS_IN, parse_durations
from pipeline.ingest.parsing.times import guess_times, join_date_and_time
from pipeline.schema.concepts import header_words
from pipeline.schema.vocabulary import keys_by_word

_ROLES = frozenset({"start", "end", "restoration", "reported", "planned", "clerical", "actual", "failure", "edge"})
_NO_EVENT = frozenset({"planned", "clerical", "commissioning", "retirement"})
_MOSTLY = 0.8
_FEW_VALUES = 12
# Alone in a header these number the day or the hour, where "Days" and "Hours" are lengths.
_PARTS_OF_A_TIME = frozenset(
    {"day", "hour", "hr", "minute", "second", "день", "сутки", "доба", "год", "година", "минута"}
)
# A stated duration may be rounded, or be off by this share.
_DURATION_TOLERANCE = 0.02


@dataclass(frozen=True, eq=False)
class TimeColumn:
    """A column of times, or a column of dates (or of years, months and days) with its column of times of day."""

    parts: tuple[Profile, ...]
    concepts: frozenset[str]

    @property
    def positions(self) -> tuple[int, ...]:
        return tuple(part.position for part in self.parts)

    @property
    def is_precise(self) -> bool:
        return self.parts[-1].shape == "moment" or len(self.parts) in (2, 4)

    @property
    def is_end(self) -> bool:
        return self.says("end", "restoration")

    def says(self, *concepts: str) -> bool:
        return not self.concepts.isdisjoint(concepts)

    def parse(self, texts: list[pl.Series]) -> pl.Series:
        clock = texts.pop() if len(texts) in (2, 4) else None
        days = pl.select(pl.concat_str(texts, separator=" ")).to_series()
        return guess_times(days if clock is None else join_date_and_time(days, clock))

    @cached_property
    def times(self) -> pl.Series:
        return self.parse([part.sample for part in self.parts])

    @property
    def filled(self) -> float:
        return self.times.count() / max(len(self.times), 1)

    def hours_after(self, start: "TimeColumn") -> pl.Series:
        """By whole days where either has no time of day, and past midnight where they share their date."""
        ends, starts = self.times, start.times
        if not (self.is_precise and start.is_precise):
            ends, starts = ends.dt.truncate("1d"), starts.dt.truncate("1d")
        hours = (ends - starts).dt.total_seconds() / 3600
        is_second = self.is_end or (self.positions > start.positions and not start.is_end)
        return hours % 24 if self.parts[0] is start.parts[0] and is_second else hours

    def follows(self, start: "TimeColumn") -> bool:
        hours = self.hours_after(start).drop_nulls()
        is_later = (hours > 0).any() or (self.is_end and not self.is_precise)
        return len(hours) > 0 and (hours >= 0).sum() >= _MOSTLY * len(hours) and is_later

    def has_dates_of(self, other: "TimeColumn") -> bool:
        same = self.times.dt.date() == other.times.dt.date()
        return same.count() > 0 and same.sum() >= 0.95 * same.count()


def time_columns(profiles: list[Profile]) -> list[TimeColumn]:
    """Each time of day is paired with the date whose header is most like its own, or else with the nearest."""
    dates = [TimeColumn((one,), one.concepts) for one in profiles if one.shape in ("day", "moment")]
    dates += _split_dates(profiles)
    days = [date for date in dates if not date.is_precise]
    paired, found = set(), []
    for clock in filter(_is_clock, profiles) if days else ():
        day = max(days, key=lambda day: _likeness(day, clock))
        concepts = clock.concepts | day.concepts
        if day in paired or (day.says("start") and clock.says("end", "restoration")):
            concepts = clock.concepts | (day.concepts - {"start", "reported"})
        found.append(TimeColumn((*day.parts, clock), concepts))
        paired.add(day)
    return sorted([*found, *(date for date in dates if date not in paired)], key=lambda time: time.positions)


def _split_dates(profiles: list[Profile]) -> Iterator[TimeColumn]:
    """A date written as a year, a month and a day in three columns."""
    names = ({"year", "год", "рік"}, {"month", "месяц", "місяць"}, {"day", "день", "число"})
    parts = [[one for one in profiles if listed & set(header_words(one.name))] for listed in names]
    for year, month, day in zip(*parts, strict=False):
        if year.shape == "year" and day.shape == "integer" and month.shape in ("integer", "label"):
            yield TimeColumn((year, month, day), year.concepts & day.concepts)


def _is_clock(profile: Profile) -> bool:
    if profile.says("duration", "delay", "labour") or _is_named_downtime(profile):
        return False
    is_loose = (
        profile.share(lambda cell: re.fullmatch(r"0[.,]\d{3,}|([01]?\d|2[0-3])[.-]?[0-5]\d|[0-2]\d([0-5]\d){2}", cell))
        > 0.9
    )
    return profile.shape == "clock" or (
        is_loose and profile.says("when") and profile.shape != "day" and not duration_unit(profile)
    )


def _is_named_downtime(profile: Profile) -> bool:
    """ "Down time" and "Время простоя" are lengths, where "Time down" and "Время отказа" are times of day."""
    is_edge = profile.says("start", "end", "restoration")
    return not is_edge and bool(re.search(r"down time|repair time|прост[оі]", " ".join(header_words(profile.name))))


def _likeness(day: TimeColumn, clock: Profile) -> tuple[int, int, float]:
    own, theirs = (concepts & _ROLES for concepts in (clock.concepts, day.concepts))
    words = set(header_words(clock.name)) & set(header_words(day.parts[-1].name))
    return len(own & theirs) - len(own ^ theirs) * bool(own), len(words), -abs(clock.position - day.positions[-1] - 0.9)


def rank_starts(times: list[TimeColumn]) -> list[tuple[float, TimeColumn]]:
    """The possible starts with their scores, best first. A bare date that repeats a precise time is left out."""
    scored = []
    for time in times:
        if time.filled == 0 or time.says("commissioning", "retirement") or more_precise(time, times):
            continue
        score = 3 * time.says("failure") + max(2 * time.says("start"), 1.5 * time.says("reported"))
        score -= time.says("start") and time.says("actual", "work")  # the repair starts after the failure
        score += 1.5 * time.is_precise + 4 * (time.filled - 1) - 6 * time.is_end - 4 * time.says(*_NO_EVENT)
        events = [other for other in times if other is not time and not other.says(*_NO_EVENT)]
        earlier = [other for other in events if time.follows(other)]
        # A report follows what it reports, even under a header that is not known.
        is_report = time.says("reported") and any(other.concepts <= {"when", "record"} for other in earlier)
        scored.append((score - 1.25 * bool(earlier) - 0.5 * is_report, time))
    return sorted(scored, key=lambda pair: -pair[0])


def more_precise(day: TimeColumn, times: list[TimeColumn]) -> TimeColumn | None:
    """The same event with its time of day, if a bare date has one beside it."""
    others = (one for one in times if one.is_precise and not one.is_end and not one.says("reported", *_NO_EVENT))
    fits = (one for one in others if one.has_dates_of(day) and one.filled >= day.filled - 0.02)
    return None if day.is_precise else next(fits, None)


def rank_ends(start: TimeColumn, times: list[TimeColumn], profiles: list[Profile]) -> list[tuple[float, TimeColumn]]:
    """The times that follow the start, best first. A score of 2 or more rests on the header or on a duration."""
    scored = []
    for time in times:
        if time is start or not time.follows(start):
            continue
        agrees = is_stated_length(start, time, profiles)
        is_other = time.says("planned", "clerical", "retirement", "status", "person", "place") or (
            time.says("start", "reported") and not time.is_end
        )
        is_other &= not time.says("restoration") or time.says("planned", "clerical")
        if agrees or not (is_other or (time.says("commissioning") and not time.is_end)):
            score = (
                4 * agrees
                + 2 * (time.is_end or (time.says("edge") and start.says("edge")))
                + 1.25 * time.says("restoration", "failure", "actual")
            )
            is_paperwork = re.search(r"(?i)clos|закр", time.parts[-1].name) is not None
            score -= 1.25 * (is_paperwork and len(times) > 2) + 1.5 * time.says("person")
            scored.append((score + 0.5 * time.is_precise, time))
    # Where no header tells, the times between the start and the last one are steps of the repair.
    return sorted(scored, key=lambda pair: (-pair[0], -pair[1].hours_after(start).sum() * (pair[0] < 2)))


def is_stated_length(start: TimeColumn, end: TimeColumn, profiles: list[Profile]) -> bool:
    """Whether a column gives the time from the start to the end. Under an unknown header its values must vary."""
    unknown = (one for one in profiles if not one.concepts and one.shape in ("integer", "number", "duration"))
    lengths = (*filter(is_duration, profiles), *(one for one in unknown if len(one.distinct) > _FEW_VALUES))
    return any(agreeing_unit(one, start, end) for one in lengths)


def is_duration(profile: Profile) -> bool:
    """Whether the column may hold the length of an outage."""
    if profile.shape not in ("integer", "number", "duration", "clock"):
        return False
    if profile.says("labour", "planned", "delay", "usage", "cost", "clerical", "id", "person", "measure"):
        return profile.says("duration") and profile.concepts <= {"duration", "measure", "failure", "when"}
    has_unit = bool(duration_unit(profile)) and profile.shape != "clock" and not profile.says("calendar")
    has_unit &= " ".join(header_words(profile.name)) not in _PARTS_OF_A_TIME
    return profile.says("duration") or _is_named_downtime(profile) or has_unit


def duration_unit(profile: Profile) -> str:
    """The unit of time that the header names, or "". "Час" leads a Ukrainian header as "time", and is no unit."""
    words = header_words(profile.name)
    named = (word for index, word in enumerate(words) if (index or word != "час") and (index or len(word) > 1))
    units = [unit for word in named if (unit := keys_by_word("units").get(word, "")) in HOURS_IN]
    return units[-1] if units else ""


def agreeing_unit(duration: Profile, start: TimeColumn, end: TimeColumn) -> str | None:
    """The unit in which the column mostly equals the time from the start to the end."""
    elapsed = end.hours_after(start)
    for unit, hours_in_unit in HOURS_IN.items():
        stated = parse_durations(duration.sample, lambda _: True, hours_in_unit)
        rounding = max(hours_in_unit * (0.5 if duration.shape == "integer" else 0.051), 1 / 60)
        is_close = ((stated - elapsed).abs() <= _DURATION_TOLERANCE * elapsed + rounding).filter(
            (elapsed > 0) & (stated > 0)
        )
        if is_close.count() and is_close.sum() >= _MOSTLY * is_close.count():
            return unit
    return None
