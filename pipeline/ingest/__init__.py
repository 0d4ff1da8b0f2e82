"""Bytes -> rows -> canonical columns."""
