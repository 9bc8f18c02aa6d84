"""Blocks in a row."""

from collections.abc import Mapping, Sequence

from amaranth import Module, Value

from parafft.hdl.base.block import Block, Buffer
from parafft.hdl.base.registers import delay, delay_valid
from parafft.hdl.vendor import as_target

from .fan_out import fan_out

#: The cycles for the credit to fan out to the blocks.
_CREDIT_CYCLES = 2
#: A wait that is too short for LUT RAM.
_SHORT_WAIT = 3


class Pipeline(Buffer):
    """Blocks one after the other, with the delays that give each one its lead.

    If it `prefers_ram`, beats wait in LUT RAM where the target has it, for the first block too.
    With `relay=0` the credit reaches all blocks at once, and the pipeline asks for as much of a
    lead as spares the first of them a short wait.
    """

    def __init__(
        self, blocks: Mapping[str, Block], *, prefers_ram: bool = False, relay: int = 1
    ) -> None:
        self._in_ram, self._to_blocks = prefers_ram, _CREDIT_CYCLES * relay
        self._blocks = [self.add(name, block) for name, block in blocks.items()]
        self._buffers = [block for block in self._blocks if isinstance(block, Buffer)]
        self.lead = 0 if prefers_ram else self._blocks[0].lead
        if not relay:
            self.lead = max(self.lead, min(_SHORT_WAIT, _wanted_lead(self._blocks)))
        ahead = self.lead
        #: For each block, the cycles that its early valid waits. If negative, the data waits.
        self._waits = []
        for block in self._blocks:
            self._waits.append(ahead - block.lead)
            self.latency += max(0, block.lead - ahead) + block.latency
            ahead = max(ahead, block.lead) + block.latency
            if isinstance(block, Buffer):
                ahead = block.o_lead
        self.o_lead, self.hold = ahead, sum(buffer.hold for buffer in self._buffers)
        self.to_credit = self._to_blocks + max((b.to_credit for b in self._buffers), default=0)
        super().__init__(self._blocks[0].i.shape(), self._blocks[-1].o.shape())

    def to_buffer(self) -> int:
        """The cycles from `i_valid` to that of the first block with memory."""
        return max(0, self._waits[self._blocks.index(self._buffers[0])])

    def elaborate(self, platform: object) -> Module:
        m, waited = self.module(), as_target(platform).wait if self._in_ram else delay
        valids: list[Value] = [self.i_valid]
        beat = self.i
        for block, wait in zip(self._blocks, self._waits, strict=True):
            while len(valids) <= wait:
                valids.append(delay_valid(m, valids[-1]))
            m.d.comb += block.i_valid.eq(valids[max(0, wait)])
            for x, word in zip(block.i, beat, strict=True):
                m.d.comb += x.eq(waited(m, Value.cast(word), max(0, -wait)))
            beat = block.o
            if isinstance(block, Buffer):
                valids = [block.o_valid]
        m.d.comb += [self.o_valid.eq(valids[0]), self.o.eq(beat)]
        copies = fan_out(m, self.o_credit, len(self._buffers), self._to_blocks)
        for buffer, credit in zip(self._buffers, copies, strict=True):
            m.d.comb += buffer.o_credit.eq(credit)
        return m


def _wanted_lead(blocks: Sequence[Block]) -> int:
    """The lead with which no beat waits on its way to the first block with memory."""
    lead = passed = 0
    for block in blocks:
        lead, passed = max(lead, block.lead - passed), passed + block.latency
        if isinstance(block, Buffer):
            break
    return lead
