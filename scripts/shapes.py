"""Generated `.bench` netlists, in shapes that tempt a simulator into quadratic time."""

import itertools
import math
import random
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import harness

Lines = Iterator[str]


def write(path: Path, lines: Iterable[str]) -> Path:
    """Write `lines` to `path`, and return it."""
    with path.open("w", encoding="utf-8") as file:
        file.writelines(line + "\n" for line in lines)
    return path


def inputs(count: int) -> Lines:
    """Declare `i0`, `i1` and so on."""
    return (f"INPUT(i{index})" for index in range(count))


def chain(size: int) -> Lines:
    """One path of alternating NAND and XOR gates."""
    yield from inputs(64)
    yield "n0 = BUFF(i0)"
    for index in range(size):
        kind = "NAND" if index % 2 else "XOR"
        yield f"n{index + 1} = {kind}(n{index}, i{index % 64})"
    yield f"OUTPUT(n{size})"


def ladder(size: int) -> Lines:
    """Two paths that cross at every step, so that no node dominates another."""
    yield from inputs(64)
    yield from ("a0 = BUFF(i0)", "b0 = BUFF(i1)")
    for index in range(size // 2):
        yield f"a{index + 1} = XOR(a{index}, b{index})"
        yield f"b{index + 1} = XOR(a{index}, i{index % 64})"
    yield from (f"OUTPUT(a{size // 2})", f"OUTPUT(b{size // 2})")


def many_loads(size: int) -> Lines:
    """One net that feeds every gate, each of which is an output."""
    yield from inputs(65)
    for index in range(size):
        yield from (f"n{index} = NAND(i64, i{index % 64})", f"OUTPUT(n{index})")


def wide(gate: str) -> Callable[[int], Lines]:
    """One gate with a tenth of `size` inputs."""

    def lines(size: int) -> Lines:
        count = size // 10 | 1
        yield from inputs(count)
        yield f"y = {gate}({', '.join(f'i{index}' for index in range(count))})"
        yield "OUTPUT(y)"

    return lines


def xor_tree(size: int) -> Lines:
    """A balanced tree over 1,000 inputs, each used many times."""
    yield from inputs(1000)
    for index in range(1, size):
        pins = (
            f"n{child}" if child < size else f"i{child % 1000}"
            for child in (2 * index, 2 * index + 1)
        )
        yield f"n{index} = XOR({', '.join(pins)})"
    yield "OUTPUT(n1)"


def upper_product(size: int) -> Lines:
    """An array multiplier of about `size` gates, with only its top bits as outputs.

    The faults in the low columns spread through every later row, and never show.
    """
    bits = math.isqrt(size // 6)
    yield from inputs(2 * bits)
    columns: list[list[str]] = [[] for _ in range(2 * bits + 1)]
    for a, b in itertools.product(range(bits), repeat=2):
        yield f"p{a}_{b} = AND(i{a}, i{bits + b})"
        columns[a + b].append(f"p{a}_{b}")
    for weight, (total, *terms) in enumerate(columns[:-1]):
        pairs = itertools.zip_longest(terms[::2], terms[1::2], fillvalue="GND")
        for index, (x, y) in enumerate(pairs):
            n = f"{weight}_{index}"
            yield from (f"h{n} = XOR({x}, {y})", f"s{n} = XOR(h{n}, {total})")
            yield from (f"g{n} = NAND({x}, {y})", f"k{n} = NAND(h{n}, {total})")
            yield f"c{n} = NAND(g{n}, k{n})"
            columns[weight + 1].append(f"c{n}")
            total = f"s{n}"
        if weight >= bits:
            yield f"OUTPUT({total})"


def pass_tree(size: int) -> Lines:
    """A binary tree-structured (BTS) network of about `size` transistors."""
    generator = random.Random(1)
    controls = size.bit_length()
    yield from inputs(controls + 1)
    yield from (f"c{index} = NOT(i{index})" for index in range(controls + 1))
    for index in range(2, size + 2):
        rail = f"{'ic'[index % 2]}{index.bit_length() - 2}"
        is_leaf = 2 * index >= size + 2
        passed = f"{generator.choice('ic')}{controls}" if is_leaf else f"n{index}"
        yield f"t{index} = NMOS({rail}, {passed}, n{index // 2})"
    yield "OUTPUT(n1)"


def small_pass_tree(size: int) -> Lines:
    """`pass_tree` at a tenth of the size."""
    return pass_tree(size // 20 * 2)


def pass_chain(size: int) -> Lines:
    """A carry chain of pass transistors, a hundredth of `size` long."""
    yield from inputs(64)
    for index in range(size // 100):
        yield f"p{index} = NMOS(i{index % 61}, n{index}, n{index + 1})"
        yield f"g{index} = PMOS(i{index % 61}, i{61 + index % 3}, n{index + 1})"
        yield f"OUTPUT(n{index + 1})"


def mesh(size: int) -> Lines:
    """One square mesh of about a tenth of `size` transistors."""
    side = math.isqrt(size // 20)
    yield from inputs(64)
    for index in range(side * side):
        if index % side:
            yield f"h{index} = NMOS(i{index % 61}, n{index - 1}, n{index})"
        above = f"n{index - side}" if index >= side else f"i{61 + index % 3}"
        yield f"v{index} = NMOS(i{index * 7 % 61}, {above}, n{index})"
    yield f"OUTPUT(n{side * side - 1})"


def clocked_mesh(size: int) -> Lines:
    """`mesh`, with its output registered and fed back to one more transistor."""
    yield from mesh(size)
    yield f"q = DFF(n{math.isqrt(size // 20) ** 2 - 1}; 0)"
    yield "back = NMOS(q, i0, n0)"


def looped_mesh(size: int) -> Lines:
    """`mesh`, with its output gating one more transistor."""
    yield from mesh(size)
    yield f"back = NMOS(n{math.isqrt(size // 20) ** 2 - 1}, i0, n0)"


def unchecked_ladder(size: int) -> Lines:
    """`ladder`, beside an output `alarm` that compares an input with itself."""
    yield from ladder(size)
    yield from ("copy = BUFF(i0)", "alarm = XOR(i0, copy)", "OUTPUT(alarm)")


def open_mesh(size: int) -> Lines:
    """`mesh` at a quarter of the size, with every net an output."""
    yield from mesh(size // 4)
    yield from (f"OUTPUT(n{index})" for index in range(math.isqrt(size // 80) ** 2 - 1))


def unknown_state(size: int) -> Lines:
    """A ring of flip-flops, a tenth of `size` long, that never leaves X."""
    count = size // 10
    yield from inputs(64)
    for index in range(count):
        yield f"d{index} = XOR(q{(index + 1) % count}, i{index % 64})"
        yield f"q{index} = DFF(d{index})"
    yield from ("y = AND(q0, i0)", "OUTPUT(y)")


SHAPES: dict[str, Callable[[int], Lines]] = {
    "chain": chain,
    "ladder": ladder,
    "unchecked ladder": unchecked_ladder,
    "many loads and outputs": many_loads,
    "wide NAND": wide("NAND"),
    "wide MAJ": wide("MAJ"),
    "XOR tree": xor_tree,
    "upper half of a product": upper_product,
    "pass tree": small_pass_tree,
    "pass chain": pass_chain,
    "transistor mesh": mesh,
    "mesh of outputs": open_mesh,
    "clocked mesh": clocked_mesh,
    "mesh that gates itself": looped_mesh,
    "state that stays X": unknown_state,
}


def copies(netlist: Path, count: int) -> Lines:
    """`count` unconnected copies of a `.bench` file."""
    lines = (line.partition("#")[0].strip() for line in netlist.read_text().split("\n"))
    # A name is any word that no opening bracket follows.
    template = re.sub(r"([\w.]+)(?![\w.]|\s*\()", r"\1_@", "\n".join(lines))
    return (template.replace("@", str(index)) for index in range(count))


def in_cells(bench: harness.Bench) -> Lines:
    """A combinational circuit of AND, OR, NAND, NOR and NOT, as sky130 Verilog."""

    def cell(kind: str, output: str, pins: list[str]) -> Lines:
        widest = {"not": 1, "and": 2, "or": 2, "nand": 4, "nor": 3}[kind]
        while len(pins) > widest:
            joined = f"{output}_{len(pins)}"
            yield from cell(kind.removeprefix("n"), joined, pins[:2])
            pins = [*pins[2:], joined]
        name = "inv" if kind == "not" else f"{kind}{len(pins)}"
        ports = [f".{port}({net})" for port, net in zip("ABCD", pins)]
        ports.append(f".{'Y' if kind.startswith('n') else 'X'}({output})")
        yield f"sky130_fd_sc_hd__{name}_1 g_{output} ({', '.join(ports)});"

    outputs = [net for net in bench.outputs if net not in bench.inputs]
    yield f"module cells({', '.join(bench.inputs + outputs)});"
    yield f"input {', '.join(bench.inputs)};"
    yield f"output {', '.join(outputs)};"
    for line in bench.gates:
        output, kind, *pins = re.findall(r"\w+", line)
        yield from cell(kind.lower(), output, pins)
    yield "endmodule"
