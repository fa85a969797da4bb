"""Finding things in a page, by mouse and keyboard."""

import csv
import json
import random
import re
from fnmatch import fnmatchcase
from pathlib import Path

import pytest
from playwright.sync_api import expect

ADDER = "netlists/reynolds/ex2_2_adder.bench"
CELLS = "netlists/cells/mapped.v --lib netlists/cells/tiny.lib"


def rows(file):
    with open(file, newline="") as source:
        return list(csv.DictReader(source))


def write_design(gates, modules):
    """A seeded netlist, whose gates are dealt out to `modules`."""
    generator, nets = random.Random(1), [f"i{number}" for number in range(12)]
    lines = [f"INPUT({net})" for net in nets]
    for number in range(gates):
        kind = generator.choice(["NAND", "NOR", "XOR", "AND"])
        net = f"{modules[number * len(modules) // gates]}n{number}"
        lines.append(f"{net} = {kind}({nets[-1]}, {generator.choice(nets[:-1])})")
        lines += [f"OUTPUT({net})"] * (number % 40 == 39)
        nets.append(net)
    Path("design.bench").write_text("\n".join(lines))


def write_plan(*jobs):
    Path("plan.toml").write_text(
        "format = 1\n" + "".join(f"[[job]]\n{it}\n" for it in jobs)
    )


def expect_count(page, count):
    expect(page.locator("#faults .count")).to_have_text(re.compile(f" of {count:,}$"))


def test_choices_survive_a_reload_and_back_undoes_them(page, run, visit, column):
    write_plan(f"command = 'sim'\nnetlist = '{ADDER}'\nrandom = 2")
    run("campaign plan.toml --out out")
    faults = rows("out/ex2_2_adder/faults.csv")
    found = [row for row in faults if fnmatchcase(row["fault"], "n*/sa1")]
    missed = [row["fault"] for row in found if row["status"] == "undetected"]
    assert 0 < len(missed) < len(found)
    visit("out/index.html")
    page.get_by_role("link", name="ex2_2_adder").click()
    search, menu = page.get_by_label("Search faults"), page.get_by_label("Filter")
    search.press_sequentially("N*/sa1")
    menu.select_option(label="undetected")
    page.locator("#faults").get_by_role("link", name=missed[0], exact=True).click()

    page.reload()
    expect(column("faults", "fault")).to_have_text(missed)
    expect(search).to_have_value("N*/sa1")
    expect(menu).to_have_value("verdict:undetected")
    expect(page.locator("#fault")).to_contain_text(f"{missed[0]} undetected: no vector")
    expect(page.locator("#fault")).to_be_in_viewport()
    page.go_back()
    expect(page.locator("#fault")).to_be_empty()
    page.go_back()
    expect_count(page, len(found))
    page.go_back()
    expect(search).to_have_value("")
    expect_count(page, len(faults))
    page.go_back()
    expect(page.locator("#jobs")).to_be_visible()


def test_a_table_sorts_turns_its_pages_and_explains_its_columns(page, show, column):
    show("sim netlists/adder.bench --random 14 --faults-csv f.csv")
    firsts = sorted(int(row["first"]) for row in rows("f.csv") if row["first"])
    heading = page.locator("#faults").get_by_role("button", name="first")
    heading.click()
    expect(column("faults", "first")).to_have_text(list(map(str, firsts[:20])))
    heading.press("Enter")
    page.locator("#faults").get_by_role("button", name="Next").click()
    page.reload()
    expect(column("faults", "first")).to_have_text(list(map(str, firsts[::-1][20:40])))
    page.locator("#faults").get_by_text("What the columns mean").click()
    expect(page.get_by_text("the first vector or pair that detects it")).to_be_visible()


