#!/usr/bin/env python3
"""Time what Python adds to a job. Run it with a Python that has the wheel.

A result's `seconds` is the time of the job itself, so the rest of a call is Python's.
"""

import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

import altsim
import harness
import numpy as np
from harness import best_seconds, executable, print_table, time_in_turn

ADDER = Path(__file__).parent.parent / "netlists/adder.bench"


def time_calls(name: str, call: Callable[[], altsim.Result], runs: int) -> list[str]:
    """The medians of the job and of the rest of the call, in microseconds."""
    jobs, rests = [], []
    for _ in range(runs):
        start = time.perf_counter()
        job = call().seconds
        rests.append(time.perf_counter() - start - job)
        jobs.append(job)
    return [name, *(f"{1e6 * statistics.median(each):.0f}" for each in (jobs, rests))]


def main() -> None:
    """Print the cost of a call, and of starting the command."""
    parser = harness.new_parser(__doc__)
    parser.add_argument("altsim", type=executable, help="the command that cargo built")
    parser.add_argument("--runs", type=int, default=1000)
    arguments = parser.parse_args()
    adder = altsim.load(ADDER)
    vectors = np.random.default_rng(1).integers(0, 2, (64, 3))
    calls: dict[str, Callable[[], altsim.Result]] = {
        "sim, on a file": lambda: altsim.sim(ADDER, random=64, seed=5),
        "sim, loaded": lambda: altsim.sim(adder, random=64, seed=5),
        "sim, loaded, with an array": lambda: altsim.sim(adder, vectors=vectors),
        "check, loaded": lambda: altsim.check(adder),
        "atpg, loaded": lambda: altsim.atpg(adder),
    }
    rows = [time_calls(name, call, arguments.runs) for name, call in calls.items()]
    print_table(["call", "the job, µs", "the rest, µs"], rows)

    programs = {
        "cargo": arguments.altsim,
        "wheel": Path(sys.executable).with_name("altsim"),
    }
    words = ["sim", str(ADDER), "--random", "64"]
    runs = time_in_turn({name: [path, *words] for name, path in programs.items()}, 20)
    rows = [[name, f"{1e3 * best_seconds(runs[name]):.1f}"] for name in programs]
    print_table(["command", "ms"], rows)


if __name__ == "__main__":
    harness.exit_with(main)
