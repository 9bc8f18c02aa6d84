"""Drives a core in Amaranth's simulator. driver.v does the same for Verilog, cycle for cycle."""

import random
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from amaranth.hdl import Cat, ClockDomain, Fragment, Module, Signal
from amaranth.sim import Simulator, SimulatorContext

from parafft.generators.core.core import Core
from parafft.generators.export.axi import buses
from parafft.generators.spec.description import Description, make_plan
from parafft.generators.support.files import writing
from parafft.hdl.base.streams import field_names
from parafft.hdl.vendor import without_cells
from parafft.sim.sources.player import hearing

from .stimulus import LINGER, Script, patience
from .trace import Fault, Log, Play

PERIOD = 10e-9
#: A piece of the log has about so many handshakes.
_PIECE = 4096


@contextmanager
def player(spec: Description, progress: Callable[[str], None], waves: bool) -> Iterator[Play]:
    """Yield a function that plays scripts.

    This simulator cannot run a vendor's cells, so plain logic stands in for them. The bits and the
    timing are the same.
    """
    progress("Elaborating the core")
    core = Core(spec)
    yield _Player(core, progress, waves).play


class _Player:
    def __init__(self, core: Core, progress: Callable[[str], None], waves: bool) -> None:
        self.core, self.spec, self.progress = core, core.spec, progress
        # One signal each way, since every access from a testbench settles the whole design.
        inputs, outputs = (
            Cat(p.last, *(p[name] for name in field_names(p)), p.samples)
            for p in (core.i.payload, core.o.payload)
        )
        self.stimulus, self.response = Signal(3 + len(inputs)), Signal(len(outputs))
        m = Module()
        m.domains.sync = domain = ClockDomain()
        m.submodules[self.spec.name] = Fragment.get(
            core, without_cells(self.spec.target, self.spec.optimize)
        )
        m.d.comb += Cat(domain.rst, core.o.ready, core.i.valid, inputs).eq(self.stimulus)
        m.d.comb += self.response.eq(outputs)
        # The streams for settings and tables: they share `tdata` and `tlast`.
        loaders = [bus for bus in buses(core) if bus.prefix.startswith("s_axis_")]
        self.load_valid, self.load_ready = Signal(len(loaders)), Signal(len(loaders))
        self.load_last, self.load_data = Signal(), Signal(128)
        for bus, valid, ready in zip(loaders, self.load_valid, self.load_ready, strict=True):
            data = self.load_data[: bus.ports()[f"{bus.prefix}_tdata"].shape]
            wires = {"tvalid": valid, "tready": ready, "tlast": self.load_last, "tdata": data}
            bus.join(m, {f"{bus.prefix}_{n}": w for n, w in wires.items()}, from_ports=True)
        if waves:
            # Inside the core, many signals share these names. Here a reader finds the ports.
            for side, stream in (("s_axis", core.i), ("m_axis", core.o)):
                ports = {"tvalid": stream.valid, "tready": stream.ready, "beat": stream.payload}
                for name, port in ports.items():
                    m.d.comb += Signal.like(port, name=f"{side}_{name}").eq(port)
        self.simulator, self.used = Simulator(m), False
        self.simulator.add_clock(PERIOD)

    def play(self, scripts: Iterator[Script], vcd: Path | None) -> Generator[Log, None, None]:
        if self.spec.source != "stream":
            scripts = _heard(self.spec, scripts)
        if self.used:
            self.simulator.reset()
        else:
            self.simulator.add_testbench(self._testbench)
        self.run, self.used = _Run(self.spec, scripts), True
        with ExitStack() as stack:
            if vcd:
                stack.enter_context(writing(vcd))
                stack.enter_context(self.simulator.write_vcd(str(vcd)))
            while self.simulator.advance():
                if len(self.run.taken) + len(self.run.outputs) >= _PIECE:
                    yield self.run.log()
        yield self.run.log()

    async def _testbench(self, ctx: SimulatorContext) -> None:
        run, core = self.run, self.core
        ctx.set(self.stimulus, run.rst)
        while run.quiet <= run.latency + LINGER:
            watched = core.i.ready, core.o.valid, self.response, self.load_ready
            _, _, *ports = await ctx.tick().sample(*watched)
            if run.rst:
                run.restart()
            else:
                run.observe(*ports)
            ctx.set(self.stimulus, run.present())
            if run.loads:
                number, last, data = run.loading[0] if run.loading else (0, False, 0)
                valid = 1 << number if run.loading else 0
                ctx.set(Cat(self.load_data, self.load_last), last << 128 | data)
                ctx.set(self.load_valid, valid)
            if run.cycle % 500 == 499:
                self.progress(f"Simulating in Amaranth: cycle {run.cycle + 1}")


