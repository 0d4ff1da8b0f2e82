"""Keeping users' text from running in a spreadsheet."""

# Excel takes a CSV cell that starts so for a formula, unless an apostrophe comes first.
FORMULA = r"^(\s*[=+\-@]|[\t\r])"
