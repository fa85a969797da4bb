"""The functions do what the commands do."""

import inspect
import json
import os
import pickle
import re
import subprocess
import sys
from pathlib import Path

import altsim
import pytest

ADDER = "netlists/adder.bench"
BUGGY = "netlists/reynolds/ex2_2_adder.bench"
COMMAND = Path(sys.executable).with_name("altsim")

CALLS = [
    (f"sim {ADDER} --random 64 --seed 5", lambda: altsim.sim(ADDER, random=64, seed=5)),
    (
        f"sim {ADDER} --exhaustive --model stuck-open,stuck-on --constrain a=1,b=0",
        lambda: altsim.sim(
            netlist=Path(ADDER),
            exhaustive=True,
            scan=False,
            lib=None,
            model=["stuck-open", "stuck-on"],
            constrain={"a": True, "b": 0},
        ),
    ),
    (f"check {BUGGY}", lambda: altsim.check(BUGGY)),
    ("check --explain feizi-thm-6.3", lambda: altsim.check(explain="feizi-thm-6.3")),
    (f"check {ADDER} --time-limit 1e-9", lambda: altsim.check(ADDER, time_limit=1e-9)),
    (f"atpg {ADDER} -o t.stil", lambda: altsim.atpg(ADDER, output="t.stil")),
    (
        "diagnose netlists/hu/fig50.bench --observed netlists/hu/fig50_observed.csv",
        lambda: altsim.diagnose(
            "netlists/hu/fig50.bench", observed="netlists/hu/fig50_observed.csv"
        ),
    ),
    (
        f"synth pass-pla {ADDER} -o c.bench",
        lambda: altsim.synth("pass_pla", ADDER, output="c.bench"),
    ),
    (
        "system test-graph --units 5 --faults 2 -o g.csv",
        lambda: altsim.system("test_graph", units=5, faults=2, output="g.csv"),
    ),
    ("synth weights --expr a&b", lambda: altsim.synth("weights", expr="a&b")),
    (f"info {ADDER} --cmos", lambda: altsim.info(altsim.load(ADDER), cmos=True)),
]


def command(line):
    words = [COMMAND, *line.split()]
    return subprocess.run(words, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(("line", "call"), CALLS, ids=[line for line, _ in CALLS])
def test_a_result_is_the_commands(line, call):
    result, printed = call(), command(line)
    assert str(result) == printed.stdout
    assert result.holds is {0: True, 1: False, 3: None}[printed.returncode]
    assert bool(result) is (printed.returncode == 0)
    keys = json.loads(command(f"{line} --json").stdout) | {"seconds": result.seconds}
    assert result.to_dict() == keys
    assert {key: getattr(result, key) for key in keys} == keys


def test_no_method_hides_a_key_of_the_json():
    stored = Path(__file__).parent.parent / "compatibility/commands"
    words = set(re.findall(r'"(\w+)":', "".join(map(Path.read_text, stored.iterdir()))))
    assert "coverage" in words
    # Only theorems have a key `holds`, and they are inner objects.
    assert words & set(dir(altsim.Result)) <= {"holds", "file"}


def test_keywords_are_the_commands_options():
    options = re.findall(
        r"^ +(?:-\w, )?--([\w-]+)", command("sim -h").stdout, re.MULTILINE
    )
    keywords = list(inspect.signature(altsim.sim).parameters)
    assert keywords[:2] == ["netlist", "sources"]
    spelled = {keyword.strip("_").replace("_", "-") for keyword in keywords[2:]}
    assert spelled == set(options) - {"help", "json"}
    assert "random: N pseudo-random vectors" in altsim.sim.__doc__


def test_inner_keys_are_attributes_too():
    result = altsim.sim(ADDER, exhaustive=True)
    assert result.faults.detected == result.models["stuck-at"].faults["total"] == 62
    assert "detected" in dir(result.faults)
    with pytest.raises(AttributeError, match="it has format, circuit"):
        result.coverge  # noqa: B018


def test_bad_input_is_an_error_with_its_place():
    Path("bad.bench").write_text("INPUT(a)\nOUTPUT(y)\ny = NAND(a, b)\n")
    with pytest.raises(altsim.Error, match="^bad.bench:3: ") as raised:
        altsim.sim("bad.bench", random=1)
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.kind, error.file, error.line) == ("input", "bad.bench", 3)
    with pytest.raises(altsim.Error) as raised:
        altsim.load("absent.bench")
    assert (raised.value.kind, raised.value.file) == ("io", "absent.bench")


