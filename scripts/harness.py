"""Pieces shared by the scripts: arguments, circuits, vectors, timing and tables."""

import argparse
import contextlib
import itertools
import random
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

VECTOR_SEED = 1

_PORT = re.compile(r"(INPUT|OUTPUT)\s*\(\s*(\S+?)\s*\)", re.IGNORECASE)
_FLIP_FLOP = re.compile(r"(\S+?)\s*=\s*DFF\s*\(\s*([^\s;)]+).*\)", re.IGNORECASE)

# A child's peak RSS starts from that of the process that forked it, so each command
# is started from this bare interpreter and not from the script. Its own footprint,
# a few MiB, is the least that can be reported. Forking it would add milliseconds.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
pid = os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ)
_, status, usage = os.wait4(pid, 0)
seconds = time.perf_counter() - start
with open(sys.argv[1], "w") as report:
    cpu, status = usage.ru_utime + usage.ru_stime, os.waitstatus_to_exitcode(status)
    print(seconds, cpu, usage.ru_maxrss, status, file=report)
"""


class HarnessError(Exception):
    """A measurement could not be made; the message is meant for the user."""


def exit_with(main: Callable[[], int | None]) -> NoReturn:
    """Run a script. Its exit status is 2 if a measurement could not be made."""
    try:
        sys.exit(main())
    except (HarnessError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)


@contextlib.contextmanager
def work_folder(kept: Path | None = None) -> Iterator[Path]:
    """Give a folder for generated files: `kept`, or else a temporary one."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = kept or Path(temporary)
        folder.mkdir(parents=True, exist_ok=True)
        yield folder


def executable(text: str) -> Path:
    """Parse an argument that names a program, by path or on `PATH`."""
    found = shutil.which(text)
    if found is None:
        raise argparse.ArgumentTypeError(f"{text} is not an executable file")
    return Path(found).absolute()