def _heard(spec: Description, scripts: Iterator[Script]) -> Iterator[Script]:
    """Only the core runs here, so it gets the samples that the model of its source gives."""
    hear, port = hearing(spec), make_plan(spec).ports.i
    for script in scripts:
        parts = port.to_parts(hear(port.to_words(script.parts)))
        yield replace(script, parts=parts.astype(np.int64))


class _Run:
    """The driver's state. The names are those of driver.v."""

    def __init__(self, spec: Description, scripts: Iterator[Script]) -> None:
        self.spec, self.ports, self.patience = spec, make_plan(spec).ports, patience(spec)
        self.scripts, self.script = scripts, next(scripts)
        self.ready, self.noise = self.script.ready, random.Random(0)
        self.loads, self.loading = self.script.loading, deque[tuple[int, bool, int]]()
        self.taken: list[int] = []
        self.resets: list[int] = []
        self.outputs: list[tuple[int, int, int]] = []
        self.stalled: int | None = None
        self.rst, self.s_valid, self.m_ready = True, False, False
        self.owed = self.countdown = self.idle = self.quiet = self.latency = self.offered = 0
        self.cycle = self.index = -1
        self.advance()

    def advance(self) -> None:
        self.index += 1
        if self.index == len(self.script.gap) and (following := next(self.scripts, None)):
            self.script, self.index = following, 0
        script, index, port = self.script, self.index, self.ports.i
        self.more = index < len(script.gap)
        self.first = not self.more or script.first[index]
        if self.more:
            parts = enumerate(script.parts[index].tolist())
            data = sum(part % 2**port.width << n * port.width for n, part in parts)
            user = data << port.user_bits | int(script.user[index])
            self.beat, self.gap = user << 1 | int(script.last[index]), int(script.gap[index])

    def observe(self, s_ready: int, m_valid: int, m_beat: int, load_ready: int) -> None:
        if self.stalled is not None and (not m_valid or m_beat != self.stalled):
            raise Fault.UNSTEADY.error(self.spec, self.cycle)
        if self.idle > self.patience:
            raise Fault.HANG.error(self.spec, self.cycle)
        if self.loading and load_ready >> self.loading[0][0] & 1:
            self.loading.popleft()
            self.idle = 0
        if self.s_valid and s_ready:
            self.taken.append(self.cycle)
            self.countdown = int(self.script.reset[self.index]) or self.countdown
            self.owed += int(self.script.earned[self.index])
            self.advance()
        if m_valid:
            if not self.owed:
                raise Fault.UNOWED.error(self.spec, self.cycle)
            if self.stalled is None:
                self.offered = self.cycle
            self.latency = self.latency or self.cycle
            if self.m_ready:
                self.outputs.append((self.offered, self.cycle, m_beat))
                self.owed -= 1
        self.stalled = m_beat if m_valid and not self.m_ready else None
        self.idle = 0 if (self.s_valid and s_ready) or m_valid else self.idle + 1

    def restart(self) -> None:
        if self.cycle >= 0:
            self.resets.append(self.cycle)
        while not self.first:
            self.advance()
        self.owed, self.stalled, self.loading = 0, None, deque(self.loads)

    def present(self) -> int:
        """Move on a cycle, and return the bits of `_Player.stimulus` for it."""
        self.cycle += 1
        held = (
            bool(self.loading)
            or not self.more
            or (self.countdown and self.first)
            or (self.script.drain[self.index] and self.owed)
        )
        done = not (self.more or self.countdown or self.owed)
        if done or self.countdown or (not held and self.gap):
            self.idle = 0
        self.quiet += done
        self.s_valid = not held and not self.gap
        if not held and self.gap:
            self.gap -= 1
        self.rst = self.countdown == 1
        self.countdown = max(self.countdown - 1, 0)
        self.m_ready = bool(self.ready[self.cycle % len(self.ready)])
        bits = 1 + self.ports.i.user_bits + self.ports.i.parts * self.ports.i.width
        # Once the script is over the garbage holds still, since signals at rest cost nothing here.
        garbage = self.noise.getrandbits(bits) if self.more else 2**bits // 3
        beat = self.beat if self.s_valid else garbage
        return beat << 3 | self.s_valid << 2 | self.m_ready << 1 | self.rst

    def log(self) -> Log:
        """What has happened since the last call."""
        port = self.ports.o
        offered, delivered, beats = np.array(self.outputs, object).reshape(-1, 3).T
        places = (1 + port.user_bits + port.width * np.arange(port.parts)).astype(object)
        least, _ = port.limits
        parts = ((beats[:, None] >> places) - least) % 2**port.width + least
        log = Log(
            taken=np.array(self.taken, np.int64),
            resets=np.array(self.resets, np.int64),
            offered=offered.astype(np.int64),
            delivered=delivered.astype(np.int64),
            last=(beats % 2).astype(bool),
            user=((beats >> 1) % 2**port.user_bits).astype(np.int64),
            parts=parts.astype(np.int64),
        )
        self.taken, self.resets, self.outputs = [], [], []
        return log
