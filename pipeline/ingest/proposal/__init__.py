"""Drafting a project file from the exports in an inbox, for `railrel init`."""

from pipeline.ingest.proposal.project_text import propose_project

__all__ = ["propose_project"]
