"""railrel's library: everything but the scheduling."""
