#!/usr/bin/env python3
"""Recompute Table 5.2 of Reynolds (1976) with altsim's exact synthesis.

For each of the 218 functions of three inputs it finds the fewest NOR gates for the
function, for its self-dual form, and for a self-checking self-dual form. Functions that
differ only in the order of their inputs, the clock included, are solved once. Each
answer is kept in WORK, so a run that was stopped goes on where it was.
"""

import csv
import itertools
import json
import shutil
import statistics
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import harness
from harness import HarnessError, print_table

Table = tuple[int, ...]
"""A function's value at each minterm, the first input most significant."""

PRINTED = Path(__file__).parent.parent / "netlists/reynolds/table_5_2/printed.csv"
COMMANDS = {
    "plain": ["smallest"],
    "alternating": ["smallest", "--alternating"],
    "self_checking": ["self-checking", "--exact"],
}


def table_of(code: int) -> Table:
    """Reynolds's code has f(000) as its top bit."""
    return tuple(code >> (7 - row) & 1 for row in range(8))


def depends_on_all(table: Table) -> bool:
    return all(
        any(table[row] != table[row ^ 1 << bit] for row in range(8)) for bit in range(3)
    )


def self_dual_form(table: Table) -> Table:
    return table + tuple(1 - value for value in reversed(table))


def canonical(table: Table) -> Table:
    """The least table among all orders of the inputs."""
    width = len(table).bit_length() - 1
    return min(
        tuple(
            table[sum((row >> bit & 1) << place for place, bit in enumerate(order))]
            for row in range(len(table))
        )
        for order in itertools.permutations(range(width))
    )


def representatives(codes: list[int], form: Callable[[Table], Table]) -> dict[int, int]:
    """For each code, the least one whose form is the same but for input order."""
    first: dict[Table, int] = {}
    return {c: first.setdefault(canonical(form(table_of(c))), c) for c in codes}


def fewest_gates(altsim: Path, work: Path, kind: str, code: int) -> int:
    report = work / f"{kind}_{code:02X}.json"
    if not report.exists():
        ones = ",".join(str(row) for row, one in enumerate(table_of(code)) if one)
        command = [str(altsim), "synth", *COMMANDS[kind], "--basis", "nor"]
        command += ["--inputs", "3", "--minterms", ones, "--threads", "1", "--json"]
        command += ["-o", str(report.with_suffix(".bench"))]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode != 0 or not json.loads(done.stdout)["minimal"]:
            raise HarnessError(f"{' '.join(command)} failed: {done.stderr}")
        report.with_suffix(".part").write_text(done.stdout)
        report.with_suffix(".part").replace(report)
        print(f"solved {report.stem}", file=sys.stderr)
    return int(json.loads(report.read_text())["circuit"]["gates"])


def main() -> None:
    parser = harness.new_parser(__doc__)
    parser.add_argument("altsim", type=Path, help="the altsim command")
    parser.add_argument("work", type=Path, help="a folder for the answers")
    parser.add_argument(
        "--out", type=Path, help="a folder for exact.csv and the smaller networks"
    )
    arguments = parser.parse_args()
    work: Path = arguments.work
    work.mkdir(parents=True, exist_ok=True)

    codes = [code for code in range(256) if depends_on_all(table_of(code))]
    classes = representatives(codes, self_dual_form)
    solved_as = dict.fromkeys(COMMANDS, classes)
    solved_as["plain"] = representatives(codes, lambda table: table)
    exact = {
        kind: {c: fewest_gates(arguments.altsim, work, kind, same[c]) for c in codes}
        for kind, same in solved_as.items()
    }
    with PRINTED.open(newline="") as file:
        rows = list(csv.DictReader(file))
    printed = {k: {int(row["hex"], 16): int(row[k]) for row in rows} for k in COMMANDS}

    def mean(counts: dict[str, dict[int, int]], kind: str) -> str:
        ratios = (counts[kind][code] / counts["plain"][code] for code in codes)
        return f"{statistics.mean(ratios):.3f}"

    print_table(
        ["class", "functions", "alternating", "printed", "self-checking", "printed"],
        [
            [f"{code:02X}", str(list(classes.values()).count(code))]
            + [str(of[k][code]) for k in list(COMMANDS)[1:] for of in (exact, printed)]
            for code in sorted(set(classes.values()))
        ],
    )
    print()
    print_table(
        ["network", "below printed", "above printed", "mean ratio", "printed mean"],
        [
            [
                kind.replace("_", "-"),
                str(sum(exact[kind][code] < printed[kind][code] for code in codes)),
                str(sum(exact[kind][code] > printed[kind][code] for code in codes)),
                mean(exact, kind),
                mean(printed, kind),
            ]
            for kind in COMMANDS
        ],
    )
    if arguments.out:
        arguments.out.mkdir(parents=True, exist_ok=True)
        with (arguments.out / "exact.csv").open("w", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["hex", "class", *COMMANDS])
            for code in codes:
                names = [f"{code:02X}", f"{classes[code]:02X}"]
                writer.writerow([*names, *(exact[kind][code] for kind in COMMANDS)])
        for code in set(classes.values()):
            if exact["self_checking"][code] < printed["self_checking"][code]:
                network = work / f"self_checking_{code:02X}.bench"
                shutil.copyfile(network, arguments.out / f"{code:02X}.bench")


if __name__ == "__main__":
    harness.exit_with(main)
