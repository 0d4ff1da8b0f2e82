"""Builds, checks and publishes the DuckDB warehouse, and queries the published one."""
