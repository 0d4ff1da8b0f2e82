"""Approving a plan: reading a manager's own figures, applying them to the proposal, and reviewing the result."""
