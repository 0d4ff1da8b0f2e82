"""Failures, rate and availability by month, and the last twelve months' key figures."""

from collections.abc import Callable, Iterator

import polars as pl

from pipeline.life.rates import poisson_bounds
from pipeline.report.page import axes
from pipeline.report.page.blocks import Blocks, Card, KeyFigure, Note, Row, truncation_note
from pipeline.report.page.charts import Plot, Series
from pipeline.report.page.listings import listing
from pipeline.report.page.sections import seasons
from pipeline.report.results import Record, Results
from pipeline.report.translations import Translator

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
    tr = results.tr
    if results.query("page/months").is_empty():
        return []
    span, now, before = _last_year(tr, results.query("page/months"))
    writers: dict[str, Callable[[float], str]] = {
        "failures": tr.number,
        "mtbf": lambda mtbf: tr.age(mtbf, now["unit"]),
        "availability": tr.probability,
        "mttr_hours": lambda hours: tr.age(hours, "hours"),
        "delay_hours": tr.approximate,
    }
    return [
        KeyFigure(
            tr(f"key.{name}", span=span),
            write(now[name]),
            tr("key.before", value=write(before[name])) if before.get(name) is not None else None,
        )
        for name, write in writers.items()
        if now[name] is not None
    ]


def section(results: Results) -> Blocks:
    tr, rows = results.tr, results.query("page/months")
    if rows.is_empty():
        return
    totals = rows.group_by("asset_type").agg(pl.col("failures").sum())
    types = totals.sort("failures", "asset_type", descending=[True, False])["asset_type"]
    cards = [
        Card(name, _summary(tr, own := rows.filter(asset_type=name)), [Row(list(_charts(tr, own)))])
        for name in (types.head(_MOST_TYPES) if len(types) > 1 else ())
    ]
    columns = ("failures", "unit", "failure_rate", "availability", "downtime_hours", "mttr_hours", "delay_hours")
    months = _by_month(rows).reverse().select(pl.col("month").dt.to_string("%Y-%m"), *columns)
    yield from seasons.findings(results)
    yield Row([*_charts(tr, rows), seasons.chart(results)])
    yield from _caveats(tr, rows)
    yield from cards
    if cards:
        yield truncation_note(tr, len(cards), len(types), "mart.monthly_indicators")
    yield listing(tr, "months", months, "mart.monthly_indicators", is_folded=True)


def _by_month(rows: pl.DataFrame) -> pl.DataFrame:
    months = rows.group_by("month").agg(**_ROLLED_UP).sort("month")
    if rows["unit"].n_unique() > 1:
        months = months.with_columns(exposure=pl.lit(None, pl.Float64))
    return months.with_columns(
        failure_rate=pl.when(pl.col("exposure") > 0).then(pl.col("failures") / pl.col("exposure"))
    )


def _last_year(tr: Translator, rows: pl.DataFrame) -> tuple[str, Record, Record]:
    """A label and the totals for the last 12 complete months (or a shorter log), and the totals of the 12 before."""

    def summed(months: pl.Series) -> Record:
        sums = rows.filter(pl.col("month").is_in(months.implode())).select(**_ROLLED_UP).row(0, named=True)
        has_mtbf = sums["exposure"] and sums["failures"] and rows["unit"].n_unique() == 1
        return sums | {"mtbf": sums["exposure"] / sums["failures"] if has_mtbf else None}

    whole = rows.filter(~pl.col("is_part"))["month"].unique().sort()
    months = whole.tail(12) if len(whole) >= 12 else rows["month"].unique().sort()
    span = " – ".join(dict.fromkeys((tr.month(months[0]), tr.month(months[-1]))))
    return span, summed(months), summed(whole[-24:-12]) if len(whole) >= 24 else {}


def _summary(tr: Translator, rows: pl.DataFrame) -> str:
    span, now, before = _last_year(tr, rows)
    text = tr("months.failures", n=now["failures"], span=span)
    if now["availability"] is not None:
        text += tr("months.availability", value=tr.probability(now["availability"]))
    if before:
        text += tr("months.before", n=before["failures"])
        if before["availability"] is not None:
            text += tr("months.availability", value=tr.probability(before["availability"]))
    return f"{text}."


def _caveats(tr: Translator, rows: pl.DataFrame) -> Iterator[Note]:
    timed = rows.drop_nulls("downtime_hours")
    untimed = set(rows.filter(pl.col("failures") > 0)["asset_type"]) - set(timed["asset_type"])
    if timed.is_empty():
        yield Note(tr("months.untimed"))
    elif untimed:
        yield Note(tr("months.partly_timed", names=tr.names(sorted(untimed))))
    if unknown := rows.filter(~pl.col("asset_type").is_in(list(untimed)))["unknown_outages"].sum():
        yield Note(tr("months.unknown_outages", n=unknown))
    if rows["month"].n_unique() > _MOST_MONTHS:
        yield Note(tr("months.cut", n=_MOST_MONTHS))


def _charts(tr: Translator, rows: pl.DataFrame) -> Iterator[Plot]:
    months = _by_month(rows).tail(_MOST_MONTHS)
    x, places = axes.monthly(tr, months["month"].to_list()), [axes.month_number(month) for month in months["month"]]

    def tooltips(values: pl.Series, write: Callable[[float], str]) -> list[str]:
        pairs = zip(months["month"], values, strict=True)
        return ["" if value is None else f"{tr.month(month)}: {write(value)}" for month, value in pairs]

    counts = tooltips(months["failures"], lambda count: tr.count("failure", count))
    whole, part = (months.select(pl.when(is_part=flag).then("failures")).to_series() for flag in (False, True))
    columns = [Series("columns", places, whole, tooltips=counts)]
    if months["is_part"].any():
        columns.append(Series("columns", places, part, tr("legend.part_month"), "faint", tooltips=counts))
    yield Plot(tr("chart.failures"), x, axes.linear(tr, months["failures"], is_whole=True), columns)

    if typical := months.filter(pl.col("failure_rate") > 0).select(pl.median("failure_rate")).item():
        per = axes.rate_base(typical)
        rates = months["failure_rate"] * per
        bounds = poisson_bounds(months["failures"].to_numpy(), months["exposure"].to_numpy())
        lower, upper = (pl.Series(per * bound).fill_nan(None) for bound in bounds)
        # A month with almost no exposure has a huge upper limit, which must not set the scale.
        y = axes.linear(tr, [*rates, *upper.clip(upper_bound=2 * max(rates.drop_nulls()))])
        series = [
            Series("band", places, lower, tr("legend.bounds"), upper=upper),
            Series("line", places, rates),
            Series("dots", places, rates, tooltips=tooltips(rates, tr.significant)),
        ]
        yield Plot(tr("chart.rate", per=tr.age(per, rows["unit"][0], is_stated=True)), x, y, series)

    if (availability := months["availability"]).count():
        series = [
            Series("line", places, availability, colour="c3"),
            Series("dots", places, availability, colour="c3", tooltips=tooltips(availability, tr.probability)),
        ]
        yield Plot(tr("chart.availability"), x, axes.percent(tr, availability), series)
