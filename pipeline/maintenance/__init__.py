"""Repair policies, spares, forecasts and the tests behind alerts: arrays in, values out."""
