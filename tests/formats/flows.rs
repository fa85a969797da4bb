//! Yosys's netlists, Verilog's expressions and real cell libraries, judged by other programs.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use altsim_circuit::fault::{Fault, FaultList, Model};
use altsim_circuit::format::ReadOptions;
use altsim_circuit::netlist::{Driver, Netlist};
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_engine::sim::reference::Reference;

use super::corpus::corpus_files;
use super::outside::run;
use super::{faulty_responses, ports, read, responses};

const RTL: &str = "
module step #(parameter W = 1) (input [W-1:0] a, b, input [1:0] op, output reg [W-1:0] y);
  always @* case (op) 0: y = a + b; 1: y = a - b; 2: y = a ^ (b << a[1:0]); 3: y = a < b ? b : ~a; endcase
endmodule
module top (input clk, rst_n, en, input [1:0] op, input [4:0] d, output reg [4:0] sum, output [3:0] flags);
  wire [4:0] next;
  reg [2:0] count;
  reg seen;
  step #(5) alu (sum, d, op, next);
  always @(posedge clk or negedge rst_n) if (!rst_n) sum <= 5'b01001; else if (en) sum <= next;
  always @(posedge clk) if (!rst_n) count <= 3'd5; else if (d[0]) count <= count + 1;
  always @(posedge clk) seen <= &d[3:2];
  assign flags = {count[2] ^ seen, count == 0, 1'b1, next == 0};
endmodule
";

fn random_bits(random: &mut fastrand::Rng, count: usize) -> String {
    (0..count)
        .map(|_| if random.bool() { '1' } else { '0' })
        .collect()
}

/// Runs `top` with its ports on `clk`, `i` and `o`. `steps` are vectors, or statements that end
/// in `;`.
fn icarus(
    folder: &Path,
    files: &[&str],
    netlist: &Netlist,
    connections: &str,
    steps: &[String],
) -> Vec<String> {
    let (inputs, outputs) = (netlist.inputs().len(), netlist.outputs().len());
    let mut bench = format!(
        "module bench; reg clk = 0; reg [1:{inputs}] i; wire [1:{outputs}] o;
         top dut({connections}); initial begin #1;\n"
    );
    for step in steps {
        match step.ends_with(';') {
            true => writeln!(bench, "{step}"),
            false => writeln!(
                bench,
                "i = 'b{step}; #1 $display(\"%b\", o); clk = 1; #1 clk = 0; #1;"
            ),
        }
        .unwrap();
    }
    std::fs::write(folder.join("bench.v"), bench + "end endmodule").unwrap();
    run(
        folder,
        "iverilog",
        &[&["-s", "bench", "-o", "run", "bench.v"], files].concat(),
    );
    run(folder, "vvp", &["run"])
        .lines()
        .map(str::to_uppercase)
        .collect()
}

fn library(name: &str) -> PathBuf {
    let has_name = |path: &PathBuf| path.to_string_lossy().contains(name);
    corpus_files(&["lib"]).into_iter().find(has_name).unwrap()
}

const RTL_PORTS: &str = "clk, i[1], i[2], i[3:4], i[5:9], o[1:5], o[6:9]";

/// The first vector resets, so its response is left out of every comparison.
fn rtl_vectors() -> Vec<String> {
    let mut random = fastrand::Rng::with_seed(3);
    let mut vector = |cycle| {
        format!(
            "{}{}",
            u8::from(cycle % 29 != 0),
            random_bits(&mut random, 8)
        )
    };
    (0..60).map(&mut vector).collect()
}

/// Synthesizes the RTL, and checks the file that `script` writes against it.
fn check_flow(folder: &Path, script: &str, file: &str, options: &ReadOptions) -> Netlist {
    std::fs::write(folder.join("rtl.v"), RTL).unwrap();
    run(
        folder,
        "yosys",
        &["-q", "-p", &format!("{script} {file}"), "rtl.v"],
    );
    let netlist =
        Netlist::read_with(folder.join(file), options).unwrap_or_else(|error| panic!("{error}"));
    netlist.check_clocking().unwrap();
    let vectors = rtl_vectors();
    let expected = icarus(folder, &["rtl.v"], &netlist, RTL_PORTS, &vectors);
    // BLIF lists a bus's bits the other way round.
    let order = |names: Vec<String>, wanted: &str| -> Vec<usize> {
        (names
            .iter()
            .map(|name| wanted.split(' ').position(|own| own == name).unwrap()))
        .collect()
    };
    let names = altsim_circuit::netlist::Ports::new(&netlist, false);
    let inputs = order(
        names.input_names,
        "rst_n en op[1] op[0] d[4] d[3] d[2] d[1] d[0]",
    );
    let outputs = order(
        names.output_names,
        "sum[4] sum[3] sum[2] sum[1] sum[0] flags[3] flags[2] flags[1] flags[0]",
    );
    let arranged = |rows: &[String], order: &[usize]| {
        let row = |row: &String| order.iter().map(|&at| &row[at..=at]).collect::<String>();
        rows.iter().map(row).collect::<Vec<_>>().join(" ")
    };
    let found = responses(&netlist, &arranged(&vectors, &inputs));
    assert_eq!(found[10..], arranged(&expected, &outputs)[10..], "{script}");
    netlist
}

/// Forces sampled nets in Icarus, and compares every response of the faulty circuits.
fn check_faults(folder: &Path, files: &[&str], netlist: &Netlist) {
    let list = FaultList::new(netlist, &[Model::StuckAt]);
    let (vectors, mut steps, mut expected) = (rtl_vectors(), Vec::new(), Vec::new());
    for fault in list.faults().iter().step_by(5) {
        let &Fault::Stem(net, value) = fault else {
            continue;
        };
        let rows = faulty_responses(netlist, &[*fault], vectors.iter().map(String::as_str));
        // A fault that defeats the reset leaves Xs, which Verilog's `if` treats in its own way.
        let is_port = netlist.driver(net) == Driver::Input || netlist.outputs().contains(&net);
        if !is_port && !rows[1..].concat().contains('X') {
            let name = netlist.net_name(net);
            steps.push(format!("force dut.\\{name} = {};", u8::from(value)));
            steps.extend(vectors.iter().cloned());
            steps.push(format!("release dut.\\{name} ;"));
            expected.push((fault.name(netlist), rows));
        }
    }
    assert!(expected.len() >= 20, "only {} faults", expected.len());
    let found = icarus(folder, files, netlist, RTL_PORTS, &steps);
    assert_eq!(found.len(), expected.len() * vectors.len());
    for (found, (name, rows)) in found.chunks(vectors.len()).zip(expected) {
        assert_eq!(found[1..], rows[1..], "{name}");
    }
}

const FLAT: &str = "splitnets; opt_clean -purge; write_verilog -noexpr";

#[test]
#[ignore = "needs yosys and iverilog"]
fn yosys_generic_netlists_behave_like_their_rtl() {
    let folder = tempfile::tempdir().unwrap();
    let check =
        |script: &str, file| check_flow(folder.path(), script, file, &ReadOptions::default());
    check("synth -top top; write_verilog", "default.v");
    check(
        "synth -top top; abc -g cmos4,MUX,NMUX; write_verilog -noexpr",
        "complex.v",
    );
    check("synth -top top -flatten -lut 4; write_verilog", "tables.v");
    check("synth -top top; write_json", "cells.json");
    check("synth -top top; write_blif", "cells.blif");
    let netlist = check(
        &format!("write_file models.v +/simcells.v; synth -top top -flatten; {FLAT}"),
        "cells.v",
    );
    check_faults(folder.path(), &["cells.v", "models.v"], &netlist);
}

#[test]
#[ignore = "needs the corpus, yosys and iverilog"]
fn mapped_netlists_behave_like_their_rtl() {
    for name in ["sky130", "sg13g2"] {
        let folder = tempfile::tempdir().unwrap();
        let options = ReadOptions {
            libraries: vec![library(name)],
            ..ReadOptions::default()
        };
        let path = options.libraries[0].display();
        let map =
            format!("synth -top top -flatten; dfflibmap -liberty {path}; abc -liberty {path}");
        let netlist = check_flow(
            folder.path(),
            &format!("{map}; write_json m.json; {FLAT}"),
            "m.v",
            &options,
        );
        let from_json = Netlist::read_with(folder.path().join("m.json"), &options).unwrap();
        assert_eq!(from_json.size().flip_flops, netlist.size().flip_flops);
        let models = format!(
            "read_liberty -ignore_miss_func -ignore_miss_dir {path}; write_verilog models.v"
        );
        run(folder.path(), "yosys", &["-q", "-p", &models]);
        check_faults(folder.path(), &["m.v", "models.v"], &netlist);
    }
}

#[test]
#[ignore = "needs yosys and iverilog"]
fn yosys_cells_behave_like_yosys_models() {
    let folder = tempfile::tempdir().unwrap();
    run(
        folder.path(),
        "yosys",
        &["-q", "-p", "write_file models.v +/simcells.v"],
    );
    let models = std::fs::read_to_string(folder.path().join("models.v")).unwrap();
    let (mut body, mut count) = (String::new(), 0);
    for line in models
        .lines()
        .filter_map(|line| line.strip_prefix("module \\"))
    {
        let (name, pins) = line.trim_end_matches(");").split_once(" (").unwrap();
        assert!(
            altsim_circuit::format::design::yosys_cell(name).is_some(),
            "{name}"
        );
        let code = name.split('_').nth(2).unwrap();
        if ["LATCH", "$_SR_", "ALDFF", "$_FF_", "TBUF"]
            .iter()
            .any(|part| name.contains(part))
        {
            continue;
        }
        count += 1;
        let has_set = name.contains("DFFSR");
        let signal = |(position, pin): (usize, &str)| {
            let sign = |at: usize| if code.as_bytes()[at] == b'N' { "~" } else { "" };
            match pin {
                "Y" | "Q" => format!("o[{count}]"),
                _ if code.is_empty() => format!("i[{}]", 3 + position),
                "C" => format!("{}clk", sign(0)),
                "S" => format!("{}i[2]", sign(1)),
                "R" => format!("{}i[1]", sign(1 + usize::from(has_set))),
                _ => format!("i[{}]", 3 + position),
            }
        };
        let pins: Vec<String> = pins.split(", ").enumerate().map(signal).collect();
        writeln!(body, "\\{name} u{count} ({});", pins.join(", ")).unwrap();
    }
    let text =
        format!("module top(input clk, input [1:22] i, output [1:{count}] o);\n{body}endmodule");
    std::fs::write(folder.path().join("top.v"), &text).unwrap();
    let netlist = read("v", &text).unwrap();
    netlist.check_clocking().unwrap();
    let mut random = fastrand::Rng::with_seed(5);
    // A set never follows a reset directly: Yosys's models would miss it.
    let mut vector = |cycle: usize| {
        ["10", "00", "00", "01", "00"][cycle % 5].to_owned() + &random_bits(&mut random, 20)
    };
    let vectors: Vec<String> = (0..200).map(&mut vector).collect();
    let expected = icarus(
        folder.path(),
        &["top.v", "models.v"],
        &netlist,
        "clk, i, o",
        &vectors,
    );
    let found = responses(&netlist, &vectors.join(" "));
    assert_eq!(found.split(' ').collect::<Vec<_>>()[40..], expected[40..]);
}

fn random_expression(random: &mut fastrand::Rng, depth: u32) -> String {
    const LEAVES: [&str; 12] = [
        "a", "b", "c", "s", "a[2]", "a[3:1]", "b[2+:2]", "a[3-:2]", "b[1]", "3'b101", "2'sb10", "P",
    ];
    const UNARY: [&str; 8] = ["~", "!", "&", "|", "^", "~&", "~|", "~^"];
    const BINARY: [&str; 8] = ["&", "|", "^", "~^", "&&", "||", "==", "!="];
    if depth == 0 {
        return LEAVES[random.usize(..LEAVES.len())].to_owned();
    }
    let [a, b, c] = [(); 3].map(|()| {
        let depth = random.u32(..depth);
        random_expression(random, depth)
    });
    let (choice, other) = (random.usize(..8), random.usize(..8));
    match random.u8(..8) {
        0 => format!("({}({a}))", UNARY[choice]),
        1 => format!("({a} ? {b} : {c})"),
        2 => format!("{{{a}, {{2{{{b}}}}}}}"),
        3 => format!("({a} {} {})", ["<<", ">>"][choice % 2], other % 4),
        4 => format!("({a} {} {b} {} {c})", BINARY[choice], BINARY[other]),
        _ => format!("({a} {} {b})", BINARY[choice]),
    }
}

#[test]
#[ignore = "needs iverilog"]
fn expressions_have_verilogs_widths_signs_and_precedence() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(11));
    let expressions: Vec<String> = (0..400)
        .map(|_| random_expression(&mut random, 3))
        .collect();
    let mut text = format!(
        "module top(input [3:0] a, input [1:3] b, input c, input signed [1:0] s, output [0:{}] o);
         parameter signed [2:0] P = 2 * 3 - 1;\n",
        6 * expressions.len() - 1
    );
    for (position, expression) in expressions.iter().enumerate() {
        writeln!(text, "assign o[{}+:6] = {expression};", 6 * position).unwrap();
    }
    text += "endmodule";
    std::fs::write(folder.path().join("top.v"), &text).unwrap();
    let netlist = read("v", &text).unwrap();
    let vectors: Vec<String> = (0..100).map(|_| random_bits(&mut random, 10)).collect();
    let expected = icarus(
        folder.path(),
        &["top.v"],
        &netlist,
        "i[1:4], i[5:7], i[8], i[9:10], o",
        &vectors,
    );
    assert_eq!(expected.len(), vectors.len());
    for (found, expected) in responses(&netlist, &vectors.join(" "))
        .split(' ')
        .zip(expected)
    {
        for (position, expression) in expressions.iter().enumerate() {
            assert_eq!(
                found[6 * position..][..6],
                expected[6 * position..][..6],
                "{expression}"
            );
        }
    }
}

