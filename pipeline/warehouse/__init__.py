"""The store, the SQL runner, the checks and publication."""
