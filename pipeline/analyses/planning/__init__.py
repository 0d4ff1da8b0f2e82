"""Sections, their targets, the plan that follows, and progress against it."""
