"""A block of a system, which is also how a policy states its life."""

from pydantic import ConfigDict

from pipeline.project.base import Settings


class Block(Settings):
    model_config = ConfigDict(extra="allow")
