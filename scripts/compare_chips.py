#!/usr/bin/env python3
"""Time fault simulation of processors that run a program.

CHIPS is the folder that chips/build.sh and chips/ibex.sh made. A time is the least
CPU time of a whole command on one thread, unless its row says otherwise. The tables go
to standard output.

Exit status: 0 if altsim and the baseline agree on every fault, 1 if they differ,
2 if a measurement could not be made.
"""

import argparse
import csv
import json
import re
import statistics
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import harness
from harness import Run, executable, positive

Command = list[str | Path]

PROGRAMS = {"serv": "rv32i.bin", "pico": "rv32im.bin", "vex": "rv32im.bin"}
ALARM = ["--alarm", "alarm", "--alarm-window", "1"]
FLIPS = [*ALARM, "--model", "bit-flip", "--flip-sample", "100000"]
# By row: the netlist, the core whose vectors it takes, the cycles, and further options.
ROWS = {
    "serv": ("serv.v", "serv", 100_000, []),
    "pico": ("pico.v", "pico", 100_000, []),
    "vex": ("vex.v", "vex", 10_000, []),
    "lockstep": ("lockstep.v", "pico", 10_000, ALARM),
    "flips": ("lockstep.v", "pico", 10_000, FLIPS),
}
BUS = ["--observe", "address wdata strobe if valid"]
IBEX_ALARM = ["--alarm", "alarm", "--alarm-window", "3", *BUS]
PROOF = [*ALARM, *BUS, "--prove", "--prove-after", "8", "--assume", "~rst"]
COMPARED_COLUMNS = ("fault", "status", "first", "alarm", "outcome")
RESET_CYCLES = 8
HOPE_CYCLES = 2_000


def with_plain_names(bench: str) -> str:
    """Return a `.bench` netlist with its nets numbered, since HOPE refuses most names."""
    numbers: dict[str, int] = {}
    # HOPE takes the first line for the circuit's name.
    return "# chip\n" + re.sub(
        r"(?<![^\s(,])[^\s(),=]+(?=[\s),])",
        lambda name: f"n{numbers.setdefault(name[0], len(numbers))}",
        re.sub(r"(?m)^#.*\n", "", bench),
    )


