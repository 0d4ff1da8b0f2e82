"""The sections about running the fleet: its readiness, and what was done to it."""