def test_the_drawing_works_by_keyboard(page, show, column):
    show(f"sim {ADDER} --exhaustive --alternating")
    page.locator(".shares a").last.focus()
    focused = page.locator("#circuit g:focus text").first
    for key, name in [("Tab Tab", "e"), ("ArrowLeft", "p"), ("ArrowRight", "e")]:
        for each in key.split():
            page.keyboard.press(each)
        expect(focused).to_have_text(name)
    page.keyboard.press("Enter")
    names = ["e/sa0", "e/sa1"]
    expect(column("faults", "fault").filter(has_text=re.compile("^e/"))).to_have_text(
        names
    )
    expect(page.locator(".chips")).to_have_text("at e ×")
    expect(column("faults", "fault").first).to_be_in_viewport()
    page.keyboard.press("Tab")
    expect(page.get_by_label("Search faults")).to_be_focused()


@pytest.mark.parametrize(
    ("options", "fault", "box", "is_on_input"),
    [
        (f"{CELLS} --sites pins", "u2/Y/sa1", "u2", False),
        (f"{CELLS} --sites pins", "u2/B1/sa0", "u2", True),
        (f"{CELLS} --model stuck-open", "hold.p1/open", "u1", False),
        (f"{ADDER} --sites pins", "e/I2/sa0", "e", True),
    ],
)
def test_the_drawing_marks_pins_and_the_transistors_of_cells(
    page, show, column, options, fault, box, is_on_input
):
    Path("faults.txt").write_text(fault + "\n")
    constant = "cin=0,a=0,b=1" if ADDER in options else "en=0,d=0"
    show(
        f"sim {options} --random 1 --init 0 --constrain {constant} --faults faults.txt"
    )
    mark = page.locator("#circuit circle" if is_on_input else "#circuit g.marked")
    mark.click()
    expect(page.locator(".chips")).to_have_text(f"at {box} ×")
    expect(column("faults", "fault")).to_have_text([fault])


def test_the_drawing_names_a_supply_by_its_level(page, show):
    Path("inverter.sp").write_text(
        ".subckt inverter a y vdd vss\nmp y a vdd vdd pmos\nmn y a vss vss nmos\n.ends\n"
    )
    show("sim inverter.sp --exhaustive")
    names = page.locator("#circuit g", has_text="supply").locator("text:first-of-type")
    assert sorted(names.all_text_contents()) == ["GND", "VDD"]


def test_the_map_leads_to_a_modules_faults_and_their_reasons(page, show, column):
    write_design(800, ["core/alu/", "core/alu/adder/", "core/", "uart/"])
    report = json.loads(show("sim design.bench --random 8 --why --json"))
    counts = {module["path"]: module["faults"] for module in report["modules"]}
    for path in ["core", "core/alu/adder"]:
        missed, total = counts[path]["undetected"], counts[path]["total"]
        name = f"{path}: {missed:,} of {total:,} faults need attention"
        page.get_by_role("link", name=name, exact=True).click(position={"x": 9, "y": 9})
        expect_count(page, missed)
    reason = page.locator("#module .reasons a").first
    count, why = reason.text_content().split()
    reason.click()
    expect_count(page, int(count))
    assert set(column("faults", "why").all_text_contents()) == {why}
    page.locator(".chips").get_by_text("in core/alu/adder").click()
    expect_count(page, report["why"]["reasons"][why])
    place = report["why"]["places"][0]
    page.locator("#places a").first.click()
    expect_count(page, place["faults"])


def test_a_large_design_keeps_every_fault_or_says_which_it_lacks(page, show, visit):
    write_design(12_000, [""])
    show("sim design.bench --random 8 --faults-csv f.csv")
    faults = rows("f.csv")
    missed = [row["fault"] for row in faults if row["status"] == "undetected"]
    assert len(missed) > 30_000
    expect_count(page, len(faults))
    page.get_by_label("Search faults").fill(f"{missed[-1]}*")
    expect(page.locator("#faults tbody tr")).to_contain_text(
        [f"{missed[-1]}undetected"]
    )

    # As a campaign does where its jobs have too many faults together.
    text = Path("page.html").read_text()
    Path("cut.html").write_text(
        re.sub(r',\{"rows":(?!128,)\d+,"data":"[^"]*"\}', "", text)
    )
    visit("cut.html")
    lacking = f"{len(missed) - 256:,} of {len(missed):,} undetected"
    expect(page.locator("#faults .warning")).to_contain_text(lacking)
    page.get_by_label("Search faults").fill(f"{missed[-1]}*")
    expect(page.locator("#faults .count")).to_contain_text("that this page holds")


