"""The output of a pipeline that back-pressure stops by its clock enable."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import enabled_register


class StallBuffer(Part):
    """A skid buffer of one beat, which gives the pipeline before it a clock enable.

    The enable comes straight from a register, so it is a cycle late for the beat that `o` refuses.
    That beat is kept here. The pipeline runs on until its next beat arrives, and then stands still
    until the kept one has left.

    Parameters
    ----------
    signature
        The signature of `o`.

    Ports
    -----
    running
        The pipeline's clock enable.
    i_valid
        Early valid: high `lead` cycles before each beat, counting only cycles that are `running`.
    i
        The payload. It is offered on `o` in the same cycle, if no beat is kept.
    o
        The output stream.
    """

    lead = 1
    latency = 0

    def __init__(self, signature: stream.Signature) -> None:
        payload = signature.members["payload"].shape
        self.luts = payload.size + 4
        ports = {"i_valid": In(1), "i": In(payload), "o": Out(signature)}
        super().__init__({**ports, "running": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m, o = Module(), self.o
        arrived = Signal()
        full = Signal()
        refused, arriving = o.valid & ~o.ready, self.i_valid | ~self.running
        m.d.sync += [
            arrived.eq(arriving),
            full.eq(refused),
            self.running.eq(~(refused & arriving)),
        ]
        kept = enabled_register(m, self.i, ~full)
        m.d.comb += [
            o.valid.eq(full | arrived),
            Value.cast(o.payload).eq(Mux(full, kept, self.i)),
        ]
        return m
