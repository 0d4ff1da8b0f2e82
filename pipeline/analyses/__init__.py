"""One module an analysis: it reads core tables and yields result tables. See `framework`."""
