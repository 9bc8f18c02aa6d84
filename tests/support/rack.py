"""Drives components that have plain ports, a value a cycle, in Amaranth or as Verilog."""

from collections import Counter

from amaranth import Cat, Fragment, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from parafft.boards.synth.flow import area_of
from parafft.generators.export.convert import convert
from parafft.generators.support import tools
from parafft.hdl.base.part import Part
from parafft.hdl.vendor import target_for
from parafft.sim.drivers import verilator

from .netlists import netlist, synthesize

BENCH = """\
module bench (input tick);
  reg [{inputs}-1:0] script [0:{cycles}];
  wire [{outputs}-1:0] o;
  integer n = 0, log;
  initial begin $readmemh("script.hex", script); log = $fopen("log.txt"); end
  rack rack (.clk(tick), .rst(1'b0), .i(script[n]), .o(o));
  always @(posedge tick) begin
    if (n == {cycles}) begin $fclose(log); $finish; end
    else $fdisplay(log, "%b", o);
    n <= n + 1;
  end
endmodule
"""
ICARUS_CLOCK = "module clock; reg tick = 0; always #1 tick = !tick; bench bench (tick); endmodule\n"
VERILATOR_CLOCK = """\
#include "Vtop.h"
int main() {
  Vtop top;
  for (top.tick = 0; !Verilated::gotFinish(); top.tick = !top.tick) top.eval();
}
"""


class Rack(Part):
    """Parts side by side, with all inputs in `i` and all outputs in `o`: one build tests many."""

    def __init__(self, parts):
        self._racked = parts
        self.inputs, self.outputs = (
            [
                (index, name, Value.cast(getattr(part, name)))
                for index, part in enumerate(parts)
                for name, member in part.signature.members.items()
                if member.flow == flow
            ]
            for flow in (wiring.In, wiring.Out)
        )
        super().__init__({"i": In(len(_all(self.inputs))), "o": Out(len(_all(self.outputs)))})

    def elaborate(self, platform):
        m = Module()
        m.submodules += self._racked
        m.d.comb += [_all(self.inputs).eq(self.i), self.o.eq(_all(self.outputs))]
        return m


def play(parts, scripts, simulator="amaranth", target="generic", family=None, optimize="dsps"):
    """For each part and its `{input: values}`, `{output: values}`, with None where there is an X.

    With a `family`, what runs is the netlist that Yosys makes for it.
    """
    rack = Rack(parts)
    cycles = max(len(values) for script in scripts for values in script.values())
    words, shift = [0] * cycles, 0
    for index, name, port in rack.inputs:
        for cycle, value in enumerate(scripts[index][name]):
            words[cycle] |= value % 2 ** len(port) << shift
        shift += len(port)
    if simulator == "amaranth":
        lines = _in_amaranth(rack, words, target)
    else:
        verilog = convert(rack, "rack", target_for(target, optimize))
        verilog = netlist(verilog, "rack", family) if family else verilog
        lines = _in_verilog(rack, words, verilog, simulator)
    assert len(lines) == cycles
    results, end = [{} for _ in parts], len(rack.o)
    for index, name, port in rack.outputs:
        results[index][name] = [_number(line[end - len(port) : end], port) for line in lines]
        end -= len(port)
    return results


def area(rack, family, target=None, optimize="dsps"):
    """What Yosys makes of a rack that is mapped for the family, or for another `target`."""
    verilog = convert(rack, "rack", target_for(target or family, optimize))
    module, _ = synthesize(verilog, "rack", family)
    return area_of(Counter(cell["type"] for cell in module["cells"].values()))


def _all(ports):
    return Cat(port for _, _, port in ports)


def _number(bits, port):
    if set(bits) - {"0", "1"}:
        return None
    return int(bits, 2) - (port.shape().signed and bits[0] == "1") * 2 ** len(bits)


def _in_amaranth(rack, words, target):
    lines = []

    async def bench(ctx):
        for word in words:
            ctx.set(rack.i, word)
            lines.append(f"{ctx.get(rack.o):0{len(rack.o)}b}")
            await ctx.tick()

    simulator = Simulator(Fragment.get(rack, target_for(target)))
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return lines


def _in_verilog(rack, words, verilog, simulator):
    text = BENCH.format(inputs=len(rack.i), outputs=len(rack.o), cycles=len(words)) + verilog
    with tools.scratch() as folder:
        (folder / "script.hex").write_text("".join(f"{word:x}\n" for word in [*words, 0]))
        if simulator == "verilator":
            tools.run(str(verilator.build(text, "bench", VERILATOR_CLOCK)), cwd=folder)
        else:
            (folder / "bench.v").write_text(ICARUS_CLOCK + text)
            tools.run("iverilog", "-g2012", "-s", "clock", "bench.v", cwd=folder)
            tools.run("vvp", "-n", "a.out", cwd=folder)
        return (folder / "log.txt").read_text().split()
