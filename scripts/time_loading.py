#!/usr/bin/env python3
"""Time how long altsim takes to load a large mapped Verilog netlist and its library.

The netlist is random logic in sky130 cells, written as a place-and-route tool would.
"""

import random
from pathlib import Path

import harness
from harness import best_seconds, print_table, time_in_turn

PREFIX = "sky130_fd_sc_hd__"
INPUTS = 64
# The type, its input pins and its output pin.
CELLS = [
    ("inv_1", ["A"], "Y"),
    ("nand2_1", ["A", "B"], "Y"),
    ("nor2_1", ["A", "B"], "Y"),
    ("xor2_1", ["A", "B"], "X"),
    ("nand3_1", ["A", "B", "C"], "Y"),
    ("a21oi_1", ["A1", "A2", "B1"], "Y"),
    ("mux2_1", ["A0", "A1", "S"], "X"),
    ("dfxtp_1", ["D"], "Q"),
]


def write_netlist(path: Path, cells: int) -> None:
    """Write `cells` instances, each reading nets among the thousand before its own."""
    generator = random.Random(1)
    nets = [f"in[{bit}]" for bit in range(INPUTS)]
    with path.open("w", encoding="ascii") as file:
        file.write(f"module top(input clk, input [{INPUTS - 1}:0] in, output out);\n")
        file.writelines(f"  wire net{number};\n" for number in range(cells))
        for number in range(cells):
            name, inputs, output = generator.choice(CELLS)
            reach = min(len(nets), 1000)
            pins = [f".{pin}({nets[-generator.randint(1, reach)]})" for pin in inputs]
            pins += [".CLK(clk)"] if output == "Q" else []
            nets.append(f"net{number}")
            pins.append(f".{output}({nets[-1]})")
            file.write(f"  {PREFIX}{name} u{number} ({', '.join(pins)});\n")
        file.write(f"  assign out = {nets[-1]};\nendmodule\n")


def main() -> None:
    """Print the time and memory of `altsim info` by netlist size."""
    parser = harness.new_parser(__doc__)
    parser.add_argument("altsim", type=Path, help="the altsim command")
    parser.add_argument("library", type=Path, help="the sky130_fd_sc_hd Liberty file")
    parser.add_argument("--cells", type=int, nargs="+", default=[1, 100_000, 1_000_000])
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    rows = []
    with harness.work_folder() as folder:
        netlist = folder / "netlist.v"
        for cells in arguments.cells:
            write_netlist(netlist, cells)
            command = [arguments.altsim, "info", netlist, "--lib", arguments.library]
            runs = time_in_turn({"info": command}, arguments.runs)["info"]
            runs[0].require("info")
            peak = max(run.peak_mib for run in runs)
            rows.append([f"{cells:,}", f"{best_seconds(runs):.2f}", f"{peak:.0f}"])
    print_table(["cells", "seconds", "MiB"], rows)


if __name__ == "__main__":
    harness.exit_with(main)
