"""The Superset bundle that `railrel dashboard` writes."""
