"""The record of a project: a copy of every file, and store.duckdb with the loads, runs, history and plans."""
