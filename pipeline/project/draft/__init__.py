"""Drafting a project file from the exports in an inbox, for `railrel init`."""

from pipeline.project.draft.project_text import propose_project

__all__ = ["propose_project"]
