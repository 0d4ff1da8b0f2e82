"""The HTML report, out/report.html: one file that needs no network."""
