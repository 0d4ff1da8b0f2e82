"""Simulated fleets that break one assumption each, and what railrel concludes about them."""
