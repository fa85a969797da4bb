"""Each warning stands beside the figures that it undermines, and beside no others."""

from pathlib import Path

import pytest
from playwright.sync_api import expect

ADDER = "netlists/adder.bench"
LOCKSTEP = "netlists/safety/lockstep.bench --reset rst"
PORTS = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\n"
PROPERTIES = ["self-dual", "fault-secure", "self-testing", "self-checking"]
METRICS = ["diagnostic coverage", "SPFM", "LFM"]

FILES = {
    "and.bench": PORTS + "y = AND(a, b)",
    "idle.bench": PORTS + "y = XOR(a, b, a)\nunread = NOT(undefined)",
    "float.bench": PORTS + "t = NMOS(a, b, y)",
    "fight.bench": PORTS + "t = NMOS(a, VDD, y)\nu = NMOS(b, GND, y)",
    "inverter.bench": "INPUT(a)\nOUTPUT(y)\np = PMOS(a, VDD, y)\nn = NMOS(a, GND, y)",
    "clocks.v": "module m(input c, k, d, output reg p, q);\n"
    "always @(posedge c) p <= d;\nalways @(posedge k) q <= d;\nendmodule",
    "more.bench": PORTS + "y = AND(a, b)\nOUTPUT(z)\nz = NOT(a)",
    "constant.bench": PORTS + "y = AND(a, b)\nOUTPUT(err)\nerr = XOR(y, y)",
    "alarm.bench": PORTS + "y = XOR(a, a)",
    "waivers.csv": "fault,reason\na/*,tied off\nnothing/*,typo",
    "columns.csv": "a,b,remark\n0,1,first\n1,1,second",
    "tests.txt": "11\n10",
    "names.test": "* primary inputs\nx z\n* primary outputs\nw\n* patterns\n1: 11 1",
    "a.vcd": "$scope module top $end $var wire 1 ! a $end $var wire 1 # b $end $upscope $end\n"
    "$enddefinitions $end\n#0\n0!\n1#\n#10\n1!\n#20",
}

# The command, its exit status, words of a warning, and the figures beside it.
WARNINGS = [
    ("sim float.bench --exhaustive --n-detect 2", 0, "floats at", ["coverage", "2-detect coverage"]),
    ("sim float.bench --exhaustive --inject a/sa0", 0, "floats at", []),
    ("atpg idle.bench -o t.csv", 0, "never defined", ["coverage", "test coverage"]),
    ("check idle.bench", 1, "never defined", PROPERTIES),
    ("sim and.bench --exhaustive --waivers waivers.csv", 0, "2 faults are waived", ["coverage"]),
    ("sim and.bench --exhaustive --waivers waivers.csv", 0, "nothing is waived", ["faults"]),
    ("sim and.bench --vectors columns.csv", 0, "name no port", ["vectors"]),
    ("sim and.bench --vectors a.vcd", 0, "no signal to check", ["vectors"]),
    ("sim and.bench --vectors names.test", 0, "their order decides", ["vectors"]),
    ("sim clocks.v --random 9 --init 0", 0, "tick together", ["coverage"]),
    ("sim clocks.v --random 9 --init 0 --clock c=10,k=14 --write-vectors v.csv", 0, "no timing", ["vectors"]),
    ("atpg fight.bench --fight one --top-up tests.txt -o t.csv --testbench t.v", 0, "does not compare", ["vectors"]),
    (f"sim {ADDER} --random 4 --sample 20", 0, "95% confidence", ["coverage"]),
    (f"sim {LOCKSTEP} --random 9 --alarm err --sample 50 --fmeda f.csv", 0, "95% confidence", METRICS),
    ("sim constant.bench --exhaustive --alarm err --fmeda f.csv", 0, "IS CONSTANT", METRICS),
    ("check inverter.bench --fight x --input-code any --output-code any --model stuck-on", 1, "could hide an escape", ["fault-secure"]),
    ("check alarm.bench --alarm y", 1, "every output is an alarm", ["fault-secure"]),
    ("check more.bench --equals and.bench", 0, "not compared", ["equivalent"]),
    (f"check {LOCKSTEP} --alarm err --init 0 --time-limit 1e-9", 3, "not a proof", ["no-false-alarm", *PROPERTIES[1:]]),
]  # fmt: skip


def beside(page, words):
    """The labels of the figures that share a frame with a warning."""
    warning = page.locator("#opening .warning", has_text=words)
    expect(warning).to_be_in_viewport(ratio=1)
    tiles = page.locator(".undermined", has_text=words).last.locator(".tile")
    return tiles.evaluate_all("tiles => tiles.map(tile => tile.lastChild.textContent)")


@pytest.mark.parametrize(("line", "status", "words", "figures"), WARNINGS)
def test_a_warning_stands_beside_its_figures(page, show, line, status, words, figures):
    for name, text in FILES.items():
        Path(name).write_text(text + "\n")
    show(line, status)
    assert beside(page, words) == figures


def test_an_invalid_run_shows_its_warning_and_no_percentage(page, show):
    show(f"sim {LOCKSTEP} --random 100 --alarm ~err", 1)
    expect(page.locator(".banner.bad h2")).to_contain_text("Not valid")
    assert beside(page, "FIRES IN THE FAULT-FREE CIRCUIT") == ["diagnostic coverage"]
    assert "%" not in page.locator("main").inner_text()


def test_a_short_warning_stands_to_the_right_of_its_figure(page, show):
    Path("waivers.csv").write_text("fault,reason\nz/*,typo\n")
    show(f"sim {ADDER} --exhaustive --waivers waivers.csv")
    tile = page.locator(".undermined .tile").bounding_box()
    warning = page.locator(".undermined .warning").bounding_box()
    assert warning["x"] > tile["x"] + tile["width"]


def test_a_warning_shows_once_though_one_of_its_figures_has_another(page, show):
    Path("both.bench").write_text(FILES["alarm.bench"] + "\nunread = NOT(undefined)\n")
    show("check both.bench --alarm y", 1)
    assert beside(page, "never defined") == ["no-false-alarm", *PROPERTIES[1:]]
    assert beside(page, "every output is an alarm") == ["fault-secure"]


def test_a_merged_job_says_once_what_all_its_members_warn_of(page, run, visit):
    Path("idle.bench").write_text(FILES["idle.bench"])
    Path("plan.toml").write_text(
        "format = 1\n[[job]]\ncommand = 'sim'\nnetlist = 'idle.bench'\nrandom = 4\n"
        "matrix = { seed = [1, 2, 3] }\nmerge = true"
    )
    run("campaign plan.toml --out out")
    visit("out/index.html")
    page.get_by_role("link", name="idle-merged").click()
    expect(page.locator("#opening .warning")).to_contain_text(["never defined"])
    expect(page.locator("#opening .warning")).to_have_count(1)
