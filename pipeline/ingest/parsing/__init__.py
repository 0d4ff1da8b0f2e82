"""Parsers: from cell text to dates, numbers and other values."""
