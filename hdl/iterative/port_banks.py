"""The input and the output memory of a continuous processor.

Each has the banks of the processor's working memory, and keeps a position in the same place. On the
side of the passes it therefore takes the processor's addresses. On the side of its port it has an
address generator of its own.
"""

from functools import partial

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from parafft.hdl.arith.rounder import resized
from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay, delay_valid, mux
from parafft.hdl.base.sample import sample, samples
from parafft.hdl.fabric.fan_out import fan_out
from parafft.hdl.fabric.storage import Storage
from parafft.hdl.ir.passes import Passes
from parafft.hdl.ir.pipelining import Pipelining

from .address_generator import LOAD, UNLOAD
from .sized_generator import generator_for


class InputBanks(Part):
    """Takes a frame's samples in order, and gives the operands of the first pass.

    Parameters
    ----------
    bits
        The bits of a real or imaginary part that are stored. Those below are zero, and those above
        repeat the sign.
    storage
        Makes a bank for words of a given shape, with the timing of the working memory.

    Ports
    -----
    i_valid, i
        An early valid, and its beat `lead` cycles later. The write takes place after `to_write`.
    ending
        High with the early valid of a frame's last beat.
    addresses, words
        The read port of each bank.
    """

    def __init__(
        self, passes: Passes, bits: range, storage: partial[Storage], depths: Pipelining
    ) -> None:
        self._bits, self._routing = bits, depths.routing
        self._loader = self.add("loader", generator_for(passes, [LOAD], depths))
        self._banks = [
            self.add(f"bank{n}", storage(sample(len(bits)))) for n in range(passes.banks)
        ]
        self.to_write = self._loader.latency + self._banks[0].write_lead
        self.lead = self.to_write - self._routing
        beat, read = _beat(passes, self._banks[0]), self._banks[0].read_address.shape()
        reading = {"addresses": [In(read)] * passes.banks, "words": [Out(beat)] * passes.banks}
        super().__init__({"i_valid": In(1), "i": In(beat), "ending": Out(1), **reading})

    def elaborate(self, platform: object) -> Module:
        m, loader, bits = self.module(), self._loader, self._bits
        m.d.comb += [loader.step.eq(self.i_valid), self.ending.eq(self.i_valid & loader.last)]
        stored = delay(m, _packed(self.i, bits), self._routing)
        for n, (bank, access) in enumerate(zip(self._banks, loader.accesses, strict=True)):
            m.d.comb += [
                bank.write_enable.eq(access.used),
                bank.write_address.eq(access.address),
                bank.write_data.eq(stored),
                bank.read_address.eq(self.addresses[n]),
            ]
            for word, read in zip(self.words[n], bank.read_data, strict=True):
                m.d.comb += _unpack(word, read, bits)
        return m


class OutputBanks(Part):
    """Takes the results of the last pass, and gives the bins in order, `rounds` times over.

    `bits` and `storage` are as for `InputBanks`.

    Ports
    -----
    enables, addresses, words
        The write port of each bank.
    filled
        A pulse that starts the unloading. Its first step comes `to_step` cycles later, and a step
        reads the banks after `to_read` cycles.
    o_credit
        There is a step in each cycle of the unloading in which this is high.
    o_valid, o
        The early valid, in the cycle after a step, and its beat, `o_lead` cycles later.
    emptied
        Pulses `to_emptied` cycles after a frame's last step.
    """

    to_step = to_emptied = 1

    def __init__(
        self,
        passes: Passes,
        rounds: int,
        bits: range,
        storage: partial[Storage],
        depths: Pipelining,
    ) -> None:
        self._bits, self._rounds, self._relay = bits, rounds, depths.relay
        self._unloader = self.add("unloader", generator_for(passes, [UNLOAD] * rounds, depths))
        self._banks = [
            self.add(f"bank{n}", storage(sample(len(bits)), read_lead=depths.routing))
            for n in range(passes.banks)
        ]
        #: The bits of a bank's number that one cycle's multiplexers take.
        self._digit = 1 if depths.logic else 2 * depths.steps
        bank, self._digits = self._banks[0], range(0, len(self._unloader.skew), self._digit)
        self.to_read = self._unloader.latency + bank.read_lead
        self._to_words = self._unloader.latency + bank.latency
        self.o_lead = self._to_words + len(self._digits) - 1
        self.luts = 4 + (passes.banks - 1) * bank.read_data.shape().size
        beat, count = _beat(passes, bank), passes.banks
        writing = {"enables": In(count), "addresses": [In(bank.write_address.shape())] * count}
        control = {"filled": In(1), "emptied": Out(1), "o_credit": In(1), "o_valid": Out(1)}
        super().__init__({**writing, "words": [In(beat)] * count, **control, "o": Out(beat)})

    def elaborate(self, platform: object) -> Module:
        m, unloader = self.module(), self._unloader
        unloading = Signal()
        finished = unloader.step & unloader.last & (unloader.traversal == self._rounds - 1)
        m.d.sync += unloading.eq(self.filled | unloading & ~finished)
        m.d.comb += [
            unloader.step.eq(unloading & self.o_credit),
            self.o_valid.eq(delay_valid(m, unloader.step)),
            self.emptied.eq(delay_valid(m, finished, self.to_emptied)),
        ]
        for n, (bank, access) in enumerate(zip(self._banks, unloader.accesses, strict=True)):
            m.d.comb += [
                bank.write_enable.eq(self.enables[n]),
                bank.write_address.eq(self.addresses[n]),
                bank.write_data.eq(_packed(self.words[n], self._bits)),
                bank.read_address.eq(access.address),
            ]
        cycles = self._to_words - unloader.skew_latency
        skews = fan_out(m, unloader.skew, len(self.o), cycles, relay=self._relay)
        for lane, (o, skew) in enumerate(zip(self.o, skews, strict=True)):
            words = [bank.read_data[lane] for bank in self._banks]
            for cycle, low in enumerate(self._digits):
                digit, size = delay(m, skew[low : low + self._digit], cycle), 1 << self._digit
                groups = [words[n : n + size] for n in range(0, len(words), size)]
                words = [delay(m, mux(digit, group)) for group in groups]
            m.d.comb += _unpack(o, words[0], self._bits)
        return m


def _beat(passes: Passes, bank: Storage) -> data.ArrayLayout:
    return samples(passes.width, len(bank.read_data))


def _packed(beat: data.View, bits: range) -> Value:
    return Cat(part[bits.start : bits.stop] for x in beat for part in (x.re, x.im))


def _unpack(word: data.View, stored: data.View, bits: range) -> list[object]:
    return [
        word[part].eq(resized(stored[part].shift_left(bits.start), len(word[part])))
        for part in ("re", "im")
    ]
