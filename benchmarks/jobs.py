"""The estimated cost of each job in examples/jobs."""

from parafft import Chain, Core
from parafft.generators.export.area import costs_of
from parafft.generators.export.verilog import netlists_of

from .designs import JOBS
from .pages import AREA, rewrite

NAMES = ("radar", "filter", "equaliser", "channelizer", "antennas")


def main() -> None:
    heads = "Design", "Samples a clock", "Bits out", *AREA.values()
    rewrite("jobs.md", "jobs", heads, map(_estimate, NAMES))


def _estimate(job: str) -> tuple[object, ...]:
    core = Core(Chain.load(JOBS / f"{job}.toml"))
    cost, rate = costs_of(core, netlists_of(core)).total, core.plan.ports.throughput / core.interval
    area = (getattr(cost, name) for name in AREA)
    return f"`{job}.toml`", f"{float(rate):.2g}", core.plan.o.width, *area
