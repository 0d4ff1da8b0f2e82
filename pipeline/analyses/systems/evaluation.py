"""A system worked out at its mission time, from which the rows of every table are then read."""

from dataclasses import dataclass
from math import nan

import numpy as np

from pipeline.analyses.systems.subjects import Subject
from pipeline.analyses.wording import some_of
from pipeline.life.laws import Law
from pipeline.life.laws.base import Array
from pipeline.systems.composition import Composer
from pipeline.systems.figures import curve, mean_life, round_below
from pipeline.systems.limits import StructureError
from pipeline.systems.lives import Life, StructureLife
from pipeline.systems.model import Model


@dataclass(frozen=True)
class Evaluation:
    """`p` and `q` are the units' at `age`. Where `timeless` says why, there is no rate, mean life or curve."""

    subject: Subject
    model: Model
    composer: Composer
    whole: StructureLife
    age: float
    mean_life: float
    p: Array
    q: Array
    timeless: str | None

    def figures(self, life: Life) -> dict[str, float]:
        """Of the system, or of a variant of it."""
        at_mission = curve(life, np.array([self.age]))
        return {
            "reliability": float(at_mission.reliability[0]),
            "unreliability": float(at_mission.unreliability[0]),
            "failure_rate": nan if self.timeless else float(at_mission.failure_rate[0]),
            "mean_life": self.mean_life if self.timeless or life is self.whole else mean_life(life),
        }

    def why_null(self, figures: dict[str, float]) -> str | None:
        if self.timeless:
            return self.timeless
        if not np.isfinite(figures["mean_life"]):
            return "Its reliability does not fall to zero within reach, so there is no mean life."
        if not np.isfinite(figures.get("failure_rate", 0)):
            return "There is no finite failure rate at the mission time."
        return None


def evaluate(subject: Subject, model: Model) -> Evaluation:
    """Raises StructureError or TooLarge."""
    composer = Composer()
    whole = composer.system(model)
    timeless = None
    if fixed := model.timeless_blocks():
        timeless = f"A fixed reliability ({some_of(fixed)}) gives no failure rate, mean life or curve."
    mean = nan if timeless else mean_life(whole)
    age = subject.options.mission_time
    if age is None and mean > 0:
        age = round_below(mean)
    if age is None and any(isinstance(part.source, Law) for _, part in model.leaves()):
        raise StructureError("It has no mean life to take a mission time from. State its mission_time.")
    p, q, _ = (values[:, 0, 0] for values in whole.units.state(np.array([age or 0.0])))
    return Evaluation(subject, model, composer, whole, age or 0.0, mean, p, q, timeless)
