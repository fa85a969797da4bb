#!/usr/bin/env python3
"""Time scan patterns: `atpg` on a sky130 netlist, and `sim` on TetraMAX's for b15.

The netlist's `dfxtp_1` cells become one chain first. A time is that of one run on one
thread. Beside each, the ideal `--scan` does the same job without chains.

Exit status: 0 if all was measured, 2 if not.
"""

import json
import re
from pathlib import Path

import harness

CELLS = Path(__file__).parent.parent / "tests/data/scan/cells.lib"
FLIP_FLOP = re.compile(r"sky130_fd_sc_hd__dfxtp_1( \S+\s+\()([^;]*?\.Q\(([^)]*)\))")
MODELS = {
    "stuck-at": ["stuck-at"],
    "transition": ["transition"],
    "launch-on-shift": ["transition", "--launch", "shift"],
}
COLUMNS = "job,patterns,tester cycles,faults,coverage,test coverage,CPU seconds"


def stitched(netlist: str) -> str:
    """Return the Verilog of one flat module with a chain from `si` to `so`."""
    last = "si"

    def scanned(cell: re.Match[str]) -> str:
        nonlocal last
        before, last = last, cell[3]
        return f"sky130_fd_sc_hd__sdfxtp_1{cell[1]}.SCE(se), .SCD({before}),{cell[2]}"

    netlist = FLIP_FLOP.sub(scanned, netlist)
    ports = r"\1, se, si, so);\n  input se, si;\n  output so;"
    netlist = re.sub(r"(?m)^(module [^;]*)\);", ports, netlist, count=1)
    return netlist.replace("endmodule", f"  assign so = {last};\nendmodule")


def measure(*command: str | Path) -> list[str]:
    """Return the figures of a job."""
    run = harness.time_command([*command, "--threads", "1", "--json"])
    run.require(command[1], (0, 3))
    report = json.loads(run.stdout)
    # As in altsim's text, only a whole shows as 100%.
    shares = [report[key] for key in ("coverage", "test_coverage")]
    percentages = [f"{it if it == 100 else min(it, 99.99):.2f}%" for it in shares]
    chains = report.get("scan")
    cycles = f"{chains['tester_cycles']:,}" if isinstance(chains, dict) else ""
    counts = [f"{report['vectors']:,}", cycles, f"{report['faults']['total']:,}"]
    return [*counts, *percentages, f"{run.cpu_seconds:.2f}"]


def rows_of(
    altsim: Path, corpus: Path, netlist: Path, models: list[str], work: Path
) -> list[list[str]]:
    """Return a row for each job."""
    chained = work / "chained.v"
    chained.write_text(stitched(netlist.read_text(encoding="utf-8")), encoding="utf-8")
    liberty = corpus / "liberty/sky130_fd_sc_hd__tt_025C_1v80.lib"
    atpg: list[str | Path] = [
        altsim,
        "atpg",
        chained,
        "--lib",
        liberty,
        "-o",
        work / "tests.stil",
    ]
    jobs: dict[str, list[str | Path]] = {"stuck-at --scan": [*atpg, "--scan"]}
    for model in models:
        jobs[model] = [*atpg, "--scan-enable", "se", "--model", *MODELS[model]]
    b15 = corpus / "mapped/kyupy/b15_2ig.v"
    sim: list[str | Path] = [altsim, "sim", b15, "--lib", CELLS, "--sites", "pins"]
    patterns = corpus / "patterns/tetramax/b15_2ig.sa_nf.stil"
    jobs["b15 --scan --random 678"] = [*sim, "--scan", "--random", "678"]
    jobs["b15"] = [*sim, "--scan-enable", "test_se", "--vectors", patterns]
    return [[name, *measure(*command)] for name, command in jobs.items()]


def main() -> None:
    """Run the benchmark."""
    parser = harness.comparison_parser(__doc__)
    parser.add_argument("netlist", type=Path, help="pico.sky130.v of chips/build.sh")
    parser.add_argument("--models", nargs="+", choices=MODELS, default=["stuck-at"])
    args = parser.parse_args()
    with harness.work_folder() as work:
        rows = rows_of(args.altsim, args.corpus, args.netlist, args.models, work)
    harness.print_table(COLUMNS.split(","), rows)


if __name__ == "__main__":
    harness.exit_with(main)
