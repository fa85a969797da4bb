#!/usr/bin/env python3
"""Run each command that takes `--time-limit` on an input that is too hard for it.

The overrun is the wall clock beyond the limit, on one thread. A run is late if that is
more than both a tenth of the limit and half a second. On a busy machine, look at the
processor time instead.

Exit status: 0 if every run ended on time, 1 if not, 2 if a measurement could not be
made.
"""

import random
import shutil
import sys
from pathlib import Path

import harness
import shapes
from shapes import Lines

PROJECT = Path(__file__).resolve().parent.parent
KILLED = 124
"""The exit status of `timeout` when it stops the command."""

COMMANDS = (
    "atpg hard.bench -o t.csv",
    "atpg hard.bench -o t.csv --model transition",
    "atpg hard.bench -o t.csv --model stuck-open --robust",
    "atpg hard.bench -o t.csv --n-detect 20",
    "atpg hard.bench -o t.csv --distinguish",
    "atpg hard.bench -o t.csv --all-tests n1561/sa0",
    "atpg product.bench -o t.csv --all-tests p12_12/sa0",
    "atpg product.bench -o t.csv --keep-x",
    "atpg dual.bench -o t.csv --alternating",
    "atpg mesh.bench -o t.csv --model all",
    "atpg machine.bench -o t.csv",
    "atpg machine.bench -o t.csv --distinguish",
    "hazards product.bench --random 1000000000",
    "hazards product.bench --random 1000 --show 1000000",
    "check adders.bench",
    "check adders.bench --outputs-alone",
    "check adders.bench --theorems",
    "check adders.bench --tolerates 1",
    "check dual.bench --model all",
    "check dual.bench --multiplicity 3",
    "check dual.bench --theorems",
    "check tree.bench --theorems",
    "check machine.bench --alarm alarm",
    "check machine.bench --tolerates 2",
    "check hard.bench --tolerates 2",
    "synth self-checking hard.bench -o r.bench",
    "synth self-checking product.bench --basis majority -o r.bench",
    "synth self-checking table.pla -o r.bench",
    "synth dualize hard.bench -o r.bench",
    "synth machine states.kiss2 --alternating -o r.bench",
    "synth machine machine.bench --alternating -o r.bench",
    "synth cellular states.kiss2 --shape matrix -o r.bench",
    "synth recoverable states.kiss2 -o r.bench",
    "synth checker --code berger --data-bits 120 -o r.bench",
    "synth smallest small.pla --basis nand -o r.bench",
    "synth tmr machine.bench -o r.bench",
    "synth nmr product.bench --modules 7 -o r.bench",
    "synth quadded product.bench -o r.bench",
    "synth pass table.pla -o r.bench",
    "synth bts table.pla -o r.bench --tests t.csv",
    "synth pass-pla table.pla -o r.bench",
    "synth threshold small.pla --tolerates 1 -o r.bench",
    "synth weights table.pla",
)


def machine() -> Lines:
    """A multiplier whose outputs are registered and mixed into its inputs."""
    outputs = []
    for line in shapes.upper_product(1600):
        if line.startswith("OUTPUT"):
            outputs.append(line.removeprefix("OUTPUT(").removesuffix(")"))
        elif not line.startswith("INPUT"):
            yield line
    for index in range(32):
        yield from (f"INPUT(x{index})", f"i{index} = XOR(x{index}, q{index})")
        yield f"q{index} = DFF({outputs[index % len(outputs)]}; 0)"
    yield from ("OUTPUT(q15)", "OUTPUT(alarm)", "alarm = XOR(q0, q16)")


def truth_table(inputs: int, outputs: int) -> Lines:
    """A random function, as a PLA."""
    generator = random.Random(1)
    yield from (f".i {inputs}", f".o {outputs}")
    for row in range(2**inputs):
        yield f"{row:0{inputs}b} {generator.getrandbits(outputs):0{outputs}b}"


def state_table(states: int) -> Lines:
    """A random machine with two inputs, as KISS2."""
    generator = random.Random(1)
    yield from (".i 2", ".o 1")
    for row in range(4 * states):
        target, output = generator.randrange(states), generator.getrandbits(1)
        yield f"{row % 4:02b} s{row // 4} s{target} {output}"


def write_inputs(altsim: Path, work: Path) -> None:
    """Write the files that `COMMANDS` read."""
    shutil.copy(PROJECT / "tests/data/defaults/hard.bench", work)
    files = {
        "adders.bench": shapes.copies(PROJECT / "netlists/adder.bench", 3000),
        "product.bench": shapes.upper_product(4000),
        "mesh.bench": shapes.mesh(1000),
        "tree.bench": shapes.pass_tree(2000),
        "machine.bench": machine(),
        "table.pla": truth_table(12, 4),
        "small.pla": truth_table(5, 2),
        "states.kiss2": state_table(60),
    }
    for name, lines in files.items():
        shapes.write(work / name, lines)
    shapes.write(work / "plain.bench", shapes.upper_product(1000))
    dualize = [str(altsim), "synth", "dualize", "plain.bench", "-o", "dual.bench"]
    harness.time_command(dualize, work).require("dualize")


def measure(altsim: Path, command: str, limit: float, work: Path) -> list[str]:
    """Return the command's row. It is stopped at three times its limit, plus 3 s."""
    patience = str(3 * limit + 3)
    options = ("--time-limit", str(limit), "--threads", "1")
    line = ["timeout", patience, str(altsim), *command.split(), *options]
    run = harness.time_command(line, work)
    if run.status == 2:
        raise run.failure(command)
    overrun = run.seconds - limit
    return [
        command,
        "stopped" if run.status == KILLED else str(run.status),
        f"{overrun:.2f}",
        f"{run.cpu_seconds:.2f}",
        f"{run.peak_mib:.0f}",
        "late" if overrun > max(limit / 10, 0.5) else "",
    ]


def main() -> int:
    """Run the benchmark and return the exit status."""
    parser = harness.new_parser(__doc__)
    add = parser.add_argument
    add("--altsim", type=harness.executable, required=True, help="the altsim program")
    add("--limit", type=float, default=1.0, help="in seconds (default: 1)")
    add("only", nargs="*", help="run only the commands that contain one of these")
    args = parser.parse_args()
    rows = []
    with harness.work_folder() as work:
        write_inputs(args.altsim, work)
        for command in COMMANDS:
            if not args.only or any(part in command for part in args.only):
                rows.append(measure(args.altsim, command, args.limit, work))
                print(*rows[-1], file=sys.stderr)
    header = ["command", "exit", "overrun (s)", "processor (s)", "peak (MiB)", ""]
    harness.print_table(header, rows)
    return 1 if any(row[-1] for row in rows) else 0


if __name__ == "__main__":
    harness.exit_with(main)
