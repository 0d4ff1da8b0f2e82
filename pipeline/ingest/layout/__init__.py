"""Layout detection: a sheet's header, record kind and column mapping."""
