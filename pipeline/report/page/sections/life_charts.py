"""A group's best law drawn against its data."""

import polars as pl

from pipeline.life.laws import law_named
from pipeline.report.page import axes
from pipeline.report.page.charts import Plot, Series
from pipeline.report.page.results import Record
from pipeline.report.page.wording import Words


def on_the_laws_scale(steps: pl.DataFrame, law: str, parameters: pl.DataFrame) -> pl.DataFrame:
    """Where every life enters late, the data tell only of units that reached that age. The law gives their share."""
    reached = 1.0
    if len(steps) and (from_age := steps["from_age"][0]):
        reached = float(law_named(law)(**dict(parameters.select("parameter", "estimate").rows())).survival(from_age))
    return steps.with_columns(
        survival=reached * pl.col("survival"),
        plotting_position=1 - reached * (1 - pl.col("plotting_position")),
        reached=pl.lit(reached),
    )


def _law(say: Words, fit: Record, ages: pl.Series, middle: pl.Series, *bounds: pl.Series) -> list[Series]:
    return [
        Series("band", ages, bounds[0], say("legend.bounds"), upper=bounds[1]),
        Series("line", ages, middle, say.code("law", fit["law"])),
    ]


def survival(say: Words, fit: Record, curve: pl.DataFrame, steps: pl.DataFrame) -> Plot | None:
    if curve.is_empty() or steps.is_empty():
        return None
    ages = [steps["from_age"][0], *steps["age"], max(curve["age"][-1], steps["age"][-1])]
    observed = [steps["reached"][0], *steps["survival"], steps["survival"][-1]]
    series = _law(say, fit, *curve.select("age", "survival", "survival_lower", "survival_upper"))
    # A thinned curve drawn in steps would stand above the data between its points.
    is_thinned = float(steps["failed"].sum()) < fit["n_failures"] - 0.5
    series.append(Series("trace" if is_thinned else "steps", ages, observed, say("legend.kaplan_meier"), "c2"))
    x = axes.along(say, ages, axes.age_title(say, fit["unit"]))
    return Plot(say("chart.survival"), x, axes.shares(say, [*observed, *curve["survival_lower"]]), series)


def probability_plot(say: Words, fit: Record, curve: pl.DataFrame, steps: pl.DataFrame) -> Plot | None:
    steps = steps.filter(pl.col("age") > 0, pl.col("plotting_position").is_between(0, 1, "none"))
    curve = curve.filter(pl.col("age") > 0)
    if curve.is_empty() or steps.is_empty():
        return None
    failed = curve.select(
        "age", "unreliability", lower=1 - pl.col("survival_upper"), upper=1 - pl.col("survival_lower")
    )
    series = _law(say, fit, *failed)
    series.append(Series("dots", steps["age"], steps["plotting_position"], say("legend.failures"), "c2"))
    x = axes.logarithmic(say, steps["age"].to_list(), axes.age_title(say, fit["unit"]))
    return Plot(say("chart.probability"), x, axes.weibull_paper(say, steps["plotting_position"].to_list()), series)


def hazard(say: Words, fit: Record, curve: pl.DataFrame) -> Plot | None:
    curve = curve.filter(pl.col("hazard") > 0)
    if len(curve) < 2:
        return None
    # A falling hazard is endless at age zero, so the youngest ages do not set the scale.
    grown = curve.filter(pl.col("age") >= pl.col("age").max() / 50)
    highest = grown.select(pl.min_horizontal(pl.max("hazard_upper"), 2 * pl.max("hazard"))).item()
    per = axes.rate_base(highest)
    series = _law(say, fit, *curve.select("age", pl.col("hazard", "hazard_lower", "hazard_upper") * per))
    x = axes.along(say, curve["age"], axes.age_title(say, fit["unit"]))
    title = say("chart.hazard", per=say.age(per, fit["unit"], is_stated=True))
    return Plot(title, x, axes.even(say, [per * highest]), series)


def cumulative_failures(say: Words, fit: Record, steps: pl.DataFrame) -> Plot | None:
    if len(steps) < 2:
        return None
    ages = steps["age"]
    series = [
        Series("band", ages, steps["mean_failures_lower"], say("legend.bounds"), "c2", steps["mean_failures_upper"]),
        Series("trace", ages, steps["mean_failures"], say("legend.actual"), "c2"),
        Series("line", ages, steps["power_law_failures"], say("legend.power_law")),
    ]
    x = axes.along(say, ages, axes.age_title(say, fit["unit"], f"axis.{fit['time_axis']}"))
    y = axes.even(say, [*steps["mean_failures"], *steps["power_law_failures"]])
    return Plot(say(f"chart.cumulative.{fit['trend']}"), x, y, series)
