"""Repair policies, forecasts, spares and alerts."""
