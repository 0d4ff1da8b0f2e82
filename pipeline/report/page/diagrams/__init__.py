"""Reliability block diagrams: `systems` reads one, `outline` says what to draw, and `layout` where."""
