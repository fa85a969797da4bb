#!/usr/bin/env python3
"""Time `altsim synth self-checking` in each basis, and `altsim check` on its result.

A time is the wall clock of one run on one thread. That of synth includes its proofs.

Exit status: 0 if every result was proved self-checking, 1 if not, 2 if a measurement
could not be made.
"""

import sys
from pathlib import Path

import harness

BASES = ("nand", "nor", "majority", "minority")


def seconds(*command: str | Path) -> float | None:
    """Return how long the command took, or None if some property is not proved."""
    run = harness.time_command([*command, "--threads", "1"])
    run.require(command[1], (0, 1, 3))
    return run.seconds if run.status == 0 else None


def measure(altsim: Path, circuit: Path, basis: str) -> list[float | None]:
    """Return the times of synth and of check."""
    with harness.work_folder() as work:
        result = work / "result.bench"
        synth = ("synth", "self-checking", circuit, "--basis", basis, "-o", result)
        built = seconds(altsim, *synth)
        return [built, seconds(altsim, "check", result) if result.exists() else None]


def main() -> int:
    """Run the benchmark and return the exit status."""
    parser = harness.new_parser(__doc__)
    add = parser.add_argument
    add("--altsim", type=harness.executable, required=True, help="the altsim program")
    add("--bases", nargs="+", choices=BASES, default=BASES, help="(default: all)")
    add("circuits", type=Path, nargs="+", help="netlist or PLA files")
    args = parser.parse_args()
    rows, is_proved = [], True
    for circuit in args.circuits:
        times = [t for b in args.bases for t in measure(args.altsim, circuit, b)]
        is_proved &= None not in times
        cells = ["fails" if time is None else f"{time:.2f}" for time in times]
        rows.append([circuit.stem, *cells])
        print(*rows[-1], file=sys.stderr)
    header = [f"{basis} {step}" for basis in args.bases for step in ("synth", "check")]
    harness.print_table(["circuit", *header], rows)
    return 0 if is_proved else 1


if __name__ == "__main__":
    harness.exit_with(main)