@pytest.mark.parametrize(
    ("options", "message", "option"),
    [
        ({"n_detect": 0}, "invalid value '0' for `n_detect`", "n_detect"),
        ({"init": "z"}, "possible values: x, 0, 1, random", "init"),
        ({"alarm_window": 2}, "`alarm_window` needs `alarm`", "alarm_window"),
    ],
)
def test_a_bad_option_is_named_as_its_keyword(options, message, option):
    with pytest.raises(altsim.Error, match=message) as raised:
        altsim.sim(ADDER, random=1, **options)
    assert (raised.value.kind, raised.value.option) == ("options", option)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seeds": 5}, "did you mean 'seed'"),
        ({"seed": [1, 2]}, "takes one value"),
        ({"init": False}, "takes a value"),
        ({"scan": "no"}, "True or False"),
        ({"netlist": BUGGY}, "too many files"),
        ({"waivers": 3}, "takes a path"),
    ],
)
def test_a_call_that_could_be_misread_is_refused(options, message):
    with pytest.raises(TypeError, match=message):
        altsim.sim(ADDER, random=1, **options)


def test_a_name_is_never_taken_for_an_option():
    for name in ["--help", os.fsdecode(b"\xff.bench")]:
        Path(name).write_text("INPUT(-a)\nOUTPUT(y)\ny = NOT(-a)\n")
        assert altsim.sim(name, random=8, constrain="-a=1").faults.detected == 2


def test_warnings_are_pythons_and_point_at_the_call():
    with pytest.warns(altsim.Warning) as caught:
        result = altsim.sim(
            "netlists/safety/lockstep.bench", random=4, constrain="rst=0"
        )
    assert "always X" in str(caught[0].message) and caught[0].filename == __file__
    assert not result and not result.valid


def test_a_wrong_expectation_is_a_failure_that_explains_itself():
    result = altsim.sim(ADDER, vectors=["a,b,c,S", "0,0,0,1"])
    assert result.holds is False and result.failure.output == "S"
    with pytest.raises(AttributeError, match="<vectors>:2: fault-free output `S` is 0"):
        result.coverage  # noqa: B018


@pytest.mark.filterwarnings("ignore::altsim.Warning")
def test_a_loaded_netlist_stays_as_it_was_read():
    netlist = altsim.load("netlists/cells/mapped.v", lib="netlists/cells/tiny.lib")
    on_file = {"lib": "netlists/cells/tiny.lib", "random": 9}
    for sites in ["pins", "nets"]:
        expected = altsim.sim("netlists/cells/mapped.v", sites=sites, **on_file)
        assert str(altsim.sim(netlist, random=9, sites=sites)) == str(expected)
    with pytest.raises(altsim.Error, match="will not overwrite"):
        altsim.sim(netlist, random=9, curve="netlists/cells/tiny.lib")

    Path("netlists/cells/tiny.lib").unlink()
    assert str(altsim.sim(netlist, random=9)) == str(expected)
    with pytest.raises(altsim.Error, match="tiny.lib: .* has changed or is gone"):
        altsim.synth("tmr", netlist, output="tmr.bench")


def test_a_campaign_runs_from_the_module_and_from_the_command(monkeypatch):
    Path("plan.toml").write_text(
        f"format = 1\n[[job]]\ncommand = 'sim'\nnetlist = '{ADDER}'\nrandom = 99\n"
    )
    # Neither may stand in for the package in a task.
    Path("altsim.py").write_text("raise SystemExit(9)")
    monkeypatch.setenv("PATH", "")
    result = altsim.campaign("plan.toml", out="out")
    assert result and result.jobs[0].result.coverage == 100
    assert list(result.to_pandas("jobs")["result.faults.total"]) == [62]
    page = Path("out/index.html").read_text()
    Path("out/index.html").write_text("that of a later run")
    assert result.to_html() == page
    assert "1 run, 0 reused" in command("campaign plan.toml --out again").stdout


def test_the_guide_runs_and_passes_the_type_checker():
    from mypy import api

    root = Path(__file__).parent.parent.parent
    text = (root / "docs/guides/python.md").read_text()
    blocks = re.findall(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    Path("guide.py").write_text("\n".join(blocks))
    subprocess.run([sys.executable, "-W", "error", "guide.py"], check=True)
    Path("wrong.py").write_text("import altsim\naltsim.sim('a', sead=5, random='x')\n")
    complaints = api.run(["--strict", "guide.py", "wrong.py"])[0].splitlines()
    errors = [line.split(":")[0] for line in complaints if ": error: " in line]
    assert errors == ["wrong.py"] * 2, complaints
