"""The targets workbook, out/targets.xlsx."""
