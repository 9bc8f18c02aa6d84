"""What the two iterative processors have in common: the loop that makes the passes."""

from collections.abc import Sequence
from functools import partial

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import Out

from parafft.hdl.base.block import Buffer
from parafft.hdl.base.registers import delay, delay_valid, enabled_register
from parafft.hdl.base.sample import sample, samples
from parafft.hdl.fabric.barrel_shifter import BarrelShifter
from parafft.hdl.fabric.fan_out import fan_out
from parafft.hdl.fabric.storage import Storage
from parafft.hdl.frame.scaling import Scaling
from parafft.hdl.ir.passes import Passes
from parafft.hdl.ir.pipelining import Pipelining
from parafft.hdl.scaling.exponent import PassMeter
from parafft.hdl.scaling.scaler import Lifter

from .address_generator import Traversal
from .depths import LoopDepths
from .pass_butterfly import pass_butterfly
from .pass_coefficients import PassCoefficients, issue_layout
from .sized_generator import SizedAddressGenerator, generator_for


class PassProcessor(Buffer):
    """Base class of an iterative processor on each lane: banks, and a butterfly to pass over them.

        banks ─► gather ─► lifter ─► butterfly ─► scatter ─► banks

    All lanes share the read and the write address generator, and the coefficient memory. A subclass
    adds the way in, the way out, and the sequencer that steps the generators.

    Parameters
    ----------
    passes, lanes, depths
        What it computes, how many times side by side, and with which registers.
    loads, unloads
        The traversals that the write generator makes before the passes, and those that the read
        generator makes after them.
    scaling
        A lone processor may follow its lifting.
    to_gather, to_scatter
        The cycles that the subclass takes from the banks to the gathering shifter, and from the
        butterfly to the scattering one.

    Ports
    -----
    free
        After a frame's last beat, the next frame may come only once this has pulsed.
    scaled, scale
        With lifting: a pulse and a frame's scale, at most `to_scaled` cycles after its first bin.

    Attributes
    ----------
    pass_cycles
        The cycles of each pass, from its first read to the next pass's.
    busy
        The cycles from a frame's first early valid to `free`, if it never has to wait.
    period
        A further lower limit on the cycles from one frame to the next, where frames overlap.
    """

    pass_cycles: list[int]
    busy: int
    period: int = 0

    def __init__(
        self,
        passes: Passes,
        lanes: int,
        *,
        loads: Sequence[Traversal] = (),
        unloads: Sequence[Traversal] = (),
        depths: Pipelining,
        scaling: Scaling | None,
        to_gather: int = 0,
        to_scatter: int = 0,
    ) -> None:
        self.passes, word, banks = passes, sample(passes.width), passes.banks
        each = LoopDepths.of(passes, depths, lanes, lifts=bool(scaling and scaling.lifting))
        self._depths = own = each.common
        traversals = [Traversal(s, passes.backwards(s)) for s in range(len(passes.stages))]
        generator = partial(generator_for, passes, depths=each.scatter)
        self._reader = self.add("reader", generator([*traversals, *unloads]))
        self._writer = self.add("writer", generator([*loads, *traversals]))
        self._coefficients = self.add("coefficients", PassCoefficients(passes, own))
        root_sets = self._coefficients.root_sets
        self._lanes = [
            (
                self.add(f"gather{lane}", BarrelShifter(word, banks, -1, depths=each.gather)),
                self.add(f"butterfly{lane}", pass_butterfly(passes, root_sets, each)),
                self.add(f"scatter{lane}", BarrelShifter(word, banks, +1, depths=each.scatter)),
            )
            for lane in range(lanes)
        ]
        gather, butterfly, scatter = self._lanes[0]

        # Cycles from a generator's step. The read waits if the coefficients need longer.
        self._fan_out = own.routing if lanes > 1 else 0
        self._to_write = self._writer.latency + own.routing
        self._to_lanes = gather.latency
        #: From a step of the write generator to its words' setting out for the scattering shifter.
        self._to_results = self._to_write - scatter.latency - to_scatter
        self._meter, self._lifter, ports, lifted = None, None, {"free": Out(1)}, 0
        least_loop = SizedAddressGenerator.LEAST_GAP - 1 if passes.doublings else 1
        if scaling and scaling.lifting:
            assert lanes == 1
            self._meter = meter = self.add("meter", PassMeter(scaling, banks, told=not loads))
            lifter = Lifter(passes.width, banks, max(scaling.lifting.lifts))
            self._lifter = self.add("lifter", lifter)
            self._to_lanes += lifter.latency
            # The next traversal's first read comes in the cycle after the last write's step.
            lifted = self._to_write + meter.to_lift + lifter.lead + lifter.latency - 1
            # The meter must be done with one traversal before the next has been written.
            shortest = min(map(passes.issue_cycles, range(len(traversals))))
            least_loop = max(least_loop, self._to_write + meter.to_lift - shortest)
            ports |= {"scaled": Out(1), "scale": Out(meter.scale.shape())}
        from_banks = own.ram + to_gather + self._to_lanes
        soonest = self._reader.latency + own.routing + from_banks
        coefficients = self._coefficients.latency + self._fan_out - butterfly.to_coefficients
        looped = least_loop + self._to_results - butterfly.latency
        self._to_operands = max(soonest, coefficients, lifted, looped)
        self._to_read = self._to_operands - from_banks
        #: From a butterfly's step in the read generator to its step in the write generator.
        self._loop = self._to_operands + butterfly.latency - self._to_results
        #: From a step of the write generator to the first step of the read generator that sees it.
        self._to_reread = self._to_write - self._to_read + 1
        self._storage = partial(
            Storage,
            depth=passes.points // banks,
            lanes=lanes,
            write_lead=own.routing,
            read_lead=self._to_read - self._reader.latency,
            latency=own.ram,
        )
        super().__init__(samples(passes.width, lanes), samples(passes.width, lanes), **ports)

    def _add_banks(self) -> list[Storage]:
        word = sample(self.passes.width)
        return [self.add(f"bank{n}", self._storage(word)) for n in range(self.passes.banks)]

    def _join_banks(self, m: Module, banks: list[Storage], writing: Value | int = 1) -> None:
        """Connect the addresses and the write data. `writing` comes with the write addresses."""
        for n, bank in enumerate(banks):
            read, write = self._reader.accesses[n], self._writer.accesses[n]
            m.d.comb += [
                bank.read_address.eq(read.address),
                bank.write_address.eq(write.address),
                bank.write_enable.eq(write.used & writing),
                bank.write_data.eq(Cat(scatter.y[n] for _, _, scatter in self._lanes)),
            ]

    def _lifted(self, m: Module, ended: Value, written: Value) -> data.View:
        """The operands, doubled as often as what the traversal before has written allows.

        `ended` comes with the write generator's last step of a traversal. `written` is then 0 after
        the load, 1 after the first pass, and so on.
        """
        meter, lifter, writer = self._meter, self._lifter, self._writer
        assert meter and lifter
        gather, _, scatter = self._lanes[0]
        used = [delay_valid(m, each.used, self._depths.routing) for each in writer.accesses]
        m.d.comb += [
            meter.x.eq(scatter.y),
            meter.valid.eq(
                Cat(used) & delay_valid(m, writer.step, self._to_write).replicate(len(used))
            ),
            meter.last.eq(delay_valid(m, ended, self._to_write)),
            meter.written.eq(enabled_register(m, written, ended)),
            lifter.lift.eq(meter.lift),
            lifter.x.eq(gather.y),
            self.scaled.eq(meter.scaled),
            self.scale.eq(meter.scale),
        ]
        return lifter.y

    def _instruct(self, m: Module, compute: Value, bpe: Value) -> None:
        """The one instruction stream, to every lane. `compute` starts a butterfly on a `bpe`."""
        reader, writer, coefficients = self._reader, self._writer, self._coefficients
        issue = Signal(issue_layout(self.passes))
        m.d.comb += [
            issue.valid.eq(compute),
            issue.stage.eq(reader.traversal),
            issue.bpe.eq(bpe),
            issue.fresh.eq(reader.fresh),
        ]
        gather, butterfly, scatter = self._lanes[0]
        wanted = self._to_operands + butterfly.to_coefficients - self._fan_out
        m.d.comb += coefficients.issue.eq(delay(m, issue, wanted - coefficients.latency))
        reading = self._to_operands - self._to_lanes - gather.lead - reader.skew_latency
        writing = self._to_write - scatter.latency - scatter.lead - writer.skew_latency
        to_lanes = partial(fan_out, m, count=len(self._lanes), relay=self._depths.relay)
        copies = zip(
            to_lanes(reader.skew, cycles=reading),
            to_lanes(issue, cycles=self._to_operands - butterfly.lead),
            to_lanes(writer.skew, cycles=writing),
            strict=True,
        )
        w = [delay(m, w, self._fan_out) for w in coefficients.w]
        for (gather, butterfly, scatter), (read, told, write) in zip(
            self._lanes, copies, strict=True
        ):
            m.d.comb += [gather.skew.eq(read), butterfly.issue.eq(told), scatter.skew.eq(write)]
            m.d.comb += [port.eq(value) for port, value in zip(butterfly.w, w, strict=True)]
