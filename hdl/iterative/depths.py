"""Where an iterative processor has registers."""

from dataclasses import dataclass, replace
from typing import Self

from parafft.hdl.ir.bits import ceil_log2
from parafft.hdl.ir.passes import Passes
from parafft.hdl.ir.pipelining import DEEP, Pipelining


@dataclass(frozen=True)
class LoopDepths:
    """The depths of each part of the loop that makes the passes.

    At a family's fastest clock only the twiddle multipliers follow the family, and every part ends
    with a register. At a slower one, a part is `open` if its last step fits into one cycle with the
    first steps of the next part.

    Attributes
    ----------
    common
        For the memories, the control, and the arithmetic that always ends with a register.
    gather, scatter
        For the barrel shifters behind the banks and before them. Addresses go like `scatter`.
    twiddles, rescalers
        For the twiddle multipliers of a factored butterfly, and the roundings behind its DFT.
    """

    common: Pipelining
    gather: Pipelining
    scatter: Pipelining
    twiddles: Pipelining
    rescalers: Pipelining

    @classmethod
    def of(cls, passes: Passes, depths: Pipelining, lanes: int, *, lifts: bool) -> Self:
        """With `lifts`, a meter of block scaling looks at all that is written to the banks."""
        common = common_depths(depths)
        steps, levels = common.steps, ceil_log2(passes.banks)
        # The DFTs of these radices have `levels` adders in a row. Others may fill the whole cycle,
        # and so may a combination that takes the bins.
        short_dft = set(passes.radices) <= {2, 4}
        short_way = short_dft and (lanes == 1 or levels == 1)
        # A product's last adder and its rounding are three steps, and a rescaler is two.
        ends_open = steps >= 3 + levels
        to_banks, to_dft = ends_open and not lifts, ends_open and short_dft
        return cls(
            common=common,
            gather=common.open(short_way and steps >= 2 * levels + passes.continuous),
            scatter=common.open(not common.relay and (steps > 2 or not lifts)),
            twiddles=depths.open(to_banks if passes.dif else to_dft),
            rescalers=common.open(steps > 2 and short_dft if passes.dif else to_banks),
        )


def common_depths(depths: Pipelining) -> Pipelining:
    """Those of `DEEP` on every family, unless a slower clock has trimmed them."""
    return depths if depths.trimmed else replace(DEEP, few_rams=depths.few_rams)
