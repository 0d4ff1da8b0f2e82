"""The share of simulated exports that `railrel init` drafts rightly: `python -m tests.benchmarks.recognition`."""