def test_the_job_list_shows_whole_reasons_and_what_got_worse(page, run, visit, column):
    def plan(vectors):
        write_plan(
            "name = 'fine'\ncommand = 'check'\nnetlist = 'netlists/adder.bench'",
            f"name = 'bug'\ncommand = 'check'\nnetlist = '{ADDER}'\nexpect = 'fail'",
            f"name = '{'long_' * 12}'\ncommand = 'sim'\nnetlist = '{ADDER}'\nrandom = {vectors}",
        )

    plan(64)
    run("campaign plan.toml --out old")
    plan(2)
    run("campaign plan.toml --out new --baseline old", 1)
    worse = [row["fault"] for row in rows("new/changes.csv")]
    visit("new/index.html")
    expect(column("jobs", "status")).to_have_text(
        ["fail", "fails, as expected", "pass"]
    )
    expect(column("jobs", "reason")).to_contain_text(
        ["got worse", "e/sa0 escapes", "Proved"]
    )
    for cell in page.locator("#jobs td").all():
        expect(cell).to_be_in_viewport(ratio=0.99)
    for width in range(1000, 1281, 20):
        page.set_viewport_size({"width": width, "height": 800})
        lines = "names => names.map(name => name.getClientRects().length)"
        assert set(page.locator("#jobs code").evaluate_all(lines)) == {1}
    page.get_by_role("button", name="job").click()
    expect(column("jobs", "job")).to_contain_text(["bug", "fine", "long"])

    column("jobs", "worse").get_by_role("link").click()
    expect(column("faults", "fault")).to_have_text(worse)
    page.get_by_label("Filter").select_option(label="any verdict")
    changes = column("faults", "change").all_text_contents()
    assert changes[: len(worse) + 1] == ["worse"] * len(worse) + [""]
    expect(page.locator("#circuit .legend")).to_contain_text("got worse")
    expect(page.locator(".banner").first).to_have_class("banner bad")


def test_a_merged_job_has_its_modules_and_an_error_its_cause(page, run, visit):
    write_design(400, ["a/", "b/"])
    Path("broken.bench").write_text("INPUT(a)\nOUTPUT(y)\ny = NAND(a, b)\n")
    write_plan(
        "command = 'sim'\nnetlist = 'design.bench'\nrandom = 4\nmatrix = { seed = [1, 1000] }\nmerge = true",
        "command = 'check'\nnetlist = 'broken.bench'",
    )
    jobs = json.loads(run("campaign plan.toml --out out --json", 1))["jobs"]
    visit("out/index.html")
    page.get_by_role("link", name="broken", exact=True).click()
    expect(page.locator(".banner.bad")).to_contain_text("broken.bench:3")
    page.go_back()
    page.get_by_role("link", name="design-merged").click()
    missed = jobs[2]["result"]["faults"]["undetected"]
    expect(page.locator(".banner h2")).to_have_text(
        f"{missed:,} faults are not detected"
    )
    total = jobs[0]["result"]["modules"][1]["faults"]["total"]
    expect(
        page.get_by_role("link", name=re.compile(f"^b: .* of {total:,} "))
    ).to_be_visible()


def test_names_stay_text(page, run, visit):
    name, job = '=</script><img/src=x>,"&amp;%`', "<b>job</b>+&#"
    Path("n.blif").write_text(
        f".model m\n.inputs {name} b\n.outputs y\n.names {name} b y\n11 1\n.end\n"
    )
    write_plan(f"name = '{job}'\ncommand = 'sim'\nnetlist = 'n.blif'\nrandom = 1")
    run("campaign plan.toml --out out")
    visit("out/index.html")
    page.get_by_role("link", name=job).click()
    fault = f"{name}/sa0"
    page.get_by_role("link", name=fault).click()
    page.reload()
    expect(page.locator("#fault code").first).to_have_text(fault)
    expect(page.locator("h1")).to_contain_text(job)
    expect(page.locator("img, h1 b")).to_have_count(0)
