"""Rows: typed, validated and classified as loaded, filtered, duplicate or rejected."""
