"""The reset reaches most registers late, through a tree. Nothing of that shows at the ports."""

import re

import numpy as np
import pytest
from amaranth import ClockDomain, DomainRenamer, Module, ResetInserter, Signal
from amaranth.back import rtlil
from amaranth.sim import Simulator

from parafft import Core, transform
from parafft.generators.export.verilog import to_verilog
from parafft.generators.support import tools
from parafft.sim.drivers.simulators import drive
from parafft.sim.drivers.stimulus import Stimulus
from tests.support.cores import assert_equals_model, noise, spec_of, varied


@pytest.mark.parametrize(
    "options",
    [
        "size=4",
        "size=8 processors=2 order=native",
        "size=16 processors=8",
        "size=16 processors=8 lanes=8 engine=iterative",
    ],
)
def test_a_frame_can_follow_a_reset_at_once(options):
    """The tree is deeper in a wider core. Each reset comes a cycle later in its frame's way."""
    spec = spec_of(f"{options} width=4")
    phases = range(1, Core(spec).latency + spec.size // spec.lanes)
    frames, cut = noise(spec, 2 * len(phases)), range(0, 2 * len(phases), 2)
    stimulus = Stimulus(frames, resets=dict(zip(cut, phases, strict=True)), drained=cut)
    trace = drive(spec, stimulus, "verilator")
    assert_equals_model(spec, stimulus, trace)
    following = trace.source % 2 == 1
    assert following.sum() == len(phases)
    assert set(trace.taken[following, 0] - trace.resets) == {2}


@pytest.mark.parametrize(
    "options",
    [
        "size=8 processors=2 min_size=4 prefix=insert",
        "size=4 scaling=block prefix=remove",
        pytest.param("size=16 min_size=8 real prefix=remove", marks=pytest.mark.slow),
        pytest.param("size=16 processors=8 prefix=remove", marks=pytest.mark.slow),
    ],
)
def test_no_note_or_end_of_a_frame_outlives_a_reset(options):
    """They cross the core in registers that have none. Two frames with their own fields follow."""
    spec = spec_of(f"{options} width=4 tag_width=8")
    core = Core(spec)
    phases = range(1, core.resizing + core.latency + 2 * core.interval + 4)
    count, cut = 3 * len(phases), range(0, 3 * len(phases), 3)
    fields = {"tag": np.arange(count) % 256, "prefix": spec.lanes}
    if spec.min_size:
        fields["log2_size"] = spec.size.bit_length() - np.resize([1, 1, 2], count)
    resets = dict(zip(cut, phases, strict=True))
    frames = varied(spec, fields, count)
    frames = frames.real if spec.real else frames
    stimulus = Stimulus(frames, fields=fields, resets=resets, drained=cut)
    trace = drive(spec, stimulus, "verilator")
    assert_equals_model(spec, stimulus, trace)
    assert (trace.source % 3 > 0).sum() == 2 * len(phases)


# Cores side by side. Each one's tvalid is unknown for so many cycles, up to a reset of one cycle.
UNKNOWN_AT_FIRST = """
module tb;
  reg clk = 0;
  always #5 clk = !clk;
  genvar n;
  for (n = 0; n < 10; n = n + 3) begin : each
    reg rst = 0, valid, go = 0;
    wire s_ready, m_valid;
    integer beats = 0;
    fft core(.clk(clk), .rst(rst), .s_axis_tdata(0), .s_axis_tvalid(valid), .s_axis_tlast(1'b0),
             .s_axis_tready(s_ready), .m_axis_tvalid(m_valid), .m_axis_tready(1'b1));
    always @(posedge clk) if (go) begin
      beats = beats + m_valid;
      if (^{s_ready, m_valid} === 1'bx) $fatal(1, "unknown after %0d idle cycles", n * n);
    end
    initial begin
      repeat (n * n) @(posedge clk);
      {rst, valid} <= 2'b10;
      @(posedge clk) {rst, valid, go} <= 3'b011;
      repeat (150) @(posedge clk);
      if (beats == 0) $fatal(1, "no beat after %0d idle cycles", n * n);
      if (n == 9) $finish;
    end
  end
endmodule
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        "size=16",
        "size=16 processors=8",
        "size=12 processors=2 butterfly=bpe",
        "size=8 processors=2 engine=iterative",
        "size=16 processors=2x2 split",
        "size=8 processors=2 min_size=4 scaling=block prefix=remove tag_width=2",
    ],
)
def test_an_unknown_valid_before_the_reset_leaves_no_trace(options, tmp_path):
    spec, bench = spec_of(f"{options} width=4"), UNKNOWN_AT_FIRST
    if spec.tag_width:
        bench = bench.replace(".rst(rst),", ".rst(rst), .s_axis_tuser(0),")
    (tmp_path / "tb.v").write_text(bench + to_verilog(spec))
    tools.run("iverilog", "-o", "tb.vvp", "tb.v", cwd=tmp_path)
    assert "unknown" not in tools.run("vvp", "tb.vvp", cwd=tmp_path)


def by_inserter(m, core):
    m.submodules.core = ResetInserter(reset := Signal())(core)
    return reset


def by_asynchronous_domain(m, core):
    m.domains.sync = domain = ClockDomain(async_reset=True)
    m.submodules.core = core
    return domain.rst


def by_renamed_domain(m, core):
    inner = Module()
    inner.submodules.core = DomainRenamer("fft")(core)
    m.domains.sync = domain = ClockDomain()
    m.submodules.inner = DomainRenamer({"fft": "sync"})(inner)
    return domain.rst


@pytest.mark.parametrize("place", [by_inserter, by_asynchronous_domain, by_renamed_domain])
def test_any_reset_of_a_users_design_reaches_the_whole_core(place):
    core, m, bins = Core(spec_of("size=4 width=4")), Module(), []
    rtlil.convert(core)  # An earlier elaboration leaves nothing behind.
    reset, frame = place(m, core), noise(core.spec, 1)

    async def bench(ctx):
        ctx.set(core.i.valid, 1)
        await ctx.tick().repeat(core.latency + 5)
        assert ctx.get(core.o.valid)
        ctx.set(reset, 1)
        await ctx.delay(1e-6)
        ctx.set(reset, 0)
        ctx.set(core.o.ready, 1)
        for x in frame[0]:
            ctx.set(core.i.p.samples[0], {"re": int(x.real), "im": int(x.imag)})
            while not (await ctx.tick().sample(core.i.ready))[-1]:
                assert not ctx.get(core.o.valid)
        ctx.set(core.i.valid, 0)
        for _ in range(2 * core.latency):
            *_, valid, bin_ = await ctx.tick().sample(core.o.valid, core.o.p.samples[0])
            bins.extend([complex(bin_.re, bin_.im)] * valid)

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    np.testing.assert_array_equal(bins, transform(core.spec, frame).bins[0])


def test_the_reset_port_drives_no_more_registers_in_a_larger_core():
    def driven(options):
        return len(re.findall(r"switch \\rst\b", rtlil.convert(Core(spec_of(options)))))

    assert 0 < driven("size=256 processors=2 width=4") == driven("size=8 processors=2 width=4")
