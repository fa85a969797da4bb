#!/usr/bin/env python3
"""Time `altsim check` on large alternating circuits and checkers.

The adders and the checker are generated here, and each adder again at ten times the
size. The other circuits come from the corpus and are dualized first. A time is the least
processor time of the whole command on one thread, and the last column compares it with
`altsim sim` on 32,768 random stimuli for the same faults.

Exit status: 0 if every fault of every circuit was decided, 1 if not, 2 if a
measurement could not be made.
"""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path

import harness

TWO_RAIL = ("--input-code", "two-rail", "--output-code", "two-rail", "--checker")
HEADER = ("circuit", "faults", "secure", "untestable", "undecided", "seconds", "x sim")


def adder(width: int, name: str = "") -> list[str]:
    """Return a ripple adder of Reynolds's eight-NAND full adders (example 6.2)."""
    lines = [f"INPUT({name}c0)"]
    for bit in range(width):
        a, b, c, s, g = (f"{name}{net}{bit}" for net in "abcsg")
        g += "_"
        lines += [
            f"INPUT({a})",
            f"INPUT({b})",
            f"OUTPUT({s})",
            f"{g}1 = NAND({a}, {b})",
            f"{g}2 = NAND({a}, {g}1, {c})",
            f"{g}3 = NAND({g}1, {b}, {c})",
            f"{g}4 = NAND({a}, {g}1, {g}2)",
            f"{g}5 = NAND({g}1, {b}, {g}3)",
            f"{g}6 = NAND({g}2, {g}3, {c})",
            f"{s} = NAND({g}4, {g}5, {g}6)",
            f"{name}c{bit + 1} = NAND({g}1, {g}3, {g}2)",
        ]
    return [*lines, f"OUTPUT({name}c{width})"]


def row_of_adders(width: int) -> list[str]:
    """Return separate 4-bit adders with this many bits in all, or up to three more."""
    return [line for bit in range(0, width, 4) for line in adder(4, f"r{bit}_")]


def two_rail_checker(pairs: int) -> list[str]:
    """Return a balanced tree of AND-OR two-rail cells."""
    lines = [f"INPUT(r{pair}{rail})" for pair in range(pairs) for rail in "tf"]
    for cell in range(pairs - 1):
        a, b, y = f"r{2 * cell}", f"r{2 * cell + 1}", f"r{pairs + cell}"
        lines += [f"{y}{p}{q} = AND({a}{p}, {b}{q})" for p in "tf" for q in "tf"]
        lines += [f"{y}t = OR({y}tt, {y}ff)", f"{y}f = OR({y}tf, {y}ft)"]
    return [*lines, *(f"OUTPUT(r{2 * pairs - 2}{rail})" for rail in "tf")]


def measure(altsim: Path, netlist: Path, codes: Sequence[str], runs: int) -> list[str]:
    """Return one row of the table."""
    stimulus = ["--random", "32768", *([] if codes else ["--alternating"])]
    results = harness.time_in_turn(
        {
            "check": [altsim, "check", netlist, *codes, "--json", "--threads", "1"],
            "sim": [altsim, "sim", netlist, *stimulus, "--threads", "1"],
        },
        runs,
    )
    for run in (*results["check"], *results["sim"]):
        run.require(netlist.stem, (0, 1, 3))
    summary = json.loads(results["check"][0].stdout)
    seconds, simulating = (
        min(run.cpu_seconds for run in results[name]) for name in ("check", "sim")
    )
    return [
        netlist.stem,
        f"{summary['faults']['total']:,}",
        "yes" if summary["fault_secure"] else "no",
        f"{summary['faults']['untestable']:,}",
        f"{len(summary['undecided']):,}",
        f"{seconds:.2f}",
        f"{seconds / simulating:.0f}",
    ]


def parse_arguments() -> argparse.Namespace:
    """Read the command line."""
    parser = harness.comparison_parser(__doc__)
    add = parser.add_argument
    add("--circuits", nargs="*", default=("c880", "c7552"), metavar="NAME")
    add("--width", type=harness.positive, default=64, help="bits and pairs (64)")
    add("--runs", type=harness.positive, default=3, help="runs of each command (3)")
    add("--work", type=Path, help="keep generated files here (default: discard them)")
    return parser.parse_args()


def generate(args: argparse.Namespace, work: Path) -> dict[Path, Sequence[str]]:
    """Write the circuits, and return each with the options that name its codes."""
    circuits: dict[Path, Sequence[str]] = {}
    widths = (args.width, 10 * args.width)
    for name, lines, codes in (
        *((f"adder{width}", adder(width), ()) for width in widths),
        *((f"row{width}", row_of_adders(width), ()) for width in widths),
        (f"two_rail{args.width}", two_rail_checker(args.width), TWO_RAIL),
    ):
        path = work / f"{name}.bench"
        path.write_text("\n".join(lines) + "\n", encoding="ascii")
        circuits[path] = codes
    for name in args.circuits:
        source = harness.find_circuit(args.corpus, name)
        path = work / f"{name}_dual.bench"
        dualize = [args.altsim, "synth", "dualize", source, "-o", path]
        harness.time_command(dualize).require(f"dualize {name}")
        circuits[path] = ()
    return circuits


def main() -> int:
    """Run the benchmark and return the exit status."""
    args = parse_arguments()
    with harness.work_folder(args.work) as work:
        rows = [
            measure(args.altsim, netlist, codes, args.runs)
            for netlist, codes in generate(args, work).items()
        ]
    harness.print_table(HEADER, rows)
    return 0 if all(row[HEADER.index("undecided")] == "0" for row in rows) else 1


if __name__ == "__main__":
    harness.exit_with(main)
