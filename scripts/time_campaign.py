#!/usr/bin/env python3
"""Time one campaign over the ISCAS and ITC-99 circuits, under all three fault models.

Compares it with the same commands run one after another, and times an unchanged rerun.
"""

import json
import shlex
import shutil
from collections.abc import Sequence
from pathlib import Path

import harness
from harness import print_table, time_command

SUITES = ("iscas85", "iscas89", "itc99")


def measure(commands: Sequence[Sequence[str | Path]]) -> tuple[float, float]:
    """Run the commands in turn. Return the wall-clock and the CPU seconds of all."""
    runs = [time_command(command).require(command) for command in commands]
    return sum(run.seconds for run in runs), sum(run.cpu_seconds for run in runs)


def compare(altsim: Path, corpus: Path, vectors: int, runs: int, folder: Path) -> None:
    """Print the best times of `runs` rounds."""
    netlists = [str(corpus / suite / "*.bench*") for suite in SUITES]
    plan, out, alone = folder / "plan.toml", folder / "out", folder / "alone"
    plan.write_text(
        f'format = 1\n[[job]]\ncommand = "sim"\nnetlist = {json.dumps(netlists)}\n'
        f'model = "all"\nscan = true\nrandom = {vectors}\n'
    )
    listing = time_command([altsim, "campaign", plan, "--list", "--json"])
    listing.require("campaign --list")
    jobs = json.loads(listing.stdout)["jobs"]
    commands = []
    for job in jobs:
        _, command, *options = shlex.split(job["command_line"])
        faults = f"--faults-csv={alone / job['folder']}.csv"
        commands.append([str(altsim), command, faults, *options])
    campaign = [str(altsim), "campaign", str(plan), "--out", str(out)]

    ways = {
        "the commands in turn": commands,
        "the campaign": [campaign],
        "its unchanged rerun": [campaign],
    }
    times: dict[str, list[tuple[float, float]]] = {label: [] for label in ways}
    for _ in range(runs):
        for old in (out, alone):
            shutil.rmtree(old, ignore_errors=True)
        alone.mkdir()
        for label, way in ways.items():
            times[label].append(measure(way))

    summary = json.loads((out / "summary.json").read_text())
    count = sum(job["result"]["faults"]["total"] for job in summary["jobs"])
    print(f"{len(jobs)} jobs, {count:,} faults, {vectors:,} vectors each\n")
    best = [[min(column) for column in zip(*t, strict=True)] for t in times.values()]
    print_table(
        ["", "wall s", "ratio", "CPU s", "ratio"],
        (
            [label, f"{wall:.2f}", f"{wall / best[0][0]:.3f}"]
            + [f"{cpu:.2f}", f"{cpu / best[0][1]:.3f}"]
            for label, (wall, cpu) in zip(ways, best, strict=True)
        ),
    )


def main() -> None:
    """Run the comparison."""
    parser = harness.new_parser(__doc__)
    parser.add_argument("--altsim", type=Path, default=Path("target/release/altsim"))
    parser.add_argument(
        "--corpus", type=Path, required=True, help=f"holds {', '.join(SUITES)}"
    )
    parser.add_argument("--vectors", type=int, default=10_000)
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    altsim, corpus = arguments.altsim.resolve(), arguments.corpus.resolve()
    with harness.work_folder() as folder:
        compare(altsim, corpus, arguments.vectors, arguments.runs, folder)


if __name__ == "__main__":
    harness.exit_with(main)
