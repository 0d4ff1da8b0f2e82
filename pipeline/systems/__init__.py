"""Reliability block diagrams: parsing, exact evaluation, importance, sensitivity, redundancy and parts count."""
