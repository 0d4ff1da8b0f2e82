"""Planned reliability: traffic, costs and targets. Arrays in, values out; NaN stands for unknown."""
