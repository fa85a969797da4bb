"""Each kind of job opens with its own verdict, on the first screen."""

import json
from pathlib import Path

import altsim
import pytest
from playwright.sync_api import expect

ADDER = "netlists/reynolds/ex2_2_adder.bench"
LOCKSTEP = "netlists/safety/lockstep.bench --random 100 --reset rst"
HOLE = "netlists/safety/lockstep_hole.bench --reset rst --alarm err"
COUNTER = "netlists/scan/counter.v --lib netlists/scan/cells.v --scan-enable se"
TMR = "netlists/safety/tmr_adder.bench"

# The command, its exit status, the banner's tone and headline, and more that must show.
OPENINGS = [
    ("sim netlists/adder.bench --exhaustive", 0, "good", "Every fault is detected", "100.00%"),
    ("sim netlists/adder.bench --random 1", 0, "doubt", "45 faults are not detected", "27.42%"),
    ("sim netlists/adder.bench --random 1 --min-coverage 90", 1, "bad", "Failed: the required coverage", "45 faults are not detected"),
    (f"sim {ADDER} --exhaustive --alternating", 0, "bad", "1 fault escapes", "e/sa0 escapes in pair 1"),
    ("sim netlists/multiplexer.bench --exhaustive --alternating", 1, "bad", "does not alternate", "both periods"),
    ("sim netlists/adder.bench --exhaustive --inject a/sa0,b/sa1", 0, "plain", "is detected at vector", "a/sa0,b/sa1"),
    (f"sim {LOCKSTEP} --model bit-flip", 0, "doubt", "bit flips made an output wrong", "seen"),
    (f"sim {HOLE} --random 100", 0, "doubt", "with no alarm in time", "no alarm comes"),
    ("atpg netlists/adder.bench -o t.csv", 0, "good", "Every fault is detected", "vectors"),
    ("atpg netlists/multiplexer.bench -o t.csv --all-tests y/sa0", 0, "plain", "Done", "it is detected by"),
    (f"atpg {COUNTER} -o t.stil --depth 1", 0, "doubt", "are not detected", "beyond what such patterns can set"),
    (f"sim {COUNTER} --random 3", 0, "doubt", "are not detected", "tester cycles"),
    ("check netlists/adder.bench --equals netlists/adder.bench", 0, "good", "Proved equivalent to", "yes"),
    ("check netlists/reynolds/ex2_1_as_printed.bench --equals netlists/reynolds/ex2_1.bench", 1, "bad", "Not equivalent to", "in the reference"),
    ("check netlists/adder.bench", 0, "good", "Proved self-checking", "62 flagged"),
    (f"check {ADDER}", 1, "bad", "Not fault-secure: e/sa0 escapes", "000/111 (cin, a, b)"),
    ("check netlists/multiplexer.bench", 1, "bad", "Not self-dual", "y is 1 and then 1"),
    (f"check {ADDER} --theorems", 0, "bad", "Not fault-secure: e/sa0 escapes on 000/111", "reynolds-lemma-2.1 is false as printed"),
    ("check netlists/adder.bench --theorems", 0, "plain", "Every theorem that applies holds", "Only the theorems were tried"),
    (f"check {HOLE}", 1, "bad", "Not fault-secure", "the alarm is not raised in time"),
    (f"check {HOLE} --model bit-flip", 1, "bad", "a flip of a2 escapes", "rst=0"),
    (f"check {TMR} --tolerates 1 --include m*", 0, "good", "Proved tolerant of 1 fault", "78 masked"),
    ("check netlists/adder.bench --time-limit 1e-9", 3, "doubt", "Undecided", "undecided"),
]  # fmt: skip


@pytest.mark.parametrize(("line", "status", "tone", "verdict", "more"), OPENINGS)
def test_the_verdict_and_its_evidence(page, show, line, status, tone, verdict, more):
    show(line, status)
    expect(page.locator(".banner")).to_have_class(f"banner {tone}")
    expect(page.locator(".banner h2")).to_contain_text(verdict)
    expect(page.locator("#opening").get_by_text(more).first).to_be_in_viewport(ratio=1)


def test_the_faults_that_are_not_masked_are_the_marked_ones(page, show, column):
    report = json.loads(show(f"check {TMR} --tolerates 1 --json", 1))
    expect(page.locator(".witness.bad")).to_contain_text("sum is 0 and should be 1")
    marked = page.locator("#circuit g.marked text:first-of-type").all_text_contents()
    assert sorted(marked) == ["a", "b", "c", "carry", "sum"]
    page.get_by_role("link", name="10 not masked").click()
    expect(column("faults", "fault")).to_have_text(report["unmasked"])
    assert "untestable" not in page.locator("main").inner_text()


def test_a_multiple_fault_is_named_marked_and_listed_first(page, show, column):
    line = "check netlists/adder.bench --multiplicity 2 --json"
    faults = json.loads(show(line, 1))["multiple"]["escape"]
    expect(page.locator(".banner.bad h2")).to_contain_text(" + ".join(faults))
    expect(page.locator("#circuit .legend")).to_have_text("fails together with others")
    assert column("faults", "fault").all_text_contents()[:2] == faults
    assert column("faults", "with others").all_text_contents()[:3] == ["fails"] * 2 + [
        ""
    ]


def test_an_alarm_run_opens_with_its_classes_range_and_fmeda(page, show, column):
    Path("groups.csv").write_text("group,path,fit\nmain,a*,4\nothers,*,1\n")
    report = json.loads(show(f"sim {HOLE} --random 4 --groups groups.csv --json"))
    safety = report["safety"]
    ends = safety["worst_diagnostic_coverage"], safety["diagnostic_coverage"]
    expect(page.locator(".tile").first).to_contain_text(
        "{:.2f}% to {:.2f}%".format(*ends)
    )
    for name in ["caught", "dangerous", "unobserved"]:
        link = page.get_by_role("link", name=f"{safety[name]} {name}")
        expect(link).to_be_in_viewport()
    expect(column("fmeda", "FIT")).to_have_text(["5", "4", "1"])
    expect(page.locator("#fmeda table")).to_be_in_viewport(ratio=1)


def test_a_notebook_shows_a_page_that_works(page):
    results = [
        altsim.check(ADDER),
        altsim.synth("tmr", "netlists/adder.bench", output="tmr.bench"),
    ]
    frames = "".join(result._repr_html_() for result in results)
    Path("notebook.html").write_text(f"<h1>A notebook</h1>{frames}")
    page.goto(address := Path("notebook.html").resolve().as_uri())
    check, synth = (page.frame_locator("iframe").nth(at) for at in (0, 1))
    check.locator(".banner a").click()
    expect(check.locator("#fault")).to_contain_text("escape_vector")
    check.get_by_label("Search faults").press_sequentially("cin/")
    expect(check.locator("#faults tbody tr")).to_have_count(2)
    expect(synth.locator(".banner.good h2")).to_contain_text("olerant")
    assert page.url == address


@pytest.mark.parametrize(
    ("wrong", "headline"),
    [
        ({}, "The part passes"),
        ({"C": 0}, "1 fault explains the part exactly: C/sa0"),
        ({"C": 0, "S": 1}, "2 faults together explain the part: "),
    ],
)
def test_a_diagnosis_opens_with_what_explains_the_part(page, visit, wrong, headline):
    adder = "netlists/adder.bench"
    good = altsim.sim(adder, exhaustive=True, write_vectors=True).to_pandas("vectors")
    result = altsim.diagnose(adder, observed=good.assign(**wrong))
    Path("page.html").write_text(result.to_html())
    visit("page.html")
    expect(page.locator(".banner h2")).to_contain_text(headline)
