"""Protection of CSV files against formula injection."""

# Excel reads a cell that matches as a formula, unless it is prefixed with an apostrophe.
FORMULA = r"^(\s*[=+\-@]|[\t\r])"
