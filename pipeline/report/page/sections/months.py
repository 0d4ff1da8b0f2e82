"""Failures, rate and availability by month, and the last twelve months' key figures."""

from collections.abc import Callable, Iterator

import polars as pl

from pipeline.life.rates import poisson_bounds
from pipeline.report.page import axes
from pipeline.report.page.blocks import Card, KeyFigure, Note, Row, Section
from pipeline.report.page.charts import Plot, Series
from pipeline.report.page.listings import cut_note, listing
from pipeline.report.page.results import Record, Results
from pipeline.report.page.wording import Words

_MOST_TYPES, _MOST_MONTHS = 8, 120


def _total(name: str) -> pl.Expr:
    return pl.when(pl.col(name).count() > 0).then(pl.col(name).sum())


# Availability is over the types whose downtime is known, and a rate exists only where they share a unit.
_ROLLED_UP = {
    "failures": pl.col("failures").sum(),
    "exposure": pl.when(pl.col("unit").n_unique() == 1).then(pl.col("exposure").sum()),
    "unit": pl.when(pl.col("unit").n_unique() == 1).then(pl.col("unit").first()),
    "downtime_hours": _total("downtime_hours"),
    "availability": (
        1 - _total("downtime_hours") / pl.col("service_hours").filter(pl.col("downtime_hours").is_not_null()).sum()
    )
    .clip(0)
    .fill_nan(None),
    "mttr_hours": (pl.col("restore_hours_total").sum() / pl.col("restorations").sum()).fill_nan(None),
    "delay_hours": _total("delay_hours"),
    "is_part": pl.col("is_part").any(),
}


def key_figures(results: Results) -> list[KeyFigure]:
    say = results.say
    if results.query("page/months").is_empty():
        return []
    span, now, before = _last_year(say, results.query("page/months"))
    writers: dict[str, Callable[[float], str]] = {
        "failures": say.number,
        "mtbf": lambda mtbf: say.age(mtbf, now["unit"]),
        "availability": say.probability,
        "mttr_hours": lambda hours: say.age(hours, "hours"),
        "delay_hours": say.about,
    }
    return [
        KeyFigure(
            say(f"key.{name}", span=span),
            write(now[name]),
            say("key.before", value=write(before[name])) if before.get(name) is not None else None,
        )
        for name, write in writers.items()
        if now[name] is not None
    ]


def section(results: Results) -> Section:
    say, rows = results.say, results.query("page/months")
    if rows.is_empty():
        return Section("months")
    totals = rows.group_by("asset_type").agg(pl.col("failures").sum())
    types = totals.sort("failures", "asset_type", descending=[True, False])["asset_type"]
    cards = [
        Card(name, _summary(say, own := rows.filter(asset_type=name)), [Row(list(_charts(say, own)))])
        for name in (types.head(_MOST_TYPES) if len(types) > 1 else ())
    ]
    columns = ("failures", "unit", "failure_rate", "availability", "downtime_hours", "mttr_hours", "delay_hours")
    months = _by_month(rows).reverse().select(pl.col("month").dt.to_string("%Y-%m"), *columns)
    return Section(
        "months",
        [
            Row(list(_charts(say, rows))),
            *_cautions(say, rows),
            *cards,
            cut_note(say, len(cards), len(types), "mart.monthly_indicators") if cards else None,
            listing(say, "months", months, "mart.monthly_indicators", is_folded=True),
        ],
    )


def _by_month(rows: pl.DataFrame) -> pl.DataFrame:
    months = rows.group_by("month").agg(**_ROLLED_UP).sort("month")
    if rows["unit"].n_unique() > 1:
        months = months.with_columns(exposure=pl.lit(None, pl.Float64))
    return months.with_columns(
        failure_rate=pl.when(pl.col("exposure") > 0).then(pl.col("failures") / pl.col("exposure"))
    )


