"""Drafting a project file from the exports in an inbox, for `railrel init`."""

from pipeline.project.draft.project_text import propose_project
from pipeline.project.draft.questions import Answer, Question

__all__ = ["Answer", "Question", "propose_project"]
