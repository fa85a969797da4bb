#!/usr/bin/env python3
"""Compare the areas of self-checking units, as `altsim synth compare` builds them.

Each area is of the whole unit, as a multiple of the plain circuit's. The last column
is the smallest unit that is proved fault-secure, as a multiple of duplication. Each
result is kept in WORK, so a run that was stopped goes on where it was.

Exit status: 0 if every circuit has a proved unit, 2 if not or if a measurement could
not be made.
"""

import argparse
import json
import statistics
import sys
from pathlib import Path

import harness
from harness import HarnessError

SCHEMES = ("duplicate", "parity", "self-dual-parity", "alternating")


def measure(args: argparse.Namespace, circuit: Path) -> list[float]:
    """Return the plain area, each scheme's ratio to it, and the last column."""
    kept = args.work / f"{circuit.stem}.json"
    if not kept.exists():
        command = [args.altsim, "synth", "compare", circuit, "--json", "--threads", "1"]
        command += ["--schemes", ",".join(args.schemes), "--effort", args.effort]
        run = harness.time_command(command + (["--map", args.map] if args.map else []))
        run.require(circuit.stem)
        kept.write_text(run.stdout, encoding="utf-8")
        print(f"{circuit.stem}: {run.cpu_seconds:.1f} s", file=sys.stderr)
    report = json.loads(kept.read_text(encoding="utf-8"))
    area = {row["scheme"]: row["area"] for row in report["schemes"]}
    ratios = [area[scheme] / area["plain"] for scheme in args.schemes]
    return [area["plain"], *ratios, area[report["best"]] / area["duplicate"]]


def main() -> None:
    """Print the table."""
    parser = harness.new_parser(__doc__)
    add = parser.add_argument
    add("altsim", type=harness.executable, help="the altsim program")
    add("work", type=Path, help="a folder for the results")
    add("circuits", type=Path, nargs="+", help="netlist or PLA files")
    add("--map", type=Path, help="a Liberty file (default: altsim's own gates)")
    add("--effort", default="normal", help="as for altsim (normal)")
    others = SCHEMES[1:]
    add("--schemes", nargs="+", choices=others, default=others, help="(default: all)")
    args = parser.parse_args()
    args.schemes = [SCHEMES[0], *args.schemes]
    try:
        args.work.mkdir(parents=True, exist_ok=True)
        results = [measure(args, circuit) for circuit in args.circuits]
    except KeyError as error:
        raise HarnessError(f"no result for {error}; try an empty folder") from error
    rows = [
        [circuit.stem, f"{plain:,.0f}", *(f"{ratio:.2f}" for ratio in ratios)]
        for circuit, (plain, *ratios) in zip(args.circuits, results, strict=True)
    ]
    _, *means = map(statistics.geometric_mean, zip(*results, strict=True))
    rows.append(["geometric mean", "", *(f"{mean:.2f}" for mean in means)])
    harness.print_table(["circuit", "area", *args.schemes, "best / duplicate"], rows)


if __name__ == "__main__":
    harness.exit_with(main)