def positive(text: str) -> int:
    """Parse an argument that is a count of at least 1."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} is not a positive whole number")
    return int(text)


def new_parser(description: str | None) -> argparse.ArgumentParser:
    """Return a parser whose help keeps the lines of `description`."""
    return argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )


def comparison_parser(description: str | None) -> argparse.ArgumentParser:
    """Return a parser with the arguments that every comparison takes."""
    parser = new_parser(description)
    add = parser.add_argument
    add("--altsim", type=executable, required=True, help="the altsim program")
    add("--corpus", type=Path, required=True, help="folder searched for NAME.bench")
    return parser


def find_circuit(corpus: Path, name: str) -> Path:
    """Return the one `NAME.bench` at any depth under `corpus`."""
    matches = sorted(path for path in corpus.rglob("*.bench") if path.stem == name)
    if not matches:
        raise HarnessError(f"no {name}.bench under {corpus}")
    if len(matches) > 1:
        raise HarnessError(f"{name} is ambiguous: {', '.join(map(str, matches))}")
    return matches[0]


@dataclass(frozen=True)
class Bench:
    """A `.bench` netlist, split just far enough to cut its flip-flops."""

    inputs: list[str]
    outputs: list[str]
    flip_flops: list[tuple[str, str]]
    """The Q net and the D net of each, in netlist order."""
    gates: list[str]
    """Every other line, without its comment."""

    @property
    def scan_inputs(self) -> list[str]:
        """The inputs under full scan: the ports, then the flip-flops."""
        return self.inputs + [q for q, _ in self.flip_flops]


def read_bench(path: Path) -> Bench:
    """Read a `.bench` file; a repeated `OUTPUT` is one port."""
    bench = Bench([], [], [], [])
    outputs: dict[str, None] = {}
    for raw in path.read_text(encoding="utf-8", errors="replace").splitlines():
        line = raw.partition("#")[0].strip()
        if port := _PORT.fullmatch(line):
            if port[1].upper() == "INPUT":
                bench.inputs.append(port[2])
            else:
                outputs[port[2]] = None
        elif flip_flop := _FLIP_FLOP.fullmatch(line):
            bench.flip_flops.append((flip_flop[1], flip_flop[2]))
        elif line:
            bench.gates.append(line)
    bench.outputs.extend(outputs)
    if not bench.scan_inputs:
        raise HarnessError(f"{path} has no inputs")
    return bench


def write_combinational(bench: Bench, path: Path) -> None:
    """Write the full-scan form of `bench`, with the same collapsed fault list.

    Each Q net becomes an input and each D net an output. A net can be an output only
    once, so further D pins on it go through buffers: that keeps their branch faults,
    and the buffers' own faults collapse into those.
    """
    outputs = dict.fromkeys(bench.outputs)
    buffers = []
    for q, d in bench.flip_flops:
        if d in outputs:
            buffers.append(f"{q}_scan_d = BUFF({d})")
            outputs[f"{q}_scan_d"] = None
        else:
            outputs[d] = None
    lines = [
        f"# {path.stem}",
        *(f"INPUT({net})" for net in bench.scan_inputs),
        *(f"OUTPUT({net})" for net in outputs),
        *bench.gates,
        *buffers,
    ]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def write_vectors(
    path: Path, width: int, count: int, *, numbered: bool = False
) -> None:
    """Write `count` seeded random vectors of `width` bits, one a line.

    With `numbered` the same vectors are written as `N: bits`, as FSIM and HOPE need.
    """
    generator = random.Random(VECTOR_SEED)
    with path.open("w", encoding="ascii") as file:
        for number in range(1, count + 1):
            bits = format(generator.getrandbits(width), f"0{width}b")
            file.write(f"{number}: {bits}\n" if numbered else f"{bits}\n")


@dataclass(frozen=True)
class Run:
    """One finished command."""

    seconds: float
    """Wall clock, from start to exit."""
    cpu_seconds: float
    peak_mib: float
    """Peak resident set size."""
    status: int
    """The exit status, or minus the number of the signal that ended it."""
    stdout: str
    stderr: str

    def failure(self, tool: object) -> HarnessError:
        """Describe it as a run of `tool` that gave no usable result."""
        output = (self.stderr.strip() or self.stdout.strip())[-500:]
        return HarnessError(f"{tool} failed (exit status {self.status}): {output}")

    def require(self, tool: object, statuses: Sequence[int] = (0,)) -> "Run":
        """Return it, if it ended with one of `statuses`."""
        if self.status not in statuses:
            raise self.failure(tool)
        return self


def time_command(command: Sequence[str | Path], cwd: Path | None = None) -> Run:
    """Run a command to its end. Judging its exit status is left to the caller."""
    with tempfile.NamedTemporaryFile("r") as report:
        done = subprocess.run(
            [sys.executable, "-I", "-S", "-c", _LAUNCHER, report.name, *command],
            cwd=cwd,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            check=False,
        )
        if done.returncode != 0:
            raise HarnessError(f"could not time {command[0]}: {done.stderr.strip()}")
        seconds, cpu, peak, status = report.read().split()
    units_per_mib = 2**20 if sys.platform == "darwin" else 2**10
    return Run(
        float(seconds),
        float(cpu),
        int(peak) / units_per_mib,
        int(status),
        done.stdout,
        done.stderr,
    )


def time_in_turn(
    commands: Mapping[str, Sequence[str | Path]], runs: int, cwd: Path | None = None
) -> dict[str, list[Run]]:
    """Run each command `runs` times, in turn, so that other load hits all alike.

    An earlier run's fault CSV is removed first: replacing a file makes ext4 flush the
    new one, which takes as long as a fifth of a short run.
    """
    results: dict[str, list[Run]] = {label: [] for label in commands}
    for _ in range(runs):
        for label, command in commands.items():
            for option, value in itertools.pairwise(command):
                if option == "--faults-csv":
                    Path(cwd or ".", value).unlink(missing_ok=True)
            results[label].append(time_command(command, cwd))
    return results


def best_seconds(runs: Iterable[Run]) -> float:
    """Return the time of the fastest run."""
    return min(run.seconds for run in runs)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a Markdown table: the first column to the left, the others to the right."""
    body = list(rows)
    widths = [max(3, *map(len, column)) for column in zip(header, *body, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    for row in (header, rule, *body):
        cells = [row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]
        print(f"| {' | '.join(cells)} |")
