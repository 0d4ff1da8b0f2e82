"""The mathematics of repair policies, forecasts, spares and alerts. It knows no files or settings."""