def _last_year(say: Words, rows: pl.DataFrame) -> tuple[str, Record, Record]:
    """The last twelve whole months and the twelve before them; for a shorter log, all of it and nothing."""

    def summed(months: pl.Series) -> Record:
        sums = rows.filter(pl.col("month").is_in(months.implode())).select(**_ROLLED_UP).row(0, named=True)
        has_mtbf = sums["exposure"] and sums["failures"] and rows["unit"].n_unique() == 1
        return sums | {"mtbf": sums["exposure"] / sums["failures"] if has_mtbf else None}

    whole = rows.filter(~pl.col("is_part"))["month"].unique().sort()
    months = whole.tail(12) if len(whole) >= 12 else rows["month"].unique().sort()
    span = " – ".join(dict.fromkeys((say.month(months[0]), say.month(months[-1]))))
    return span, summed(months), summed(whole[-24:-12]) if len(whole) >= 24 else {}


def _summary(say: Words, rows: pl.DataFrame) -> str:
    span, now, before = _last_year(say, rows)
    text = say("months.failures", n=now["failures"], span=span)
    if now["availability"] is not None:
        text += say("months.availability", value=say.probability(now["availability"]))
    if before:
        text += say("months.before", n=before["failures"])
        if before["availability"] is not None:
            text += say("months.availability", value=say.probability(before["availability"]))
    return f"{text}."


def _cautions(say: Words, rows: pl.DataFrame) -> Iterator[Note]:
    timed = rows.drop_nulls("downtime_hours")
    untimed = set(rows.filter(pl.col("failures") > 0)["asset_type"]) - set(timed["asset_type"])
    if timed.is_empty():
        yield Note(say("months.untimed"))
    elif untimed:
        yield Note(say("months.partly_timed", names=say.listed(sorted(untimed))))
    if unknown := rows.filter(~pl.col("asset_type").is_in(list(untimed)))["unknown_outages"].sum():
        yield Note(say("months.unknown_outages", n=unknown))
    if rows["month"].n_unique() > _MOST_MONTHS:
        yield Note(say("months.cut", n=_MOST_MONTHS))


def _charts(say: Words, rows: pl.DataFrame) -> Iterator[Plot]:
    months = _by_month(rows).tail(_MOST_MONTHS)
    x, places = axes.monthly(say, months["month"].to_list()), [axes.month_number(month) for month in months["month"]]

    def hints(values: pl.Series, write: Callable[[float], str]) -> list[str]:
        pairs = zip(months["month"], values, strict=True)
        return ["" if value is None else f"{say.month(month)}: {write(value)}" for month, value in pairs]

    counts = hints(months["failures"], lambda count: say.count("failure", count))
    whole, part = (months.select(pl.when(is_part=flag).then("failures")).to_series() for flag in (False, True))
    columns = [Series("columns", places, whole, hints=counts)]
    if months["is_part"].any():
        columns.append(Series("columns", places, part, say("legend.part_month"), "faint", hints=counts))
    yield Plot(say("chart.failures"), x, axes.even(say, months["failures"], is_whole=True), columns)

    if typical := months.filter(pl.col("failure_rate") > 0).select(pl.median("failure_rate")).item():
        per = axes.rate_base(typical)
        rates = months["failure_rate"] * per
        bounds = poisson_bounds(months["failures"].to_numpy(), months["exposure"].to_numpy())
        lower, upper = (pl.Series(per * bound).fill_nan(None) for bound in bounds)
        # A month with next to no exposure has a bound that would flatten all the others.
        y = axes.even(say, [*rates, *upper.clip(upper_bound=2 * max(rates.drop_nulls()))])
        series = [
            Series("band", places, lower, say("legend.bounds"), upper=upper),
            Series("line", places, rates),
            Series("dots", places, rates, hints=hints(rates, say.figure)),
        ]
        yield Plot(say("chart.rate", per=say.age(per, rows["unit"][0], is_stated=True)), x, y, series)

    if (availability := months["availability"]).count():
        series = [
            Series("line", places, availability, colour="c3"),
            Series("dots", places, availability, colour="c3", hints=hints(availability, say.probability)),
        ]
        yield Plot(say("chart.availability"), x, axes.shares(say, availability), series)
