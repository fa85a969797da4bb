#!/usr/bin/env python3
"""Time altsim against itself: threads, fault models, pairs, size and awkward shapes.

Each figure is the wall clock of a whole command, beside its baseline in the same
run. The tables go to standard output.
"""

import json
import statistics
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import harness
import shapes
from compare_sim import SPEED_SET
from harness import HarnessError, positive


class Timing(NamedTuple):
    """One command's best time, its memory, and the size of what it ran."""

    seconds: float
    peak_mib: float
    faults: int
    gates: int


@dataclass(frozen=True)
class Benchmark:
    """What every measurement needs."""

    altsim: Path
    corpus: Path
    runs: int
    work: Path

    def circuit(self, name: str) -> Path:
        """Find a benchmark circuit."""
        return harness.find_circuit(self.corpus, name)

    def sim(self, netlist: Path, options: str, runs: int | None = None) -> Timing:
        """Time `altsim sim`."""
        command: list[str | Path] = [self.altsim, "sim", netlist, *options.split()]
        timed = {"sim": [*command, "--json"]}
        done = harness.time_in_turn(timed, runs or self.runs, self.work)["sim"]
        done[0].require(f"sim {netlist} {options}")
        result = json.loads(done[0].stdout)
        return Timing(
            harness.best_seconds(done),
            max(run.peak_mib for run in done),
            result["faults"]["total"],
            result["circuit"]["gates"],
        )


def print_ratios(header: list[str], rows: dict[str, list[float]]) -> None:
    """Print rows of figures, and the geometric mean of each column."""
    means = [statistics.geometric_mean(column) for column in zip(*rows.values())]
    table = {**rows, "geometric mean": means}
    cells = [[name, *(f"{value:.3g}" for value in row)] for name, row in table.items()]
    harness.print_table(["circuit", *header], cells)


def threads(bench: Benchmark) -> None:
    """A million random vectors on one thread and on two.

    Two one-thread runs side by side show the most that the second core can give. That
    varies with the load on the host, so these are medians of many runs in turn.
    """
    rows = {}
    for name in SPEED_SET:
        netlist, options = bench.circuit(name), "--scan --random 1000000 --threads"
        run = partial(bench.sim, netlist, runs=1)
        rounds = []
        for _ in range(5 * bench.runs):
            alone, shared = run(f"{options} 1"), run(f"{options} 2")
            with ThreadPoolExecutor(2) as pool:
                both = [each.seconds for each in pool.map(run, [f"{options} 1"] * 2)]
            times = alone.seconds, shared.seconds, statistics.harmonic_mean(both)
            rounds.append((*times, shared.peak_mib))
        one, two, beside, peak_mib = map(statistics.median, zip(*rounds))
        short = bench.sim(netlist, "--scan --random 32768 --threads 2")
        rows[name] = [one, two, one / two, 2 * one / beside, peak_mib / short.peak_mib]
    header = ["1T s", "2T s", "1T / 2T", "two processes"]
    print_ratios([*header, "memory / that of 32,768 vectors"], rows)


def models(bench: Benchmark) -> None:
    """Transistor faults through CMOS cells beside stuck-at faults."""
    rows = {}
    for name in SPEED_SET:
        common = "--scan --random 32768 --threads 1 --faults-csv faults.csv --model"
        gates, cells = (
            bench.sim(bench.circuit(name), f"{common} {model}")
            for model in ("stuck-at", "stuck-open,stuck-on")
        )
        ratio = (cells.seconds / cells.faults) / (gates.seconds / gates.faults)
        rows[name] = [gates.seconds, cells.seconds, ratio]
    print_ratios(["stuck-at s", "open and on s", "ratio for each fault"], rows)


