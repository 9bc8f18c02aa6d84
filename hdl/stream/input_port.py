"""The entry of a pipeline: from a valid/ready stream to beats with an early valid."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay, delay_valid, enabled_register, mux
from parafft.hdl.base.sample import exchanged, samples
from parafft.hdl.base.streams import stream_of
from parafft.hdl.fabric.fan_out import fan_out, fan_out_cycles
from parafft.hdl.fabric.sizes import frame_counter
from parafft.hdl.frame.ports import INVERSE, Port
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .limiter import Limiter

#: The cycles from a beat's handshake until the beat and its valid bit are in registers.
TO_TAKEN = 1
#: The cycles from `o_credit` to `ready`, and the cycles that swapping the real and imaginary parts
#: takes.
TO_READY = EXCHANGE = 1


def routing_cycles(lanes: int) -> int:
    """The routing registers behind the input. A wider core needs more, as its wires are longer."""
    return fan_out_cycles(lanes) if lanes > 1 else 0


class InputPort(Part):
    """Feeds a stream into a pipeline, and separates each frame's sideband from its samples.

    Frames are delimited by counting beats. `last` is only checked against the count, and a mismatch
    sets `misframed` in the sideband. For an inverse transform, the real and imaginary parts of the
    samples are swapped.

    Parameters
    ----------
    port
        The format of the input stream.
    lead
        The cycles by which `o_valid` must precede `o`.
    inverse
        Whether all frames are for the inverse. If the port has a field `inverse`, that decides.
    one_frame
        Whether to stop after each frame until `resume`, as an iterative processor needs.
    early
        Whether the sideband is needed from the start of its frame. This adds the port `begun`.
    depths
        With `relay=0`, the handshake itself is the early valid, if `lead` is long enough.

    Ports
    -----
    i
        The input stream.
    o_valid, o
        The early valid and the samples, for the first block of the pipeline.
    o_credit
        `i.ready` follows this, `TO_READY` cycles later.
    resume
        With `one_frame`, lets the next frame in: `i.ready` can be high `to_resume` cycles later.
    note
        The frame's sideband: `misframed` and the port's fields, after a `Limiter` has clamped them.
    done
        Pulses after a frame's last beat. All of `note` is valid in that cycle.
    begun
        Pulses after a frame's first beat. `note` is valid in that cycle, except for its flags.

    Attributes
    ----------
    latency
        The cycles from a beat's handshake until the beat is on `o`.
    """

    to_resume = 1 + TO_READY
    luts = 8

    def __init__(
        self,
        port: Port,
        lead: int,
        *,
        inverse: bool,
        one_frame: bool,
        early: bool = False,
        depths: Pipelining = DEEP,
    ) -> None:
        self._port, self._inverse, self._one_frame, self._early = port, inverse, one_frame, early
        self._counter = self.add("counter", frame_counter(port.beats, port.doublings))
        self._routing = routing_cycles(port.lanes) * depths.relay + port.late
        exchanges = INVERSE in port.fields
        to_lanes = self._routing + 1 if port.late else fan_out_cycles(port.lanes) * depths.relay
        to_exchanged = to_lanes + EXCHANGE if exchanges else 0
        # The samples behind a `Framer` are `late`, and all pass at least one register.
        soonest = TO_TAKEN * depths.relay + self._routing
        self._to_valid = max(soonest, TO_TAKEN + max(port.late, to_exchanged) - lead)
        self.latency = self._to_valid + lead
        #: The most `o_valid` pulses that can follow the cycle in which `o_credit` goes low.
        self.in_flight = TO_READY + self._to_valid
        #: The cycles after a reset in which `o_valid` is certain to stay low.
        self.quiet = TO_READY + soonest
        self._limiter = self.add("limiter", Limiter(port.fields, port.doublings))
        #: Whether the sideband gets extra routing registers. Without them, a wide sideband would
        #: make the placer pull this port's control logic towards the output port.
        self.apart = port.user_bits > 1 and bool(depths.relay) and not depths.stalls
        #: With no `ResetTree` behind the port, its strobes need a reset all the way.
        self._strobe = delay_valid if depths.stalls else delay
        detour = self.quiet - self._routing if self.apart else 0
        self._to_output = self._routing - port.late + detour
        #: The most cycles by which `done` follows the early valid of the frame's last beat.
        self.to_done = TO_TAKEN + self._routing - soonest + 1 + self._limiter.latency + detour
        beat, note = samples(port.width, port.lanes), self._limiter.o.shape()
        if exchanges:
            self.luts += beat.size
        control = {"o_credit": In(1), "resume": In(1), "done": Out(1), "note": Out(note)}
        control |= {"begun": Out(1)} if early else {}
        super().__init__({"i": In(stream_of(port)), "o_valid": Out(1), "o": Out(beat), **control})

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        i, at_end = self.i, self._counter.last
        take = i.valid & i.ready
        waiting = Signal()
        if self._one_frame:
            m.d.sync += waiting.eq(take & at_end | waiting & ~self.resume)
        m.d.sync += i.ready.eq(self.o_credit & ~waiting & ~(take & at_end & self._one_frame))

        taken, late = delay_valid(m, take, TO_TAKEN), self._port.late
        # Behind a `Framer`, `take` settles too late in the cycle to step the counter, so the
        # registered `taken` does. With `one_frame`, `ready` cannot wait that cycle for the count.
        counts_taken = late and not self._one_frame
        m.d.comb += self._counter.step.eq(taken if counts_taken else take)
        last = at_end if counts_taken else delay(m, at_end, TO_TAKEN)
        payload = delay(m, i.payload, TO_TAKEN)
        note = self._sideband(m, payload, taken, last)
        valid = delay_valid(m, taken, self._to_valid - TO_TAKEN) if self._to_valid else take
        m.d.comb += self.o_valid.eq(valid)
        cycles = self.latency - TO_TAKEN - late
        if INVERSE in self._port.fields:
            beat = delay(m, payload.samples, cycles - EXCHANGE)
            directions = fan_out(m, note.inverse, len(beat), cycles - EXCHANGE)
            for o, x, inverse in zip(self.o, beat, directions, strict=True):
                m.d.comb += o.eq(delay(m, mux(inverse, [x, exchanged(x)]), EXCHANGE))
        else:
            beat = delay(m, payload.samples, cycles)
            for o, x in zip(self.o, beat, strict=True):
                m.d.comb += o.eq(exchanged(x) if self._inverse else x)
        return m

    def _sideband(self, m: Module, payload: data.View, taken: Value, last: Value) -> data.View:
        """Drive `note`, `done` and `begun`. Return the fields of the current beat's frame."""
        first = Signal(init=1)
        # Whether `last` has disagreed with the beat counter anywhere in this frame.
        stray = Signal(reset_less=True)
        late = self._port.late
        with m.If(taken):
            m.d.sync += [first.eq(last), stray.eq((payload.last != last) | ~first & stray)]
        limiter = self._limiter
        opening = delay(m, first, late)
        fields = Signal(self.note.shape())
        held = {"misframed": delay(m, stray, late)}
        for field in self._port.fields:
            name = field.name
            if field.closing:
                # A status flag from an earlier stage, which is valid on the frame's last beat.
                held[name] = delay(m, payload[name]) | held.get(name, 0)
            else:
                held[name] = enabled_register(m, payload[name], opening)
                m.d.comb += fields[name].eq(Mux(opening, payload[name], held[name]))
        m.d.comb += [limiter.i[name].eq(value) for name, value in held.items()]
        whole = delay_valid(m, taken & last, 1 + limiter.latency)
        m.d.comb += [
            # Behind a `ResetTree` these routing registers need no reset. The output port's comes
            # `quiet` cycles late, and by then any stale pulse has passed through them.
            self.done.eq(self._strobe(m, whole, late + self._to_output)),
            self.note.eq(delay(m, limiter.o, self._to_output)),
        ]
        if self._early:
            opened = delay_valid(m, taken & first, 1 + limiter.latency)
            m.d.comb += self.begun.eq(self._strobe(m, opened, late + self._to_output))
        return fields
