"""The iterative processor that loads and unloads during its passes."""

from functools import partial

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import data

from parafft.hdl.base.registers import delay, delay_valid, enabled_register, mux
from parafft.hdl.fabric.counter import count_of
from parafft.hdl.fabric.fan_out import fan_out
from parafft.hdl.frame.scaling import Scaling
from parafft.hdl.ir.operations import Round
from parafft.hdl.ir.passes import Passes
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.scaling.meter import PeakMeter

from .continuous_sequencer import ContinuousSequencer
from .depths import common_depths
from .pass_processor import PassProcessor
from .port_banks import InputBanks, OutputBanks
from .sized_generator import SizedAddressGenerator


class ContinuousProcessor(PassProcessor):
    """An iterative processor with an input and an output memory, as in the patent's figure 8.

        i ─► input banks ─► mux ─► gather ─► butterfly ─► scatter ─┬─► output banks ─► o
                             ▲                                     │
                             └─────────────── banks ◄──────────────┘

    The first pass reads the input banks, and the last one writes the output banks. All three
    memories keep a position in the same place, so the passes need no further addresses. Up to three
    frames are inside: one is loaded and one is unloaded while the passes work on a third.

    A pass starts as soon as none of its reads can overtake a write of the pass before. With lifting
    it waits for all of them, because they decide its shift.

    Parameters
    ----------
    rounds
        How many times over it gives a frame's bins.
    load
        The rounding that the samples have been through. The bits that it adds are not stored.
    output
        The rounding that takes the bins, if one follows. The bits that it ignores are not stored.

    See `PassProcessor` for the others, and for the ports.

    Attributes
    ----------
    period
        The least cycles from one frame to the next: those of the passes, or of the output banks.
    """

    def __init__(
        self,
        passes: Passes,
        lanes: int,
        rounds: int = 1,
        *,
        load: Round,
        output: Round | None,
        depths: Pipelining = DEEP,
        scaling: Scaling | None = None,
    ) -> None:
        count, width = len(passes.stages), passes.width
        self._choosing = common_depths(depths).logic if count > 1 else 0
        super().__init__(passes, lanes, depths=depths, scaling=scaling, to_gather=self._choosing)
        self._banks = self._add_banks() if count > 1 else []
        shift = -load.rounding.drop
        bits = range(shift, min(width, shift + load.width)) if shift > 0 else range(width)
        self._input = self.add("input", InputBanks(passes, bits, self._storage, self._depths))
        bits = range(min(width, output.rounding.drop + output.rounding.width) if output else width)
        output_banks = OutputBanks(passes, rounds, bits, self._storage, self._depths)
        self._output = self.add("output", output_banks)
        self._load_meter = None
        if scaling and scaling.lifting:
            meter = PeakMeter(width, 1, scaling.lifting.bounds(0))
            self._load_meter = self.add("load_meter", meter)
        gaps = [self._gap(s) for s in range(count)]
        self._sequencer = self.add("sequencer", ContinuousSequencer(passes, gaps))
        self.pass_cycles = [passes.issue_cycles(s) - 1 + gap for s, gap in enumerate(gaps)]
        self.luts = lanes * passes.banks * 2 * width * (count > 1)
        self._count_cycles(rounds)

    def _gap(self, s: int) -> int:
        """The cycles from the last step of a pass to the first step of the pass that follows."""
        passes, last_step = self.passes, self.passes.issue_cycles(s) - 1
        gaps = [ContinuousSequencer.LEAST_GAP, passes.busy_cycles(s) - last_step]
        if passes.doublings:
            gaps.append(SizedAddressGenerator.LEAST_GAP)
        if s == len(passes.stages) - 1:
            if self._meter:  # The meter must be done with this frame before it hears of the next.
                gaps.append(self._loop + self._to_write + self._meter.to_lift + 1)
        elif self._meter or passes.doublings:
            gaps.append(self._loop + 1)
        else:
            gaps.append(passes.head_start(s) + self._loop + self._to_reread - last_step)
        return max(gaps)

    def _count_cycles(self, rounds: int) -> None:
        """Follow a frame through the empty processor. Cycle 0 has its first early valid."""
        passes, sequencer, output = self.passes, self._sequencer, self._output
        self.lead, self.o_lead = self._input.lead, output.o_lead
        self._to_loaded = self.lead + self._load_meter.latency if self._load_meter else 1
        first_pass = passes.points - 1 + self._to_loaded + sequencer.to_step

        # The next load may follow the first pass, from its first step or else from its last.
        self._to_free = max(1, self._to_read - self._input.to_write)
        self.busy = first_pass + self._to_free
        if not passes.outruns_ports:
            self.busy += passes.issue_cycles(0) - 1

        # The unloading likewise follows the writes of the last pass. Lifting needs all of them.
        self._unloads_early = passes.outruns_ports and not self._meter
        self._to_filled = max(1, self._to_write - output.to_read)
        to_unload = self._loop + self._to_filled + output.to_step
        if not self._unloads_early:
            to_unload += passes.issue_cycles(len(passes.stages) - 1) - 1
        self.hold = first_pass + sum(self.pass_cycles[:-1]) + to_unload
        self.latency = self.hold + 1 + self.o_lead - self.lead
        to_emptied = to_unload + rounds * passes.points - 1 + output.to_emptied
        self.period = max(sum(self.pass_cycles), to_emptied + sequencer.to_step)
        if self._meter:
            to_bin = self._to_filled + output.to_step + 1 + self.o_lead
            self.to_scaled = max(0, self._to_write + self._meter.to_scaled - to_bin)

    def elaborate(self, platform: object) -> Module:
        m, source, target = self.module(), self._input, self._output
        final = self._control(m)
        self._join_banks(m, self._banks, ~final)
        m.d.comb += [source.i_valid.eq(self.i_valid), source.i.eq(self.i)]
        m.d.comb += [target.o_credit.eq(self.o_credit), self.o_valid.eq(target.o_valid)]
        m.d.comb += self.o.eq(target.o)
        for n, write in enumerate(self._writer.accesses):
            m.d.comb += [
                source.addresses[n].eq(self._reader.accesses[n].address),
                target.addresses[n].eq(write.address),
                target.enables[n].eq(write.used & final),
                target.words[n].eq(Cat(scatter.y[n] for _, _, scatter in self._lanes)),
            ]
        count, to_words = len(self._lanes) * len(self._banks), self._to_read + self._depths.ram
        copies = partial(fan_out, m, self._sequencer.first, relay=self._depths.relay)
        first = iter(copies(count, to_words) if count else ())
        for lane, (gather, butterfly, scatter) in enumerate(self._lanes):
            words = [beat[lane] for beat in source.words]
            for n, bank in enumerate(self._banks):
                words[n] = mux(next(first), [bank.read_data[lane], words[n]])
            m.d.comb += [
                gather.x.eq(Cat(delay(m, word, self._choosing) for word in words)),
                butterfly.x.eq(self._lift(m) if self._meter else gather.y),
                scatter.x.eq(butterfly.y),
            ]
        return m

    def _control(self, m: Module) -> Value:
        """Step the generators. Return whether the write addresses are those of the last pass."""
        sequencer, reader, writer = self._sequencer, self._reader, self._writer
        compute, final = sequencer.compute, writer.traversal == len(self.passes.stages) - 1
        # There is a gap between any two passes, and none in those that outrun the ports.
        freed = ~delay_valid(m, compute) if self.passes.outruns_ports else reader.last
        filled = ~delay_valid(m, writer.step) if self._unloads_early else writer.last
        m.d.comb += [
            sequencer.loaded.eq(delay_valid(m, self._input.ending, self._to_loaded)),
            sequencer.emptied.eq(self._output.emptied),
            sequencer.traversal.eq(reader.traversal),
            sequencer.last.eq(reader.last),
            reader.step.eq(compute),
            writer.step.eq(delay_valid(m, compute, self._loop)),
            self.free.eq(delay_valid(m, compute & sequencer.first & freed, self._to_free)),
            self._output.filled.eq(delay_valid(m, writer.step & final & filled, self._to_filled)),
        ]
        self._instruct(m, compute, sequencer.bpe)
        return delay(m, final, writer.latency)

    def _lift(self, m: Module) -> data.View:
        """The lifted operands. A meter of its own watches the load, for the first pass."""
        meter, writer, opens = self._load_meter, self._writer, self._sequencer.opens
        assert meter and self._meter
        lift = enabled_register(m, count_of(~meter.beyond), meter.done)
        m.d.comb += [
            meter.x.eq(self.i),
            meter.valid.eq(delay_valid(m, self.i_valid, self.lead)),
            meter.last.eq(delay_valid(m, self._input.ending, self.lead)),
            self._meter.first_lift.eq(enabled_register(m, lift, opens)),
        ]
        written = Mux(opens, 0, writer.traversal + 1)[: len(self._meter.written)]
        return self._lifted(m, opens | writer.step & writer.last, written)