def real_cells(bench: Benchmark) -> None:
    """Transistor faults in sky130 cells beside stuck-at faults on their pins."""
    library = next(bench.corpus.rglob("sky130_fd_sc_hd__tt_025C_1v80.lib"))
    cells = " ".join(map(str, sorted(bench.corpus.rglob("sky130_fd_sc_hd__*.cdl"))))
    rows = {}
    for name in SPEED_SET[:4]:
        lines = shapes.in_cells(harness.read_bench(bench.circuit(name)))
        netlist = shapes.write(bench.work / "cells.v", lines)
        common = f"--lib {library} --random 32768 --threads 1 --faults-csv faults.csv"
        pins = bench.sim(netlist, common)
        inside = bench.sim(
            netlist, f"--cells {cells} {common} --model stuck-open,stuck-on"
        )
        ratio = (inside.seconds / inside.faults) / (pins.seconds / pins.faults)
        rows[name] = [pins.seconds, inside.seconds, ratio]
    print_ratios(["stuck-at s", "open and on s", "ratio for each fault"], rows)


def arithmetic(bench: Benchmark) -> None:
    """The EPFL arithmetic circuits under 2,048 vectors."""
    rows = []
    for name in ("multiplier", "square", "log2", "sqrt", "div", "hyp"):
        netlist = next(bench.corpus.rglob(f"{name}.aig"))
        run = bench.sim(netlist, "--random 2048", runs=1)
        per_gate = f"{1e6 * run.seconds / run.gates:.1f}"
        rows.append([name, f"{run.gates:,}", f"{run.seconds:.2f}", per_gate])
    harness.print_table(["circuit", "gates", "s", "µs a gate"], rows)


def instruction_sets(bench: Benchmark) -> None:
    """Stuck-at runs at each instruction set that this processor has."""
    probe: list[str | Path] = [bench.altsim, "info", bench.circuit("c17"), "--simd"]
    levels = [
        level
        for level in ("avx512", "avx2", "neon", "portable")
        if harness.time_command([*probe, level]).status == 0
    ]
    common = "--scan --random 32768 --threads 1 --simd"
    rows = {
        name: [
            bench.sim(bench.circuit(name), f"{common} {level}").seconds
            for level in levels
        ]
        for name in SPEED_SET
    }
    print_ratios([f"{level} s" for level in levels], rows)


def pairs(bench: Benchmark) -> None:
    """16,384 alternating pairs beside 32,768 plain vectors without fault dropping."""
    rows = {}
    for name in ("c7552", "b14_C", "b15_C", "b17_C", "b22_C"):
        dual = bench.work / "dual.bench"
        dualize: list[str | Path] = [bench.altsim, "synth", "dualize"]
        made = harness.time_command([*dualize, bench.circuit(name), "-o", dual])
        made.require(f"dualize {name}")
        paired = bench.sim(dual, "--random 16384 --alternating --phase phi --threads 1")
        plain = bench.sim(dual, "--random 32768 --n-detect 1000000 --threads 1", runs=1)
        rows[name] = [paired.seconds, plain.seconds, paired.seconds / plain.seconds]
    print_ratios(["pairs s", "no dropping s", "ratio"], rows)


def pass_network(bench: Benchmark) -> None:
    """A BTS network of 10,000 transistors beside the reference simulator.

    The reference would take hours on every fault, so both run every 5,000th.
    """
    netlist = shapes.write(bench.work / "bts.bench", shapes.pass_tree(10_000))
    stimulus = "--random 1024 --threads 1"
    whole = bench.sim(netlist, f"{stimulus} --faults-csv all.csv")
    rows = (bench.work / "all.csv").read_text().splitlines()
    shapes.write(bench.work / "sample.csv", rows[::5000])
    sample = f"{stimulus} --faults sample.csv --faults-csv"
    fast = bench.sim(netlist, f"{sample} fast.csv")
    slow = bench.sim(netlist, f"{sample} slow.csv --reference", runs=1)
    if (bench.work / "fast.csv").read_text() != (bench.work / "slow.csv").read_text():
        raise HarnessError("the engine and the reference disagree")
    figures = [f"{whole.faults:,}", f"{whole.seconds:.3f}", f"{fast.faults:,}"]
    figures += [f"{fast.seconds:.3f}", f"{slow.seconds:.1f}"]
    harness.print_table(
        ["faults", "s", "sampled faults", "s", "reference s", "ratio"],
        [[*figures, f"{slow.seconds / fast.seconds:,.0f}"]],
    )


