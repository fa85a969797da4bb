#!/usr/bin/env python3
"""Compare stuck-at test generation in altsim with Atalanta and Quaigh.

Circuits with flip-flops run under full scan. A time is the best wall clock of the
whole command. Each of altsim's files is simulated again with `altsim sim`. The table
goes to standard output.

Exit status: 0 if altsim decided every fault and `sim` agrees, 1 if not, 2 if a
measurement could not be made.
"""

import argparse
import json
import re
import statistics
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import harness
from harness import Run, executable, positive

SETS = {
    "iscas85": "c432 c499 c880 c1355 c1908 c2670 c3540 c5315 c6288 c7552",
    "large": "s38417 s38584 b14_C b15_C b17_C",
}
EFFORTS = ("low", "normal", "high")


@dataclass(frozen=True)
class Result:
    """What one tool did on one circuit. Fault counts are of the collapsed list."""

    vectors: int
    seconds: float
    untestable: int | None = None
    aborted: int | None = None


def altsim_counts(run: Run) -> dict[str, int]:
    """Read the collapsed counts, and the number of vectors, from altsim's JSON."""
    try:
        report = json.loads(run.stdout)
        return {**report["collapsed"], "vectors": report["vectors"]}
    except (KeyError, TypeError, ValueError) as error:
        raise run.failure("altsim") from error


def atalanta_result(runs: Sequence[Run]) -> Result:
    """Read Atalanta's summary."""

    def count(label: str) -> int:
        found = re.search(rf"Number of {label}\s*:\s*(\d+)", runs[0].stdout)
        if found is None:
            raise runs[0].failure("Atalanta")
        return int(found[1])

    return Result(
        vectors=count("test patterns after compaction"),
        seconds=harness.best_seconds(runs),
        aborted=count("aborted faults"),
    )


def quaigh_result(runs: Sequence[Run], patterns: Path) -> Result:
    """Count the lines `N: bits` in Quaigh's pattern file."""
    runs[0].require("Quaigh")
    rows = re.findall(r"^\s*\d+:", patterns.read_text(encoding="utf-8"), re.MULTILINE)
    return Result(len(rows), harness.best_seconds(runs))


def measure(
    netlist: Path, args: argparse.Namespace, work: Path
) -> tuple[dict[str, Result], bool]:
    """Run every tool on one circuit, and say whether altsim's results hold up."""
    bench = harness.read_bench(netlist)
    design: list[str | Path] = [netlist, *(["--scan"] if bench.flip_flops else [])]
    design += ["--json", "--threads", str(args.threads)]
    commands: dict[str, list[str | Path]] = {
        effort: [args.altsim, "atpg", *design, "--effort", effort, f"-o{effort}.csv"]
        for effort in args.efforts
    }
    flat = "peer.bench"
    harness.write_combinational(bench, work / flat)
    if args.atalanta:
        commands["Atalanta"] = [args.atalanta, "-s", "1", "-R", "-t", "a.test", flat]
    if args.quaigh:
        commands["Quaigh"] = [args.quaigh, "atpg", flat, "-o", "q.test"]
    runs = harness.time_in_turn(commands, args.runs, cwd=work)

    results, holds = {}, True
    for effort in args.efforts:
        said = altsim_counts(runs[effort][0])
        replay = [args.altsim, "sim", *design, "--vectors", f"{effort}.csv"]
        found = altsim_counts(harness.time_command(replay, cwd=work))
        holds &= said["aborted"] == 0 and said["detected"] == found["detected"]
        seconds = harness.best_seconds(runs[effort])
        results[effort] = Result(said["vectors"], seconds, said["untestable"])
    if args.atalanta:
        results["Atalanta"] = atalanta_result(runs["Atalanta"])
    if args.quaigh:
        results["Quaigh"] = quaigh_result(runs["Quaigh"], work / "q.test")
    return results, holds


def print_results(measured: Mapping[str, Mapping[str, Result]]) -> None:
    """Print a row for each circuit, then the totals and the ratios of the times."""

    def cells(results: Sequence[Mapping[str, Result]]) -> dict[str, str]:
        row = {}
        for tool, first in results[0].items():
            own = [each[tool] for each in results]
            if first.untestable is not None:
                row["untestable"] = f"{sum(each.untestable or 0 for each in own):,}"
            row[tool] = f"{sum(each.vectors for each in own):,}"
            row[f"{tool} s"] = f"{sum(each.seconds for each in own):.2f}"
            if first.aborted is not None:
                row[f"{tool} aborted"] = f"{sum(each.aborted or 0 for each in own):,}"
        return row

    every = list(measured.values())
    rows = [[name, *cells([each]).values()] for name, each in measured.items()]
    total = cells(every)
    harness.print_table(["circuit", *total], [*rows, ["all", *total.values()]])
    for peer in [tool for tool in every[0] if tool not in EFFORTS]:
        for effort in [tool for tool in every[0] if tool in EFFORTS]:
            ratios = (each[peer].seconds / each[effort].seconds for each in every)
            mean = statistics.geometric_mean(ratios)
            print(f"{peer}'s time over that of {effort}, geometric mean: {mean:.2f}")


def parse_arguments() -> argparse.Namespace:
    """Read the command line."""
    parser = harness.comparison_parser(__doc__)
    add = parser.add_argument
    add("--atalanta", type=executable, help="the Atalanta program (optional)")
    add("--quaigh", type=executable, help="the Quaigh program (optional)")
    add(
        "--circuits",
        nargs="+",
        default=["iscas85"],
        metavar="NAME",
        help=f"circuits, or the sets {' and '.join(SETS)} (default: iscas85)",
    )
    add("--efforts", nargs="+", choices=EFFORTS, default=["low", "normal"])
    add("--threads", type=positive, default=1, help="for altsim (default: 1)")
    add("--runs", type=positive, default=1, help="runs of each command (default: 1)")
    return parser.parse_args()


def main() -> int:
    """Run the comparison and return the exit status."""
    args = parse_arguments()
    names = [name for each in args.circuits for name in SETS.get(each, each).split()]
    measured, status = {}, 0
    netlists = [harness.find_circuit(args.corpus, name) for name in names]
    with harness.work_folder() as work:
        for netlist in netlists:
            print(f"timing {netlist.stem}", file=sys.stderr)
            results, holds = measure(netlist.absolute(), args, work)
            measured[netlist.stem] = results
            if not holds:
                print("error: aborted faults, or sim disagrees", file=sys.stderr)
                status = 1
    print_results(measured)
    return status


if __name__ == "__main__":
    harness.exit_with(main)
