"""`split_by`: a report and a workbook for each division, drawn from a warehouse that holds only its rows."""
