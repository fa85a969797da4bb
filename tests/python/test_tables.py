"""Arrays and data frames, in and out."""

import io
import os
import pickle
from pathlib import Path

import altsim
import numpy as np
import pandas as pd
import pytest

ADDER = "netlists/adder.bench"
ROWS = [[0, 0, 1], [1, 1, 0], [1, 0, 0]]


@pytest.mark.parametrize(
    "vectors",
    [
        ROWS,
        ["001", "110", "100"],
        np.array(ROWS, bool),
        np.array(ROWS, float),
        np.asfortranarray(ROWS),
        pd.DataFrame(ROWS, columns=[*"abc"], index=[7, 8, 9])[[*"cab"]],
        pd.DataFrame(ROWS, columns=[*"abc"], dtype=bool),
        pd.DataFrame(ROWS),
        pd.Series(["001", "110", "100"]),
    ],
)
def test_any_form_of_vectors_gives_the_same_and_touches_no_file(vectors):
    result = altsim.sim(ADDER, vectors=vectors, write_vectors=True, why=True)
    assert result.input_vectors.tolist() == ROWS
    assert result.output_vectors.tolist() == [[1, 0], [0, 1], [1, 0]]
    assert os.listdir() == ["netlists"]


@pytest.mark.filterwarnings("ignore::altsim.Warning")
def test_x_goes_in_and_out():
    first = altsim.sim(ADDER, vectors=[[1, 1, np.nan]], write_vectors=True)
    frame = first.to_pandas("vectors")
    assert frame.isna().to_numpy().tolist() == [[False, False, True, True, False]]
    for vectors in [first.input_vectors, frame, np.ma.masked_equal([[1, 1, 0]], 0)]:
        again = altsim.sim(ADDER, vectors=vectors, write_vectors=True)
        assert again.input_vectors.tolist() == [[1, 1, altsim.X]]
        assert again.output_vectors.tolist() == [[altsim.X, 1]]


def test_a_bus_takes_numbers_or_bits():
    Path("bus.v").write_text(
        "module m(input [3:0] d, output y); xor(y, d[0], d[1], d[2], d[3]); endmodule"
    )
    for column in [[10, 1], [10.0, 1.0], ["1010", "0001"]]:
        frame = pd.DataFrame({"d": column})
        result = altsim.sim("bus.v", vectors=frame, write_vectors=True)
        bits = result.to_pandas("vectors")[["d[3]", "d[2]", "d[1]", "d[0]"]]
        assert bits.to_numpy().tolist() == [[1, 0, 1, 0], [0, 0, 0, 1]]
    for value in [16, -1, 0.5]:
        with pytest.raises(altsim.Error, match="<vectors>:3: column `d`"):
            altsim.sim("bus.v", vectors=pd.DataFrame({"d": [0, value]}))


@pytest.mark.parametrize(
    ("vectors", "error", "message"),
    [
        ([[0, 1, 1], [0, 256, 1]], ValueError, r"vectors\[1, 1\] is 256"),
        ([[0, 0.5, 1]], ValueError, "is 0.5"),
        (["000\n", "111\n", "121\n"], altsim.Error, "<vectors>:3: "),
        (np.zeros(3), TypeError, "a row of numbers for each vector"),
        (np.zeros((3, 5)), altsim.Error, "<vectors>:1: 5 values, but a vector needs 3"),
        (np.zeros((0, 3)), altsim.Error, "no vectors"),
        (pd.DataFrame({"a": [1], "b": [0]}), altsim.Error, "no column for .*`c`"),
        (pd.DataFrame(ROWS, columns=[1, 0, 1]), altsim.Error, "<vectors>:2"),
    ],
)
def test_bad_vectors_are_refused(vectors, error, message):
    with pytest.raises(error, match=message):
        altsim.sim(ADDER, vectors=vectors)


def test_generated_tests_replay_and_find_a_fault():
    netlist = altsim.load("netlists/safety/lockstep.bench")
    tests = altsim.atpg(netlist, scan=True)
    ports = altsim.info(netlist, scan=True)
    assert tests.input_vectors.shape == (tests.vectors, len(ports.input_names))
    assert tests.output_vectors.shape == (tests.vectors, len(ports.output_names))
    graded = altsim.sim(netlist, scan=True, vectors=tests.input_vectors)
    assert graded.faults.detected == tests.faults.detected

    observed = tests.to_pandas("vectors").assign(err=0)
    found = altsim.diagnose(netlist, scan=True, observed=observed).to_pandas()
    assert "err/sa0" in list(found[found.exact].fault)