class Benchmark:
    """The programs, and a folder for what they read and write."""

    def __init__(self, args: argparse.Namespace, work: Path) -> None:
        self.args, self.work = args, work
        self.chips: Path = args.chips.absolute()
        self.agrees = True

    def model(self, core: str, cycles: int) -> Command:
        """Return the command by which Verilator runs a core and prints its ports."""
        program = self.chips / PROGRAMS.get(core, "rv32im.bin")
        return [self.chips / f"{core}.model" / "Vchip", program, str(cycles)]

    def vectors(self, core: str, cycles: int) -> Path:
        """Return a file with the ports of a core, or for `soc` its reset alone."""
        path = self.work / f"{core}-{cycles}.csv"
        if core == "soc":
            path.write_text(
                "rst\n" + "1\n" * RESET_CYCLES + "0\n" * (cycles - RESET_CYCLES)
            )
        elif not path.exists():
            with path.open("w") as file:
                command = self.model(core, cycles)
                subprocess.run(
                    command, stdout=file, stderr=subprocess.DEVNULL, check=False
                )
        return path

    def inputs_alone(self, core: str, cycles: int) -> Path:
        """Return those vectors without the outputs, which from X are not all known."""
        path = self.work / "inputs.csv"
        lines = self.vectors(core, cycles).read_text().splitlines()
        width = lines[0].split(",").index("valid")
        path.write_text(
            "".join(",".join(row.split(",")[:width]) + "\n" for row in lines)
        )
        return path

    def sim(
        self,
        netlist: str | Path,
        core: str,
        cycles: int,
        options: Sequence[str | Path] = (),
    ) -> Command:
        """Return altsim's command, from 0 and on one thread unless `options` differ."""
        command: Command = [self.args.altsim, "sim", self.chips / netlist, "--json"]
        command += options
        defaults: dict[str, str | Path] = {"--init": "0", "--threads": "1"}
        defaults["--vectors"] = self.vectors(core, cycles)
        for option, value in defaults.items():
            command += [] if option in options else [option, value]
        return command

    def best(self, commands: Mapping[str, Command]) -> dict[str, Run]:
        """Run the commands in turn, and return the fastest run of each."""
        print(f"timing {', '.join(commands)}", file=sys.stderr)
        results = harness.time_in_turn(commands, self.args.runs, cwd=self.work)
        for label, runs in results.items():
            # HOPE's exit status means nothing, but its report ends with the coverage.
            if label != "HOPE" or "coverage" not in runs[0].stdout:
                runs[0].require(label)
        return {
            label: min(runs, key=lambda run: run.cpu_seconds)
            for label, runs in results.items()
        }

    def verdicts(self, name: str) -> list[list[str | None]]:
        """Read the columns of a fault CSV that no version may change."""
        with (self.work / name).open(newline="", encoding="utf-8") as file:
            return [
                [row.get(key) for key in COMPARED_COLUMNS]
                for row in csv.DictReader(file)
            ]

    def rows(self) -> None:
        """The five rows, beside an older altsim."""
        table, ratios = [], []
        for row, job in ROWS.items():
            command = self.sim(*job)
            commands = {row: [*command, "--faults-csv", "new.csv"]}
            commands["baseline"] = [
                self.args.baseline,
                *command[1:],
                "--faults-csv",
                "old.csv",
            ]
            new, old = self.best(commands).values()
            found = self.verdicts("new.csv")
            if found != self.verdicts("old.csv"):
                print(f"error: the verdicts of {row} differ", file=sys.stderr)
                self.agrees = False
            ratios.append(old.cpu_seconds / new.cpu_seconds)
            counts = (job[2], len(found), sum(each[1] == "detected" for each in found))
            figures = (new.cpu_seconds, old.cpu_seconds, ratios[-1])
            table.append(
                [
                    row,
                    *(f"{each:,}" for each in counts),
                    *(f"{each:.1f}" for each in figures),
                ]
                + [f"{new.peak_mib:.0f}"]
            )
        table.append(
            [
                "geometric mean",
                *[""] * 5,
                f"{statistics.geometric_mean(ratios):.1f}",
                "",
            ]
        )
        header = [
            "row",
            "cycles",
            "faults",
            "detected",
            "CPU s",
            "baseline, s",
            "ratio",
        ]
        harness.print_table([*header, "peak MiB"], table)

    def fault_free(self) -> None:
        """With one fault that is detected at once, beside Verilator."""
        table = []
        for core in PROGRAMS:
            sim = self.sim(f"{core}.v", core, 100_000, ["--inject", "valid/sa1"])
            commands = {core: sim, "Verilator": [*self.model(core, 100_000), "quiet"]}
            commands["trace"] = [
                *sim,
                "--vcd-out",
                "trace.vcd",
                "--trace-nets",
                "ready",
            ]
            own, peer, trace = (run.cpu_seconds for run in self.best(commands).values())
            table.append(
                [core, f"{own:.2f}", f"{peer:.2f}", f"{own / peer:.1f}", f"{trace:.2f}"]
            )
        harness.print_table(
            ["core", "altsim, s", "Verilator, s", "ratio", "traced, s"], table
        )

    def ten_cores(self) -> Path:
        """Write a module of ten copies of vex, of which the vectors check the first."""
        outputs = {
            "valid": "",
            "address": "[31:0]",
            "wdata": "[31:0]",
            "strobe": "[3:0]",
        }
        ports, copies = "input clk, rst, ready, input [31:0] rdata", ""
        for suffix in ["", *(f"_{copy}" for copy in range(1, 10))]:
            ports += "".join(
                f", output {bits} {name}{suffix}" for name, bits in outputs.items()
            )
            links = "".join(f", .{name}({name}{suffix})" for name in outputs)
            copies += f"vex core{suffix}(.clk(clk), .rst(rst), .ready(ready), .rdata(rdata){links});\n"
        path = self.work / "ten.v"
        path.write_text(f"module ten({ports});\n{copies}endmodule\n")
        return path

    def variations(self) -> None:
        """Each run beside the one that it varies."""
        short, long = ("pico", 10_000), ("pico", 100_000)
        pico, vex = self.sim("pico.v", *short), self.sim("vex.v", "vex", 10_000)
        pico_long = self.sim("pico.v", *long)
        families = [
            {
                "pico, 10,000 cycles": pico,
                "the lockstep pair": self.sim("lockstep.v", *short, ALARM),
                "its cores, with proofs": self.sim(
                    "lockstep.v",
                    *short,
                    [*PROOF, "--include", "main", "--include", "shadow"],
                ),
                "Ibex": self.sim("ibex.v", "ibex", 10_000, IBEX_ALARM),
                "from X": self.sim(
                    "pico.v",
                    *short,
                    ["--init", "x", "--vectors", self.inputs_alone(*short)],
                ),
                "in sky130 cells": self.sim(
                    "pico.sky130.v", *short, ["--lib", self.args.liberty.absolute()]
                ),
                "stuck-open and stuck-on": self.sim(
                    "pico.v", *short, ["--model", "stuck-open,stuck-on"]
                ),
            },
            {
                "pico, 100,000 cycles": pico_long,
                "two threads": self.sim("pico.v", *long, ["--threads", "2"]),
                "a million cycles": self.sim("pico.v", "pico", 1_000_000),
                "with its RAM (soc)": self.sim("soc.json", "soc", 100_000),
            },
            {
                "vex, 10,000 cycles": vex,
                "ten copies": self.sim(
                    self.ten_cores(), "vex", 10_000, [self.chips / "vex.v"]
                ),
            },
        ]
        table = []
        for family in families:
            runs = self.best(family)
            first = next(iter(runs.values()))
            for label, run in runs.items():
                seconds = run.seconds if label == "two threads" else run.cpu_seconds
                faults = json.loads(run.stdout)["faults"]["total"]
                figures = [f"{seconds:.1f}", f"{seconds / first.cpu_seconds:.2f}"]
                table.append([label, f"{faults:,}", *figures, f"{run.peak_mib:.0f}"])
        harness.print_table(
            ["run", "faults", "seconds", "over the first", "peak MiB"], table
        )

    def hope(self) -> None:
        """Beside HOPE, which needs the netlists as `.bench`."""
        table = []
        for core in ("serv", "pico"):
            bench, vectors = (
                self.work / f"{core}.bench",
                self.vectors(core, HOPE_CYCLES),
            )
            convert: Command = [
                self.args.altsim,
                "convert",
                self.chips / f"{core}.v",
                "-o",
                bench,
            ]
            subprocess.run(convert, capture_output=True, check=False)
            inputs = harness.read_bench(bench).inputs
            with vectors.open(newline="") as file:
                lines = [
                    "".join(row[name] for name in inputs)
                    for row in csv.DictReader(file)
                ]
            numbered = (f"{number}: {line}\n" for number, line in enumerate(lines, 1))
            (self.work / "hope.vec").write_text("".join(numbered))
            # HOPE has no constants.
            text = bench.read_text().replace("= gnd", "= XOR(rst, rst)")
            bench.write_text(text.replace("= vdd", "= XNOR(rst, rst)"))
            (self.work / "hope.bench").write_text(with_plain_names(bench.read_text()))
            commands = {core: self.sim(bench, core, HOPE_CYCLES)}
            commands["HOPE"] = [self.args.hope, "-0", "-t", "hope.vec", "hope.bench"]
            own, peer = (run.cpu_seconds for run in self.best(commands).values())
            table.append([core, f"{own:.2f}", f"{peer:.1f}", f"{peer / own:.0f}"])
        harness.print_table(["core", "altsim, s", "HOPE, s", "ratio"], table)


def main() -> int:
    """Print the tables that the arguments allow, and return the exit status."""
    parser = harness.new_parser(__doc__)
    add = parser.add_argument
    add("--altsim", type=executable, required=True, help="the altsim program")
    add("--chips", type=Path, required=True, help="the netlists and Verilator's models")
    add("--baseline", type=executable, help="an older altsim, for the five rows")
    add("--liberty", type=Path, help="sky130's library, for the variations")
    add("--hope", type=executable, help="the HOPE program")
    add("--runs", type=positive, default=3, help="runs of each command (default: 3)")
    args = parser.parse_args()
    with harness.work_folder() as work:
        benchmark = Benchmark(args, work)
        for is_wanted, measure in (
            (args.baseline, benchmark.rows),
            (True, benchmark.fault_free),
            (args.liberty, benchmark.variations),
            (args.hope, benchmark.hope),
        ):
            if is_wanted:
                measure()
                print(flush=True)
    return 0 if benchmark.agrees else 1


if __name__ == "__main__":
    harness.exit_with(main)
