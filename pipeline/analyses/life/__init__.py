"""Analyses of life data: fits, curves, life tables, restoration times, trends, factors and the audit."""
