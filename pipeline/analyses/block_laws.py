"""The life law that a block of the project file stands for tonight."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pipeline.analyses.framework import Context
from pipeline.life.laws import Law
from pipeline.project.blocks import Block

if TYPE_CHECKING:
    from pipeline.analyses.fitted_laws import FittedLaw, FittedLaws


@dataclass(frozen=True)
class BlockLaw:
    """`law` is None exactly when there is a `reason`. `unit` is None where a stated law names none.

    `group` is a fitted block's row of `core.groups`.
    """

    law: Law | None = None
    unit: str | None = None
    group: dict[str, Any] | None = None
    fit: "FittedLaw | None" = None
    reason: str | None = None


def block_law(block: Block, context: Context, fits: "FittedLaws") -> BlockLaw:
    if block.kind == "stated":
        return BlockLaw(block.stated_law(), block.unit)
    if block.asset_type is None:
        return BlockLaw(reason="It has no life law of its own. State a law, or name an asset_type to fit.")
    try:
        group = context.find_group(block.asset_type, block.subsystem, block.component)
    except LookupError as error:
        return BlockLaw(reason=str(error))
    fit = fits.get(group["group_id"], block.law)
    if fit is None:
        return BlockLaw(unit=group["unit"], group=group, reason=fits.why_not(group["group_id"], block.law))
    return BlockLaw(fit.law, group["unit"], group, fit)
