"""The iterative processor that loads, computes and unloads in turn."""

from amaranth import Module

from parafft.hdl.base.registers import delay, delay_valid, mux
from parafft.hdl.fabric.fan_out import fan_out
from parafft.hdl.frame.scaling import Scaling
from parafft.hdl.ir.passes import Passes
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .address_generator import LOAD, UNLOAD
from .depths import common_depths
from .pass_processor import PassProcessor
from .pass_sequencer import PassSequencer


class IterativeProcessor(PassProcessor):
    """An iterative processor whose one memory also takes the samples and gives the bins.

        i ─► mux ─► scatter ─► banks ─► gather ─┬─► o
              ▲                                 │
              └─────────── butterfly ◄──────────┘

    It takes a frame, makes its passes, and gives the bins in order, `rounds` times over. Only then
    is it `free`. See `PassProcessor` for the other parameters and the ports.
    """

    def __init__(
        self,
        passes: Passes,
        lanes: int,
        rounds: int = 1,
        *,
        depths: Pipelining = DEEP,
        scaling: Scaling | None = None,
    ) -> None:
        self._sequencer = self.add("sequencer", PassSequencer(passes, rounds))
        self._choosing = common_depths(depths).logic
        super().__init__(
            passes,
            lanes,
            loads=[LOAD],
            unloads=[UNLOAD] * rounds,
            depths=depths,
            scaling=scaling,
            to_scatter=self._choosing,
        )
        assert self._to_reread <= 1
        self._banks = self._add_banks()
        self.lead, self.to_credit = self._to_results, self._sequencer.to_credit
        self.pass_cycles = [passes.issue_cycles(s) + self._loop for s in range(len(passes.stages))]
        self.hold = passes.points + sum(self.pass_cycles)
        self.latency, self.o_lead = self.hold + self._to_operands - self.lead, self._to_operands - 1
        #: From the last step of the unloading to `free`. The next load must not overtake that read.
        self._to_free = 1 + self._to_read - self._to_write
        self.busy = self.hold + rounds * passes.points - 1 + self._to_free
        if self._meter:
            self.to_scaled = max(0, self._to_write + self._meter.to_scaled - 1 - self._to_operands)
        self.luts = lanes * 2 * passes.width

    def elaborate(self, platform: object) -> Module:
        m, writer = self.module(), self._writer
        self._control(m)
        self._join_banks(m, self._banks)
        loading = fan_out(m, self.i_valid, len(self._lanes), self.lead, relay=self._depths.relay)
        for lane, (gather, butterfly, scatter) in enumerate(self._lanes):
            results = [mux(loading[lane], [butterfly.y[0], self.i[lane]]), *butterfly.y[1:]]
            operands = gather.y
            if self._meter:
                operands = self._lifted(m, writer.step & writer.last, writer.traversal)
            m.d.comb += [butterfly.x.eq(operands), self.o[lane].eq(operands[0])]
            for n, bank in enumerate(self._banks):
                m.d.comb += gather.x[n].eq(bank.read_data[lane])
                m.d.comb += scatter.x[n].eq(delay(m, results[n], self._choosing))
        return m

    def _control(self, m: Module) -> None:
        sequencer, reader, writer = self._sequencer, self._reader, self._writer
        m.d.comb += [
            sequencer.written.eq(writer.step & writer.last),
            sequencer.o_credit.eq(self.o_credit),
            sequencer.traversal.eq(reader.traversal),
            sequencer.last.eq(reader.last),
            reader.step.eq(sequencer.compute | sequencer.unload),
            writer.step.eq(self.i_valid | delay_valid(m, sequencer.compute, self._loop)),
            self.o_valid.eq(delay_valid(m, sequencer.unload)),
            self.free.eq(delay_valid(m, sequencer.finished, self._to_free)),
        ]
        self._instruct(m, sequencer.compute, sequencer.bpe)
