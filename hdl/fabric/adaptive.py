"""Components that take another form where that saves block RAMs."""

from parafft.hdl.base.part import Part
from parafft.hdl.vendor import Target

from .memory import Ram, Rom


class Adaptive(Part):
    """Base class of a component whose subcomponents depend on the target.

    All of its forms have the same ports, results and latency, so nothing around it needs to know.
    `parts` is the usual one. Both `elaborate` and a core's cost follow `parts_for`.
    """

    def parts_for(self, target: Target) -> dict[str, Part]:
        """The subcomponents of the form that suits this target."""
        raise NotImplementedError


def footprint(form: dict[str, Part], target: Target) -> tuple[int, float]:
    """The block RAMs and the LUTs of a form with no multiplier in it."""
    blocks, luts = 0, 0.0
    for part in (inner for each in form.values() for inner in each.everything()):
        luts += part.luts
        for column in part.columns(target) if isinstance(part, Ram | Rom) else ():
            blocks += column.blocks
            if column.in_luts:
                luts += target.storage_luts(len(column.bits), part.depth, isinstance(part, Ram))
    return blocks, luts
