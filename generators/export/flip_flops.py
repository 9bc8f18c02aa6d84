"""An estimate of the flip-flops that synthesis makes of a netlist.

It counts the bits of registers, less those that Yosys removes: constants, duplicates, bits that
nothing reads, and those that move into a DSP or a shift register.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator

from parafft.hdl.vendor import costed_as

from .backend.netlist import Bits, Cell, Instance, Net, Netlist, Operator, ReadPort, Register, Scope

#: The operators in which a bit of the result depends on the same bit of each operand alone.
_BITWISE = ("~", "&", "|", "^", "?")
#: On a 7 series, a run of so many plain registers becomes a shift register in a LUT.
_SHORTEST_SHIFT = 3


def flip_flops(netlist: Netlist, target: str) -> Counter[Scope]:
    """How many lie in each part, besides those of the parts inside it."""
    graph = _Graph(netlist)
    packed = set(_pack_dsps(graph, netlist.cells, target))
    readers = graph.readers()
    registers = {net for net in readers if net in graph.data} - packed
    if target == "xilinx":
        registers -= set(_in_shift_registers(graph, registers, readers))
    counts = Counter(graph.driver[net].scope for net in registers)
    for cell in netlist.cells:
        if isinstance(cell, ReadPort):
            counts[cell.scope] += _of_memory(cell, target)
    return counts


class _Graph:
    """A netlist bit by bit, with no registers that are constant or that repeat another.

    Attributes
    ----------
    driver, operands
        The cell that drives each net, and the inputs of each cell that is no register.
    data
        For the output of each register that is left, its input.
    enables
        For the output of each register, its clock enable. Without one, that is the constant 1.
    """

    def __init__(self, netlist: Netlist) -> None:
        self.driver = netlist.drivers()
        self.data: dict[Net, Net] = {}
        self.enables: dict[Net, Net] = {}
        equal = self._merge([cell for cell in netlist.cells if isinstance(cell, Register)])

        def merged(bits: Bits) -> Bits:
            return tuple(map(equal.get, bits, bits))

        self.enables = {net: equal.get(enable, enable) for net, enable in self.enables.items()}
        others = (cell for cell in netlist.cells if not isinstance(cell, Register))
        self.operands = {cell: [*map(merged, cell.inputs)] for cell in others}
        self._ends = [merged(port.bits) for port in netlist.ports]
        self._ends += [cell.output for cell in netlist.cells if "keep" in cell.attributes]

    def _merge(self, registers: list[Register]) -> dict[Net, Net]:
        """Fill `data`, and return the net that stands for each register that was left out."""
        followers = defaultdict(list)
        for cell in registers:
            for bit, (source, net) in enumerate(zip(cell.inputs[0], cell.output, strict=True)):
                source, self.enables[net] = self._behind_enable(source, net)
                followers[source].append((net, cell.init >> bit & 1, "keep" in cell.attributes))
                self.data[net] = source
        equal: dict[Net, Net] = {}
        first: dict[tuple[Net, int, Net], Net] = {}  # By input, initial value and enable.
        # Each run of registers from its start, since merging two makes their followers equal too.
        pending = [net for net in followers if net not in self.data]
        while pending:
            source = pending.pop()
            for net, init, kept in followers.get(source, ()):
                self.data[net] = data = equal.get(source, source)
                key = data, init, self.enables[net]
                if (
                    not kept
                    and (same := init if data == init else first.setdefault(key, net)) != net
                ):
                    equal[net] = same
                    del self.data[net]
                pending.append(net)
        return equal

    def _behind_enable(self, source: Net, net: Net) -> tuple[Net, Net]:
        """The input and the enable of a register, if a multiplexer feeds it its own output."""
        if source > 1 and _is(cell := self.driver[source], "?"):
            (enable,), taken, held = cell.inputs
            if held[bit := cell.output.index(source)] == net:
                return taken[bit], enable
        return source, 1

    def readers(self) -> Counter[Net]:
        """The nets that matter, each with the number of its readers."""
        readers, seen = Counter[Net](), set[Cell]()
        pending = [net for bits in self._ends for net in bits]
        for cell, operands in self.operands.items():
            if not cell.output:  # A memory's write port, or a vendor's cell.
                pending += (net for bits in operands for net in bits)
        while pending:
            readers[net := pending.pop()] += 1
            if readers[net] > 1 or net < 2:
                continue
            if net in self.data:
                pending += self.data[net], self.enables[net]
            elif _is_bitwise(cell := self.driver[net]):
                bit = cell.output.index(net)
                pending += (bits[min(bit, len(bits) - 1)] for bits in self.operands[cell])
            elif cell not in seen:
                seen.add(cell)
                pending += (net for bits in self.operands[cell] for net in bits)
        return readers

    def before(self, bits: Bits) -> Bits:
        """The inputs of the registers that give these bits, or else the bits themselves."""
        if all(net < 2 or net in self.data for net in bits):
            return tuple(map(self.data.get, bits, bits))
        return bits


def _is_bitwise(cell: Cell) -> bool:
    return isinstance(cell, Operator) and cell.symbol in _BITWISE and len(cell.output) > 1


def _is(cell: Cell, symbol: str) -> bool:
    return isinstance(cell, Operator) and cell.symbol == symbol


def _pack_dsps(graph: _Graph, cells: list[Cell], target: str) -> Iterator[Net]:
    """Let each DSP read past the registers that it takes in, and yield those behind it.

    An ECP5's DSPs are instantiated with their registers, and plain Verilog leaves them outside.
    """
    results: set[Net] = set()
    for cell in cells:
        if isinstance(cell, Instance) and cell.module == "SB_MAC16":
            graph.operands[cell] = [graph.before(bits) for bits in graph.operands[cell]]
            results.update(net for pin in cell.needs for net in pin.output)
        elif target == "xilinx" and _is(cell, "*"):
            graph.operands[cell] = [graph.before(graph.before(b)) for b in graph.operands[cell]]
            results.update(cell.output)
    products = {net for net, source in graph.data.items() if source in results}
    yield from products
    if target == "xilinx":
        # A DSP48E1 also has an adder behind its product, and then one more register.
        results = set(products)
        for cell in cells:
            if _is(cell, "+") and any(bits[0] in products for bits in graph.operands[cell]):
                results -= {net for bits in graph.operands[cell] for net in bits}
                results.update(cell.output)
        yield from (net for net, source in graph.data.items() if source in results)


def _in_shift_registers(graph: _Graph, registers: set[Net], readers: Counter[Net]) -> Iterator[Net]:
    """The registers in long runs that have no tap but their end."""
    plain = {net for net in registers if "keep" not in graph.driver[net].attributes}
    earlier = {net: graph.data[net] for net in plain if graph.data[net] in plain}
    earlier = {
        net: source
        for net, source in earlier.items()
        if readers[source] == 1 and graph.enables[source] == graph.enables[net]
    }
    for end in plain - set(earlier.values()):
        run = [end]
        while run[-1] in earlier:
            run.append(earlier[run[-1]])
        if len(run) >= _SHORTEST_SHIFT:
            yield from run


def _of_memory(port: ReadPort, target: str) -> int:
    """The flip-flops of a memory outside block RAM: its read register, and maybe its words."""
    memory, family = port.memory, costed_as(target)
    depth, writable = len(memory.words), bool(memory.needs)
    style = memory.attributes.get("ram_style", memory.attributes.get("rom_style"))
    if style is None and port.edge:
        style = "block" if family.block_rams(memory.width, depth, writable=writable) else None
    if style == "block":
        return 0
    words = depth if writable and not family.lut_ram else 0
    return memory.width * (words + 1 if port.edge else words)
