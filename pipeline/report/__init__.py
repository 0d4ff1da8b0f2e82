"""The outputs of a run besides the warehouse: the HTML report, the workbook, the exports and the summary."""
