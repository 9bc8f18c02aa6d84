"""What AMD's ports ask of a chain, and how they carry its streams."""

from collections.abc import Callable
from dataclasses import replace

from parafft.generators.fft.options import FftSpec, given_radices, processor_count, sample_lanes
from parafft.generators.stages.fft import Fft
from parafft.generators.stream.format import StreamFormat
from parafft.generators.stream.stage import Stage
from parafft.generators.support.advice import Options, Refusal
from parafft.hdl.frame.amd import AmdPorts
from parafft.hdl.ir.bits import ceil_log2, is_power_of_two

from .options import ChainOptions, own_ports
from .plan import Plan, StageError, plan_chain

#: The fewest points that AMD's core has.
LEAST_SIZE = 8
ONE_TRANSFORM = "AMD's ports are for one transform of complex samples, with no other stage"


def amd_ports(options: ChainOptions, plan: Plan) -> AmdPorts:
    """For a plan that has passed the checks here."""
    spec, scale_sch = plan.transforms[0].spec, options.scale_sch
    if scale_sch == "auto":
        radix_2_burst = spec.engine != "pipelined" and set(given_radices(spec) or ()) == {2}
        scale_sch = "stages" if radix_2_burst else "pairs"
    group = 1 if scale_sch == "stages" else 2
    return AmdPorts(
        plan.ports, group, options.ovflo, options.throttle == "realtime", options.aclken
    )


def check_transform(options: ChainOptions, spec: FftSpec) -> None:
    """Raises `Refusal` for a settled transform that these ports cannot carry."""
    way: Options
    if spec.size < LEAST_SIZE or not is_power_of_two(spec.size):
        cause = f"AMD's ports are for a power of two from {LEAST_SIZE}, not for {spec.size} points."
        way = {"size": max(LEAST_SIZE, 1 << ceil_log2(spec.size))}
    elif (spec.min_size or spec.size) < LEAST_SIZE:
        cause, way = f"NFFT goes down to {LEAST_SIZE} points.", {"min_size": LEAST_SIZE}
    elif spec.direction == "inverse":
        cause = "With AMD's ports FWD_INV sets the direction, and it is forward after a reset."
        way = {"direction": "runtime"}
    elif sample_lanes(spec) > 1:
        cause = "AMD's ports carry one sample a beat."
        pipelined = spec.engine == "pipelined" and processor_count(spec) > 1
        way = {"processors": 1, "lanes": None} if pipelined else {"lanes": 1}
    elif spec.split:
        cause, way = "AMD's ports are for a core on one chip.", {"split": False}
    elif spec.prefix == "remove":
        cause, way = "CP_LEN inserts a prefix, and cannot remove one.", {"prefix": "none"}
    elif spec.tag_width:
        cause, way = "AMD's ports have no field for a tag.", {"tag_width": 0}
    elif options.ovflo and spec.scaling == "block":
        raise Refusal("With block scaling no bin overflows.", {"ovflo": False})
    elif options.scale_sch != "auto" and spec.scaling != "runtime":
        cause = "Only a core with --scaling runtime has SCALE_SCH."
        raise Refusal(cause, {"scale_sch": "auto"}, {"scaling": "runtime"})
    else:
        return
    raise Refusal(cause, way, own_ports(options))


def for_schedule(
    options: ChainOptions, plan: Plan, given: int | None, with_shift: Callable[[int], Plan]
) -> Plan:
    """The plan whose shift reaches every sum of `SCALE_SCH`, and by default gives `1/N`.

    A sum at which every bin would be zero is left out: the ports clamp it. `given` is the user's
    shift, of which any other is refused. `with_shift` plans the same core for another shift.
    """
    spec, amd = plan.transforms[0].spec, amd_ports(options, plan)
    if spec.scaling != "runtime":
        return plan
    shift: int = min(amd.most_shift(amd.max_nfft), spec.width + amd.max_nfft - 1)
    if given not in (None, shift):
        cause = f"SCALE_SCH can ask for any shift up to {shift}, so --shift cannot be {given}."
        raise Refusal(cause, {"shift": shift})
    return replace(with_shift(shift), defaults={"shift": amd.max_nfft})


def plan_amd(options: ChainOptions, stream: StreamFormat, stages: tuple[Stage, ...]) -> Plan:
    """The plan of a user's chain. Raises `StageError`, and `Refusal` for any but a lone transform.

    As in AMD's core, the bins have no fraction bits, and are by default as wide as the samples.
    """
    given = stages[0]
    if len(stages) > 1 or not isinstance(given, Fft) or stream.real or given.real:
        raise Refusal(f"{ONE_TRANSFORM}.", own_ports(options))
    if stream.channels > 1:
        raise Refusal("AMD's ports are built for one channel here.", own_ports(options))

    def planned(stage: Fft) -> Plan:
        return plan_chain(
            stream, [stage], target=options.target, optimize=options.optimize, mhz=options.mhz
        )

    stage = replace(given, fraction_bits=given.fraction_bits or 0)
    if stage.direction == "forward":
        stage = replace(stage, direction="runtime")
    if stage.out_width is None and (stage.shift is None or stage.scaling != "fixed"):
        stage = replace(stage, out_width=stream.width)
    plan = planned(stage)
    try:
        if stage.fraction_bits:
            raise Refusal("AMD's bins have no fraction bits.", {"fraction_bits": None})
        check_transform(options, plan.transforms[0].spec)
        return for_schedule(options, plan, stage.shift, lambda n: planned(replace(stage, shift=n)))
    except Refusal as refusal:
        if refusal.ways[0].keys() <= given.arguments.keys():
            raise StageError(0, given, stream, refusal) from None
        raise Refusal(refusal.cause, refusal.ways[0]) from None
