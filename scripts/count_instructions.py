#!/usr/bin/env python3
"""Count the instructions of a few runs under Valgrind, which needs no quiet machine.

With --baseline, a second binary is counted too, and the exit status is 1 if any run of
--altsim takes over 3% more. Valgrind has no AVX-512, so this counts the AVX2 kernels.
"""

import re
from pathlib import Path

import harness
from harness import executable

TOLERANCE = 1.03
RUNS = {
    "stuck-at": ("b14_C", "sim --random 8192 --faults-csv faults.csv"),
    "CMOS": ("c7552", "sim --random 8192 --model stuck-open,stuck-on"),
    "sequential": ("s5378", "sim --random 1000 --init 0"),
}


def count(altsim: Path, netlist: Path, line: str) -> int:
    """Count the instructions of one command on one thread."""
    valgrind = ["valgrind", "--tool=cachegrind", "--cache-sim=no"]
    command, *options = line.split()
    with harness.work_folder() as work:
        run = harness.time_command(
            [*valgrind, altsim, command, netlist, *options, "--threads", "1"], work
        )
    found = re.search(r"I\s+refs:\s+([\d,]+)", run.stderr)
    if run.status != 0 or found is None:
        raise run.failure(f"{altsim} {line}")
    return int(found[1].replace(",", ""))


def main() -> int:
    """Print the counts, and compare them if there is a baseline."""
    parser = harness.comparison_parser(__doc__)
    parser.add_argument("--baseline", type=executable, help="an older altsim")
    arguments = parser.parse_args()
    binaries = [binary for binary in (arguments.altsim, arguments.baseline) if binary]
    rows = {}
    for name, (circuit, line) in RUNS.items():
        netlist = harness.find_circuit(arguments.corpus.absolute(), circuit)
        rows[name] = [count(binary, netlist, line) for binary in binaries]
    harness.print_table(
        ["run", "instructions", "baseline"][: 1 + len(binaries)],
        [[name, *(f"{each:,}" for each in counts)] for name, counts in rows.items()],
    )
    return int(any(counts[0] > TOLERANCE * counts[-1] for counts in rows.values()))


if __name__ == "__main__":
    harness.exit_with(main)
