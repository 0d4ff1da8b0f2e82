"""The parts-count prediction of each assembly."""

import numpy as np
import polars as pl

from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.life.laws.base import Array
from pipeline.notices import Message, sentences
from pipeline.notices.expressions import encoded
from pipeline.project.assemblies import Assembly
from pipeline.warehouse.tables import Table, fields, integer, number, text

_ASSEMBLY = text("assembly", "The assembly's name.")

ASSEMBLIES = Table(
    "mart.assemblies",
    "An assembly whose failure rate is predicted from its parts, all in series.",
    grain=("assembly",),
    columns=(
        _ASSEMBLY,
        *fields("unit"),
        number("environment_factor", "The factor on every part's rate for where the assembly works."),
        integer("n_parts", "The parts, each counted."),
        number("mission_time", "The age at which reliability is given, in `unit`."),
        number("failure_rate", "The sum over the parts of count, rate and factors multiplied, per `unit`."),
        number("mean_life", "One over failure_rate."),
        number("reliability", "The probability that no part fails within the mission time."),
        *fields("reason"),
    ),
    checks=("failure_rate >= 0", "reliability between 0 and 1"),
    sums=(),
)
ASSEMBLY_PARTS = Table(
    "mart.assembly_parts",
    "A line of an assembly's list of parts.",
    grain=("assembly", "line"),
    columns=(
        _ASSEMBLY,
        integer("line", "The line's place in the list."),
        text("part", "The part's name."),
        integer("n_parts", "How many such parts there are."),
        number("nominal_rate", "The stated failure rate of one part."),
        number("temperature_factor", "The factor on the rate for the part's temperature."),
        number("load_factor", "The factor on the rate for the part's load."),
        number("failure_rate", "What the line adds to the assembly's failure rate."),
        number("share", "The line's share of that rate; NULL where the rate is zero."),
    ),
    sums=("n_parts, failure_rate, share within assembly",),
)


def line_rates(assembly: Assembly) -> Array:
    """What each line of the parts list adds to the failure rate, the parts being in series."""
    lines = [(part.count, part.rate, part.factor_for_temperature(), part.load_factor) for part in assembly.parts]
    count, rate, temperature, load = np.array(lines).T
    return count * rate * assembly.environment * temperature * load


def run(context: Context) -> Results:
    if assemblies := context.project.assembly:
        yield ASSEMBLIES, pl.DataFrame([_whole(assembly) for assembly in assemblies], infer_schema_length=None)
        yield ASSEMBLY_PARTS, pl.concat(_lines(assembly) for assembly in assemblies)


def _whole(assembly: Assembly) -> dict[str, object]:
    rate, mission_time = float(line_rates(assembly).sum()), assembly.mission_time
    reasons = [Message("assembly_zero_rate")] * (rate == 0)
    reasons += [Message("assembly_no_mission_time")] * (mission_time is None)
    return {
        "assembly": assembly.name,
        "unit": assembly.unit,
        "environment_factor": assembly.environment,
        "n_parts": sum(part.count for part in assembly.parts),
        "mission_time": mission_time,
        "failure_rate": rate,
        "mean_life": 1 / rate if rate else None,
        "reliability": None if mission_time is None else float(np.exp(-rate * mission_time)),
        "reason": encoded(sentences(*reasons)),
    }


def _lines(assembly: Assembly) -> pl.DataFrame:
    parts = assembly.parts
    columns = {
        "assembly": assembly.name,
        "line": range(1, len(parts) + 1),
        "part": [part.name for part in parts],
        "n_parts": [part.count for part in parts],
        "nominal_rate": [part.rate for part in parts],
        "temperature_factor": [part.factor_for_temperature() for part in parts],
        "load_factor": [part.load_factor for part in parts],
        "failure_rate": line_rates(assembly),
    }
    return pl.DataFrame(columns).with_columns(share=pl.col("failure_rate") / pl.sum("failure_rate"))


ANALYSIS = Analysis(run, tables=(ASSEMBLIES, ASSEMBLY_PARTS))
