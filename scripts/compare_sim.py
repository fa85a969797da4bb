#!/usr/bin/env python3
"""Time stuck-at fault simulation in altsim beside FSIM and HOPE.

Every tool gets the same seeded random vectors; circuits with flip-flops run under
full scan. A time is the best wall clock of the whole command, reading included, and
a ratio above 1 means that altsim is faster. The table goes to standard output.

Exit status: 0 if all runs agree on the collapsed fault counts, 1 if they differ,
2 if a measurement could not be made.
"""

import argparse
import json
import re
import statistics
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import harness
from harness import Run, executable, positive

SPEED_SET = ("b14_C", "b15_C", "b17_C", "b22_C", "s38417", "s38584")
THREADS = {"altsim 1T": 1, "altsim 2T": 2}


class Counts(NamedTuple):
    """Numbers of collapsed faults."""

    total: int
    detected: int


@dataclass(frozen=True)
class Measurement:
    """What the tools did on one circuit; the dictionaries are keyed by tool."""

    circuit: str
    seconds: dict[str, float]
    counts: dict[str, list[Counts]]
    altsim_peak_mib: float

    @property
    def agrees(self) -> bool:
        """Whether every run of every tool gave the same counts."""
        return len({each for runs in self.counts.values() for each in runs}) == 1


def altsim_counts(tool: str, run: Run) -> Counts:
    """Read the counts from altsim's JSON."""
    # A run whose outputs are always X exits 1, but still has its counts.
    run.require(tool, (0, 1))
    try:
        collapsed = json.loads(run.stdout)["collapsed"]
        return Counts(int(collapsed["total"]), int(collapsed["detected"]))
    except (KeyError, TypeError, ValueError) as error:
        raise run.failure(tool) from error


def peer_counts(tool: str, run: Run) -> Counts:
    """Read the counts from the summary that FSIM and HOPE both print.

    Their exit status tells nothing: HOPE can succeed with 59 and FSIM fail with 0.
    """
    total = re.search(r"Number of collapsed faults\s*:\s*(\d+)", run.stdout)
    detected = re.search(r"Number of detected faults\s*:\s*(\d+)", run.stdout)
    if total is None or detected is None:
        raise run.failure(tool)
    return Counts(int(total[1]), int(detected[1]))


def time_tools(
    circuit: str, commands: Mapping[str, Sequence[str | Path]], runs: int, work: Path
) -> Measurement:
    """Time each tool's command, and say on standard error if their counts differ."""
    print(f"timing {circuit}", file=sys.stderr)
    results = harness.time_in_turn(commands, runs, cwd=work)
    counts = {}
    for tool, tool_runs in results.items():
        read_counts = altsim_counts if tool in THREADS else peer_counts
        counts[tool] = [read_counts(f"{tool} on {circuit}", run) for run in tool_runs]
    measurement = Measurement(
        circuit=circuit,
        seconds={tool: harness.best_seconds(each) for tool, each in results.items()},
        counts=counts,
        altsim_peak_mib=max(run.peak_mib for tool in THREADS for run in results[tool]),
    )
    if not measurement.agrees:
        print(f"error: the counts differ on {circuit}", file=sys.stderr)
        for tool, found in counts.items():
            for total, detected in dict.fromkeys(found):
                print(f"  {tool}: {detected} detected of {total}", file=sys.stderr)
    return measurement


def measure(
    netlist: Path, peers: Mapping[str, Path], args: argparse.Namespace, work: Path
) -> Measurement:
    """Write one circuit's input files into `work` and time every tool on them."""
    name, vectors = netlist.stem, args.vectors
    bench = harness.read_bench(netlist)
    width = len(bench.scan_inputs)
    scan = ["--scan"] if bench.flip_flops else []

    plain = f"{name}.{vectors}.txt"
    harness.write_vectors(work / plain, width, vectors)
    commands: dict[str, list[str | Path]] = {}
    for tool, threads in THREADS.items():
        commands[tool] = [args.altsim, "sim", netlist, *scan, "--vectors", plain]
        commands[tool] += ["--faults-csv", f"{name}.faults.csv", "--json"]
        commands[tool] += ["--threads", str(threads)]

    if peers:
        numbered = f"{name}.{vectors}.vec"
        combinational = f"{name}.peer.bench"
        harness.write_vectors(work / numbered, width, vectors, numbered=True)
        harness.write_combinational(bench, work / combinational)
        for tool, program in peers.items():
            commands[tool] = [program, "-t", numbered, combinational]

    return time_tools(f"{name}, scan" if scan else name, commands, args.runs, work)


def print_results(measurements: Sequence[Measurement], peers: Sequence[str]) -> None:
    """Print a row for each circuit, then the geometric means."""
    tools = [*THREADS, *peers]
    ratios = [(peer, ours) for peer in peers for ours in THREADS]

    def timing_cells(seconds: Mapping[str, float]) -> list[str]:
        return [
            *(f"{seconds[tool]:.3f}" for tool in tools),
            *(f"{seconds[peer] / seconds[ours]:.2f}" for peer, ours in ratios),
        ]

    header = [
        "circuit",
        "faults",
        "detected",
        *(f"{tool} s" for tool in tools),
        *(f"{peer} / {THREADS[ours]}T" for peer, ours in ratios),
        "altsim peak MiB",
    ]
    rows = [
        [
            each.circuit,
            *(f"{count:,}" for count in each.counts[tools[0]][0]),
            *timing_cells(each.seconds),
            f"{each.altsim_peak_mib:.0f}",
        ]
        for each in measurements
    ]
    means = {
        tool: statistics.geometric_mean(each.seconds[tool] for each in measurements)
        for tool in tools
    }
    rows.append(["geometric mean", "", "", *timing_cells(means), ""])
    harness.print_table(header, rows)


def parse_arguments() -> argparse.Namespace:
    """Read the command line."""
    parser = harness.comparison_parser(__doc__)
    add = parser.add_argument
    add("--fsim", type=executable, help="the FSIM program (optional)")
    add("--hope", type=executable, help="the HOPE program (optional)")
    add(
        "--circuits",
        nargs="+",
        default=SPEED_SET,
        metavar="NAME",
        help=f"such as c6288 c7552 (default: {' '.join(SPEED_SET)})",
    )
    add("--runs", type=positive, default=3, help="runs of each command (default: 3)")
    add("--vectors", type=positive, default=32768, help="how many (default: 32768)")
    add("--work", type=Path, help="keep generated files here (default: discard them)")
    return parser.parse_args()


def main() -> int:
    """Run the comparison and return the exit status."""
    args = parse_arguments()
    given = {"FSIM": args.fsim, "HOPE": args.hope}
    peers = {tool: program for tool, program in given.items() if program}
    netlists = [harness.find_circuit(args.corpus, name) for name in args.circuits]
    with harness.work_folder(args.work) as work:
        measurements = [measure(it.absolute(), peers, args, work) for it in netlists]
    print_results(measurements, list(peers))
    return 0 if all(each.agrees for each in measurements) else 1


if __name__ == "__main__":
    harness.exit_with(main)
