"""Depots: the time of their vehicles, their readiness and the reserve that they need."""
