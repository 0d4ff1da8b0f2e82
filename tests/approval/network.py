"""Five sites with stated failure rates, whose names a spreadsheet may take for numbers or formulas.

North's log has two points failures to each one of a signal, and the other sites have only signals. All
signals fail alike, so pooling leaves their rates as they are.
"""

from pipeline.report.workbook.document import write_workbook
from pipeline.stages import execute, new_run, perform
from tests.planning.logs import csv, monthly

RATES = {"North": 36, "0505": 12, "=1+1": 24, "Южная": 12, "1.50": 12}
_PLACES = {
    "North": "East,Upper",
    "0505": "East,Upper",
    "=1+1": "West,Upper",
    "Южная": "Coast,Lower",
    "1.50": "Coast,Lower",
}
YEARS = (2021, 2022, 2023)
FILES = {
    "log.csv": csv(
        "asset,asset_type,site,division,region,failed_at,restored_at",
        monthly("P,points,North,East,Upper", YEARS, 2),
        *(monthly(f"S{at},signal,{site},{place}", YEARS) for at, (site, place) in enumerate(_PLACES.items())),
    )
}
TOML = "observed_from = 2021-01-01\nas_of = 2023-12-31\n[section_defaults]\nmin_availability = 0.9\n" + "".join(
    f'[[section]]\nsite = "{site}"\nfailures_per_year = {rate}\n' for site, rate in RATES.items()
)


def nightly_run(folder, as_of=None):
    """Publishes the plan's tables and the workbook, and leaves a workbook in each other language in the folder."""

    def short(stage, run):
        if stage.name == "report":
            write_workbook(run.connection, run.project, run.building / "targets.xlsx")
            for language in ("ru", "uk"):
                project = run.project.model_copy(update={"language": language})
                write_workbook(run.connection, project, folder / f"{language}.xlsx")
        elif stage.name not in ("checks", "custom"):
            perform(stage, run)

    run = new_run(folder, as_of)
    run.analyses = ["planning.planner"]
    return execute(run, short)