#[test]
#[ignore = "needs the corpus"]
fn sky130_transistors_give_their_liberty_functions() {
    let library = library("sky130");
    let cells = altsim_circuit::format::liberty::read(&library).unwrap();
    let mut checked = Vec::new();
    for path in corpus_files(&["spice", "cdl"]) {
        let name = altsim_circuit::files::stem(&path);
        let model = cells
            .iter()
            .find(|cell| cell.0 == name)
            .unwrap()
            .1
            .model
            .as_ref()
            .unwrap();
        if model.outputs.is_empty() {
            continue;
        }
        let network = Netlist::read(&path).unwrap();
        let outputs: Vec<&str> = model
            .outputs
            .iter()
            .map(|output| output.name.as_str())
            .collect();
        assert_eq!(
            ports(&network),
            format!("{} -> {}", model.inputs.join(" "), outputs.join(" "))
        );
        if model.state.is_some() {
            continue;
        }
        for code in 0..1u32 << model.inputs.len() {
            let pins: Vec<Value> = (0..model.inputs.len())
                .map(|pin| (code >> pin & 1 == 1).into())
                .collect();
            let value = |logic: &altsim_circuit::format::design::Expr| {
                logic.evaluate(&|leaf| pins[leaf.as_literal().unwrap().0])
            };
            let expected =
                model
                    .outputs
                    .iter()
                    .map(|output| match output.enable.as_ref().map(value) {
                        Some(Value::Zero) => Value::X,
                        _ => value(&output.function),
                    });
            let found = Reference::new(&network, &Rules::new(&network), &[]).apply(&pins);
            assert_eq!(
                found,
                expected.collect::<Vec<_>>(),
                "{} at {pins:?}",
                path.display()
            );
        }
        checked.push(name);
    }
    assert!(checked.iter().any(|name| name.ends_with("fah_1")) && checked.len() > 60);
}

#[test]
#[ignore = "needs the corpus"]
fn every_corpus_verilog_file_opens_or_names_its_missing_cells() {
    let mut options = ReadOptions {
        libraries: vec![library("sky130")],
        ..ReadOptions::default()
    };
    for path in corpus_files(&["v"]) {
        options.black_box = false;
        let netlist = Netlist::read_with(&path, &options).unwrap_or_else(|error| {
            assert!(
                error.cause().contains("unknown cell type") && !error.cause().contains("sky130"),
                "{error}"
            );
            options.black_box = true;
            Netlist::read_with(&path, &options).unwrap_or_else(|error| panic!("{error}"))
        });
        assert!(netlist.size().outputs > 0, "{}", path.display());
    }
}