def test_the_matrix_has_a_row_for_each_fault_and_a_column_for_each_vector():
    Path("n.blif").write_text(
        '.model m\n.inputs =a,"b 7\n.outputs y\n.names =a,"b 7 y\n11 1\n.end\n'
    )
    result = altsim.sim("n.blif", exhaustive=True, matrix=True, write_vectors=True)
    faults = result.to_pandas()
    rows = dict(zip(faults.fault, result.matrix.astype(int).tolist()))
    assert rows['=a,"b/sa1'] == [0, 1, 0, 0] and rows["y/sa1"] == [1, 1, 1, 0]
    assert list(result.matrix.argmax(axis=1) + 1) == list(faults["first"])
    assert set(faults.site) == {'=a,"b', "7", "y"}
    assert list(result.to_pandas("vectors").columns) == ['=a,"b', "7", "y"]


def test_bits_stay_text_and_an_absent_number_is_missing():
    faults = altsim.check("netlists/reynolds/ex2_2_adder.bench").to_pandas()
    escapes = faults[faults.escape.notna()]
    assert escapes[["fault", "escape_vector"]].to_numpy().tolist() == [["e/sa0", "000"]]


def test_any_file_can_be_data():
    waivers = pd.DataFrame({"fault": ["a/sa0"], "reason": ["tied, and so on"]})
    faults = ["a/sa0", "b/sa1", "S/sa0"]
    result = altsim.sim(
        ADDER, exhaustive=True, faults=faults, waivers=waivers, curve=True
    )
    assert list(result.to_pandas().fault) == faults[1:]
    assert result.waivers[0].reason == "tied, and so on"
    assert result.file("curve").startswith(b"vectors,detected,coverage\n")
    with pytest.raises(LookupError, match="matrix=True"):
        result.matrix  # noqa: B018


@pytest.mark.filterwarnings("ignore::altsim.Warning")
def test_scan_patterns_go_out_and_in_as_a_frame():
    design = {"netlist": "netlists/scan/counter.v", "lib": "netlists/scan/cells.v"}
    tests = altsim.atpg(**design, scan_enable="se")
    frame = tests.to_pandas("vectors")
    assert frame.pattern[0] == "shift" and frame["load:si[0]"][1].startswith("b")
    for form in [frame, pd.read_csv(io.BytesIO(tests.file("output")))]:
        graded = altsim.sim(**design, scan_enable="se", vectors=form)
        assert graded.faults.detected == tests.faults.detected
    with pytest.raises(LookupError, match="to_pandas"):
        _ = tests.input_vectors


def test_a_pickled_result_has_all_that_the_result_has():
    result = altsim.sim(ADDER, vectors=ROWS, write_vectors=True, matrix=True)
    again = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(result))))
    assert (str(again), again.holds, again.remarks) == (str(result), True, [])
    assert (again.to_dict(), again.to_html()) == (result.to_dict(), result.to_html())
    assert again.input_vectors.tolist() == ROWS
    assert (again.matrix == result.matrix).all()
    assert again.to_pandas().equals(result.to_pandas())
    with pytest.raises(TypeError, match="load it in each process"):
        pickle.dumps(altsim.load(ADDER))


def test_a_design_without_inputs_has_vectors():
    Path("toggle.bench").write_text("OUTPUT(q)\nq = DFF(d)\nd = NOT(q)\n")
    result = altsim.sim("toggle.bench", random=3, init=0, write_vectors=True)
    assert result.input_vectors.shape == (3, 0)
    assert result.output_vectors.tolist() == [[0], [1], [0]]


def test_columns_that_are_numbers_name_ports():
    Path("n.bench").write_text("INPUT(1)\nINPUT(2)\nOUTPUT(3)\n3 = AND(1, 2)\n")
    frame = pd.DataFrame([[1, 0]], columns=range(2, 0, -1))
    result = altsim.sim("n.bench", vectors=frame, write_vectors=True)
    assert result.input_vectors.tolist() == [[0, 1]]
