#!/usr/bin/env python3
"""Time `altsim diagnose` on an easy fault, a hard one, and two at once.

A bad part is the netlist with one or two gates replaced by constants; `altsim sim`
writes what it gives for random vectors. The easy fault is one that the first vector
detects, the hard one is the last to be detected, and the double fault is two easy ones.
A time is the best wall clock of the whole command, and the last column compares it with
`altsim sim` on the same vectors.

Exit status: 0 if every part was explained exactly with its faults among the candidates,
within the limit; 1 if not; 2 if a measurement could not be made.
"""

import argparse
import csv
import dataclasses
import json
from collections.abc import Sequence
from pathlib import Path

import harness
from harness import Bench, HarnessError

HEADER = ("part", "faults", "failing vectors", "exact", "found", "seconds", "x sim")


def run(command: Sequence[str | Path]) -> None:
    """Run a command that must succeed."""
    harness.time_command(command).require(command[1])


def driven_net(line: str) -> str:
    """Return the net that a gate's line defines."""
    return line.partition("=")[0].strip()


def choose_parts(bench: Bench, verdicts: Path) -> dict[str, list[str]]:
    """Return the faults of each bad part, from stem faults on gates."""
    gates = set(map(driven_net, bench.gates))
    with verdicts.open(encoding="utf-8", newline="") as file:
        rows = [
            row
            for row in csv.DictReader(file)
            if row["first"] and not row["pin"] and row["site"] in gates
        ]
    easy = [row["fault"] for row in rows if row["first"] == "1"]
    if len(easy) < 3:
        raise HarnessError("the first vector detects too few faults")
    return {
        "easy": [easy[len(easy) // 2]],
        "hard": [max(rows, key=lambda row: int(row["first"]))["fault"]],
        "double": [easy[len(easy) // 3], easy[2 * len(easy) // 3]],
    }


def broken(bench: Bench, faults: Sequence[str]) -> Bench:
    """Return `bench` with a constant in place of each faulty gate."""
    ties = {
        net: f"{net} = {'vdd' if kind == 'sa1' else 'gnd'}"
        for net, _, kind in (fault.rpartition("/") for fault in faults)
    }
    gates = [ties.get(driven_net(line), line) for line in bench.gates]
    return dataclasses.replace(bench, gates=gates)


def measure(arguments: argparse.Namespace, folder: Path) -> bool:
    """Print the table, and return whether all went well."""
    altsim = arguments.altsim
    bench = harness.read_bench(
        harness.find_circuit(arguments.corpus, arguments.circuit)
    )
    good, bad = folder / "good.bench", folder / "bad.bench"
    verdicts, vectors = folder / "faults.csv", folder / "vectors.csv"
    observed = folder / "observed.csv"
    harness.write_combinational(bench, good)
    random = ["--random", str(arguments.vectors), "--write-vectors"]
    run([altsim, "sim", good, *random, vectors, "--faults-csv", verdicts])
    rows, is_well = [], True
    for label, faults in choose_parts(bench, verdicts).items():
        harness.write_combinational(broken(bench, faults), bad)
        run([altsim, "sim", bad, *random, observed])
        results = harness.time_in_turn(
            {
                "diagnose": [
                    altsim,
                    "diagnose",
                    good,
                    "--observed",
                    observed,
                    "--json",
                ],
                "sim": [altsim, "sim", good, "--vectors", vectors],
            },
            arguments.runs,
        )
        for done in (*results["diagnose"], *results["sim"]):
            done.require(label)
        result = json.loads(results["diagnose"][0].stdout)
        exact = sum(each["exact"] for each in result["candidates"] + result["multiple"])
        is_found = set(faults) <= {each["fault"] for each in result["candidates"]}
        seconds, baseline = map(harness.best_seconds, results.values())
        is_well &= is_found and exact > 0 and seconds <= arguments.limit
        rows.append(
            [
                label,
                " ".join(faults),
                f"{result['failing_vectors']:,}",
                str(exact),
                "yes" if is_found else "NO",
                f"{seconds:.2f}",
                f"{seconds / baseline:.1f}",
            ]
        )
    harness.print_table(HEADER, rows)
    return is_well


def main() -> int:
    """Run the measurement."""
    parser = harness.comparison_parser(__doc__)
    add = parser.add_argument
    add("--circuit", default="b17_C", help="flip-flops are cut, as by full scan")
    add("--vectors", type=harness.positive, default=2000)
    add("--runs", type=harness.positive, default=3)
    add("--limit", type=float, default=2.0, help="the most seconds for one diagnosis")
    arguments = parser.parse_args()
    with harness.work_folder() as folder:
        return 0 if measure(arguments, folder) else 1


if __name__ == "__main__":
    harness.exit_with(main)
