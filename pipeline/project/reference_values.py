"""`[[reference]]`: published figures, from a paper or a maker, to show beside those of the log."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pipeline.project.life import LawName
from pipeline.schema.base import Settings

PARAMETERS = ("mu", "sigma", "shape", "scale", "rate", "mean")
GROUP_FIGURES = ("mean_life", "b10_life", "observed_mean", "observed_sd")
SYSTEM_FIGURES = ("mean_life", "reliability", "availability")


class GroupReference(Settings):
    asset_type: str = Field(description="The asset type.")
    subsystem: str | None = Field(default=None, description="Narrows `asset_type` to a subsystem.")
    component: str | None = Field(default=None, description="Narrows `asset_type` to a component.")
    law: LawName | None = Field(default=None, description="The distribution whose parameters are stated.")
    mu: float | None = Field(default=None, description="A parameter of the distribution.")
    sigma: float | None = Field(default=None, gt=0, description="A parameter of the distribution.")
    shape: float | None = Field(default=None, gt=0, description="A parameter of the distribution.")
    scale: float | None = Field(default=None, gt=0, description="A parameter of the distribution.")
    rate: float | None = Field(default=None, gt=0, description="A parameter of the distribution.")
    mean: float | None = Field(default=None, gt=0, description="A parameter of the distribution.")
    mean_life: float | None = Field(default=None, gt=0, description="A new part's mean life.")
    b10_life: float | None = Field(default=None, gt=0, description="The age by which a tenth of new parts fail.")
    observed_mean: float | None = Field(default=None, gt=0, description="The mean of the lives that it ended.")
    observed_sd: float | None = Field(default=None, gt=0, description="Their standard deviation.")

    def figures(self) -> dict[str, float]:
        return {name: value for name in (*PARAMETERS, *GROUP_FIGURES) if (value := getattr(self, name)) is not None}

    @model_validator(mode="after")
    def _check_figures(self) -> Self:
        from pipeline.life.laws import LAWS

        if not self.figures():
            raise ValueError(f"It states no figure. Add a law with its parameters, or {', '.join(GROUP_FIGURES)}.")
        stated = [name for name in self.figures() if name in PARAMETERS]
        if self.law is None:
            if stated:
                raise ValueError(f'{stated[0]} is a parameter. Name its distribution, as in law = "normal".')
        elif not stated or not set(stated) <= set(LAWS[self.law].parameter_names):
            names = " and ".join(LAWS[self.law].parameter_names)
            raise ValueError(f'law = "{self.law}" goes with {names}, and no other parameter. State them, or remove it.')
        return self


class SystemReference(Settings):
    name: str = Field(description="A `[[system]]`, or an asset type for its automatic system.")
    mean_life: float | None = Field(default=None, gt=0, description="A new system's mean life.")
    reliability: float | None = Field(default=None, gt=0, le=1, description="A new system's, over `mission_time`.")
    mission_time: float | None = Field(default=None, ge=0, description="The age that `reliability` is for.")
    availability: float | None = Field(default=None, gt=0, le=1, description="The system's availability.")
    relative_importance: dict[str, Annotated[float, Field(gt=0)]] = Field(
        default_factory=dict, description="By block, the relative gain in mean life when it is raised."
    )
    uplift_percent: Literal[5, 10, 15, 20, 25, 30] = Field(default=20, description="How far the block is raised.")

    def figures(self) -> dict[str, float]:
        return {name: value for name in SYSTEM_FIGURES if (value := getattr(self, name)) is not None}

    @model_validator(mode="after")
    def _check_figures(self) -> Self:
        if not self.figures() and not self.relative_importance:
            raise ValueError(f"It states no figure. Add {', '.join(SYSTEM_FIGURES)} or relative_importance.")
        return self


class Reference(Settings):
    source: str = Field(min_length=1, description="Who published the figures.")
    unit: str = Field(min_length=1, description="Their unit of age. Figures in another unit are not compared.")
    group: tuple[GroupReference, ...] = Field(default=(), description="Figures of asset types and their parts.")
    system: tuple[SystemReference, ...] = Field(default=(), description="Figures of systems.")
