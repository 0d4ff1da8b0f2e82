"""A system's diagram, from the warehouse and the project file."""

from pipeline.report.block_names import BlockNames
from pipeline.report.page.diagrams.layout import Diagram, diagram
from pipeline.report.page.diagrams.outline import DrawnSystem, outline
from pipeline.report.page.links import group_target
from pipeline.report.results import Record, Results
from pipeline.systems.tree import Gate, Unit


def block_names(results: Results, system: Record) -> BlockNames:
    if system["origin"] == "stated":
        return BlockNames.of(results.tr, system["structure"])
    # The names of a log's parts may hold any sign, so this structure is not parsed.
    blocks = results.table("mart.system_blocks").filter(system=system["system"])["block"]
    return BlockNames(results.tr, Gate("series", tuple(Unit(block, block) for block in blocks)))


def system_diagram(results: Results, system: Record) -> Diagram | None:
    drawn = _drawn(results, system, {})
    return diagram(results.tr, outline(results.tr, drawn)) if drawn.names.labels else None


def _drawn(results: Results, system: Record, done: dict[str, DrawnSystem]) -> DrawnSystem:
    name = system["system"]
    if name not in done:
        criticality = results.table("mart.importance").filter(system=name).select("block", "criticality")
        blocks = results.table("mart.system_blocks").filter(system=name).select("block", "group_id")
        parts = blocks.join(results.table("core.groups"), on="group_id").to_dicts()
        stated = next((each.blocks for each in results.project.system if each.name == name), {})
        nested = {
            block: _drawn(results, inner, done)
            for block, setting in stated.items()
            if setting.system
            for inner in results.table("mart.systems").filter(system=setting.system).to_dicts()
        }
        targets = {part["block"]: group_target(part) for part in parts}
        done[name] = DrawnSystem(name, block_names(results, system), dict(criticality.rows()), targets, nested)
    return done[name]