def scale(bench: Benchmark) -> None:
    """Copies of b17_C under 8,192 vectors."""
    rows = []
    for count in (3, 33, 330):
        copies = shapes.copies(bench.circuit("b17_C"), count)
        netlist = shapes.write(bench.work / "copies.bench", copies)
        run = bench.sim(netlist, "--random 8192", runs=1 if count > 100 else None)
        per_gate = f"{1e6 * run.seconds / run.gates:.2f}"
        figures = [f"{run.seconds:.2f}", per_gate, f"{run.peak_mib:,.0f}"]
        rows.append([str(count), f"{run.gates:,}", *figures])
    harness.print_table(["copies", "gates", "s", "µs a gate", "peak MiB"], rows)


def print_growth(bench: Benchmark, cases: list[tuple[str, str, int]]) -> None:
    """Time each shape with its options, at its size and at a quarter of that.

    The small size runs more often, because one slow run there would hide growth.
    """
    rows = []
    for name, options, size in cases:
        small, large = (
            bench.sim(
                shapes.write(bench.work / "shape.bench", shapes.SHAPES[name](each)),
                f"--random 2048 --threads 1 {options}",
                runs,
            )
            for each, runs in ((size // 4, bench.runs), (size, 1))
        )
        figures = [f"{large.seconds:.3f}", f"{large.seconds / small.seconds:.1f}"]
        rows.append([name, options, f"{large.faults:,}", *figures])
    harness.print_table(["shape", "options", "faults", "s", "growth"], rows)


def growth(bench: Benchmark) -> None:
    """Each shape at two sizes, four times apart: linear growth gives 4."""
    names = [name for name in shapes.SHAPES if name != "unchecked ladder"]
    print_growth(bench, [(name, "", 100_000) for name in names])


def growth_under_other_rules(bench: Benchmark) -> None:
    """The same where other faults or rules take another way through the engines."""
    cells = "--model stuck-open,stuck-on"
    cases = [
        ("ladder", cells, 100_000),
        ("ladder", "--model transition", 100_000),
        ("wide NAND", f"{cells} --robust", 100_000),
        ("transistor mesh", "--iddq", 100_000),
        ("wide MAJ", "--constrain i0=X", 100_000),
        ("wide MAJ", cells, 25_000),
        ("state that stays X", cells, 100_000),
        ("wide NAND", f"{cells} --charge share", 100_000),
        ("ladder", "--observe *", 100_000),
        ("transistor mesh", "--observe *", 100_000),
        ("transistor mesh", "--charge share", 25_000),
        ("unchecked ladder", "--alarm alarm", 100_000),
    ]
    print_growth(bench, cases)


PARTS: dict[str, Callable[[Benchmark], None]] = {
    part.__name__: part
    for part in (
        threads,
        models,
        real_cells,
        pairs,
        pass_network,
        scale,
        growth,
        growth_under_other_rules,
        arithmetic,
        instruction_sets,
    )
}


def main() -> None:
    """Run the chosen measurements."""
    parser = harness.comparison_parser(__doc__)
    parser.add_argument("--runs", type=positive, default=3)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    arguments = parser.parse_args()
    with harness.work_folder() as work:
        corpus = arguments.corpus.absolute()
        bench = Benchmark(arguments.altsim, corpus, arguments.runs, work)
        for name in arguments.parts:
            print(f"\n{(PARTS[name].__doc__ or name).splitlines()[0]}\n", flush=True)
            PARTS[name](bench)


if __name__ == "__main__":
    harness.exit_with(main)
