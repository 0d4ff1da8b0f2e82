"""Parsing an export: bytes to sheets (formats), sheets to column layouts (layout), cells to typed rows (rows)."""
