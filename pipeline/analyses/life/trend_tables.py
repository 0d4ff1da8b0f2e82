"""The tables of trends in repairable assets."""

from pipeline.analyses.life.curve_tables import NAMED
from pipeline.analyses.life.fit_tables import bounded
from pipeline.warehouse.tables import GROUP, Table, fields, flag, number, text

TRENDS = Table(
    "mart.trends",
    "Whether the failures of a group that has any in a log come faster or slower as its assets age.",
    grain=("group_id",),
    columns=(
        *GROUP,
        *fields("n_assets", "failures"),
        text(
            "time_axis",
            "service: age since entry into service. observed: use since the log opened, ages being unknown.",
        ),
        text("trend", "By Laplace's test at the 5% level: worsening, improving, steady or too_little_data."),
        number("laplace_z", "Standard normal under a constant rate; above zero where failures quicken."),
        number("laplace_p", "Its two-sided p-value."),
        *bounded("beta", "The power-law process expects (age / eta) ** beta failures a device; above 1 they quicken."),
        number("eta", "The age by which that process expects one failure, in `unit`."),
        flag("contradicts_fit", "mart.fits.is_contradicted, or a trend at the 1% level under an exponential best law."),
        *fields("reason"),
    ),
    checks=("laplace_p between 0 and 1",),
)
MEAN_CUMULATIVE = Table(
    "mart.mean_cumulative",
    "A step of a group's mean cumulative function, counted from the least age watched. Long curves are thinned.",
    grain=("group_id", "age"),
    columns=(
        *NAMED,
        number("age", "An asset's age at a failure, in `unit`, on the time_axis of mart.trends."),
        number("at_risk", "The devices watched at that age."),
        *bounded("mean_failures", "The mean number of failures of a device up to the age."),
        number("power_law_failures", "The same by the power-law process."),
    ),
    checks=("mean_failures > 0",),
)
