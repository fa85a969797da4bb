#!/usr/bin/env python3
"""Time sequential stuck-at fault simulation in altsim beside HOPE.

Both tools get the same seeded random vectors, once with the flip-flops starting at X
and once at 0. A time is the best wall clock of the whole command, reading included,
and a ratio above 1 means that altsim is faster. The table goes to standard output.

Exit status: 0 if all runs agree on the collapsed fault counts, 1 if they differ,
2 if a measurement could not be made.
"""

import argparse
from pathlib import Path

import compare_sim
import harness
from compare_sim import THREADS, Measurement
from harness import executable, positive

CIRCUITS = ("s5378", "s35932", "b14")
HOPE_FLAGS = {"x": [], "0": ["-0"]}


def measure(
    netlist: Path, init: str, args: argparse.Namespace, work: Path
) -> Measurement:
    """Write one circuit's vectors into `work` and time every tool on them."""
    width = len(harness.read_bench(netlist).inputs)
    harness.write_vectors(work / "plain.txt", width, args.cycles)
    commands: dict[str, list[str | Path]] = {}
    for tool, threads in THREADS.items():
        commands[tool] = [args.altsim, "sim", netlist, "--vectors", "plain.txt"]
        commands[tool] += ["--init", init, "--faults-csv", "faults.csv", "--json"]
        commands[tool] += ["--threads", str(threads)]
    if args.hope:
        harness.write_vectors(work / "numbered.vec", width, args.cycles, numbered=True)
        commands["HOPE"] = [args.hope, *HOPE_FLAGS[init], "-t", "numbered.vec", netlist]

    circuit = f"{netlist.stem} from {init.upper()}"
    return compare_sim.time_tools(circuit, commands, args.runs, work)


def parse_arguments() -> argparse.Namespace:
    """Read the command line."""
    parser = harness.comparison_parser(__doc__)
    add = parser.add_argument
    add("--hope", type=executable, help="the HOPE program (optional)")
    add(
        "--circuits",
        nargs="+",
        default=CIRCUITS,
        metavar="NAME",
        help=f"such as s298 b15 (default: {' '.join(CIRCUITS)})",
    )
    add("--runs", type=positive, default=3, help="runs of each command (default: 3)")
    add("--cycles", type=positive, default=10000, help="how many (default: 10000)")
    return parser.parse_args()


def main() -> int:
    """Run the comparison and return the exit status."""
    args = parse_arguments()
    netlists = [harness.find_circuit(args.corpus, name) for name in args.circuits]
    with harness.work_folder() as work:
        measurements = [
            measure(netlist.absolute(), init, args, work)
            for netlist in netlists
            for init in HOPE_FLAGS
        ]
    compare_sim.print_results(measurements, ["HOPE"] if args.hope else [])
    return 0 if all(each.agrees for each in measurements) else 1


if __name__ == "__main__":
    harness.exit_with(main)
