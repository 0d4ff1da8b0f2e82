"""The morning report: one HTML file that needs no network."""

from pipeline.report.page.document import write_page

__all__ = ["write_page"]
