"""Published figures beside fitted ones. They lead the page of a project that states any."""

from pipeline.report.page.blocks import Blocks, Note
from pipeline.report.page.listings import text_listing
from pipeline.report.reference_tables import reference_tables
from pipeline.report.results import Results


def section(results: Results) -> Blocks:
    values = results.query("report/reference_values")
    for table in reference_tables(results.tr, values):
        yield text_listing("references", table.title, table.headings, table.rows, "mart.reference_values")
    if "observed_mean" in values["figure"]:
        yield Note(results.tr("reference.how"))
