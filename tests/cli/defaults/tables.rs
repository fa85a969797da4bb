//! Tables and waveforms mean what their author meant.

use super::cases;
use crate::harness::Run;

/// Runs `sim` with the file `t` as its last argument.
fn with_file(arguments: &str, contents: impl AsRef<[u8]>) -> Run {
    let sandbox = cases();
    sandbox.write("t", contents);
    sandbox.run(&format!("sim --json {arguments} t"))
}

#[test]
fn vector_tables_hold_the_rows_and_columns_that_were_meant() {
    let sandbox = cases();
    assert_eq!(sandbox.applied("anb.bench --vectors np_header.csv"), "010");
    assert_eq!(
        sandbox.applied("adder.bench --vectors commented.csv"),
        "00000 01010"
    );
    for table in [
        "# made by numpy\n# b a\n1.000000000000000000e+00 0.000000000000000000e+00\n0.0 1.0",
        "# b,a,y\n1 0 0\n0 1 1",
        "# cycle,b,a\n1,1,0\n2,0,1",
        "# inputs: b a\n10\n01",
        "# y is b and not a\n01\n10",
        "# b,a\na,b\n0,1\n1,0",
        "a,b\n-,-\n0,1\n1,0",
        "| a | b |\n|:--|--:|\n| 0 | 1 |\n| 1 | 0 |",
        "a,b,note\n0,1,\"first\n\n1,1,\"\"not a row\"\"\"\r\n1,0, \"x, y\" ",
        "a,b\n0,1\n# 5\" of rain\n1,0",
        ",a,b\n0,0,1\n1,1,0",
        "a,b,\n0,1,first\n1,0,1",
        "cycle,a,b\n#1,0,1\n# 2,1,1\n#3,1,0",
    ] {
        sandbox.write("t", table);
        assert_eq!(
            sandbox.applied("anb.bench --vectors t"),
            "010 101",
            "{table}"
        );
    }
}

#[test]
fn an_ambiguous_vector_table_is_refused_with_its_cause() {
    let run = cases().run("sim adder.bench --vectors untitled.csv");
    (run.exits(2)).says(&["untitled.csv:2", "column 5", "no title"]);
    for (table, line, cause) in [
        (",a,b\n1,0,1\n0,1,0", "t:2", "column 1 holds values"),
        ("cycle,a,b\n1,0,1\n#2,1,1", "t:3", "comment the row out"),
        ("a,b\n-,-\n0,-", "t:2", "rule under the header"),
        ("* Primary inputs :\n b A1\n1: 10", "t:3", "another order"),
        ("# b,aa\n1,0", "t:1", "out of the netlist's order"),
        ("a,b,note\n0,1,\"oops\n1,0,x", "t:2", "not closed"),
        ("a,b,note\n0,1,\"oops\n1,0,\"x\"", "t:2", "not closed"),
    ] {
        (with_file("anb.bench --vectors", table).exits(2)).says(&[line, cause]);
    }
}

#[test]
fn a_waiver_may_span_lines() {
    let result = cases().json("sim adder.bench --exhaustive --waivers multiline.csv");
    let reason = "spare cell\ng2/sa0, not waived until reviewed";
    let waivers = serde_json::json!([{ "fault": "g1/sa0", "reason": reason, "faults": 1 }]);
    assert_eq!(result["waivers"], waivers);
    for (table, cause) in [
        (
            "fault,reason\n# g1/sa0,\"spare\ng2/sa0, too\"",
            "commented out",
        ),
        ("fault,reason\ng1/sa0,\"spare\ng2/sa0,spare", "not closed"),
    ] {
        (with_file("adder.bench --exhaustive --waivers", table).exits(2)).says(&["t:2", cause]);
    }
}

#[test]
fn a_fault_list_loses_no_fault_and_gains_none() {
    let sim = |list| with_file("adder.bench --exhaustive --faults", list);
    for list in [
        "g1/sa0\n#g3/sa0\n# g4/sa0\n\"g2/sa1\"",
        "Faults\nnote;Fault\n-;-\n\"one\nx;g3/sa0\";g1/sa0\n#x;g4/sa0\n;g2/sa1",
        "#\tfault\n#1\tg1/sa0\n#2\tg2/sa1",
        "fault\ng1/sa0\nfault\ng2/sa1",
    ] {
        assert_eq!(sim(list).exits(0).json()["faults"]["total"], 2, "{list}");
    }
    (sim("fault\ng1/sa0,g2/sa0").exits(2)).says(&["t:2", "2 cells"]);
    (sim("g1/sa0\nfault\ng2/sa0").exits(2)).says(&["t:2", "no fault `fault`"]);
}

#[test]
fn what_is_written_reads_back_whole() {
    let sandbox = cases();
    let netlist = r#"module m(input \#a , a, \b,"c" , \=d;e , output \#y );
        and (\#y , \#a , a, \b,"c" , \=d;e ); endmodule"#;
    sandbox.write("m.v", netlist);
    let first = sandbox.json("sim m.v --exhaustive --write-vectors v.csv --faults-csv f.csv");
    let again = || sandbox.json("sim m.v --vectors v.csv --faults f.csv");
    assert_eq!(again()["faults"], first["faults"]);
    // A spreadsheet drops the quotes that it does not need.
    for name in ["v.csv", "f.csv"] {
        let mut table = csv::Writer::from_writer(Vec::new());
        let mut rows = csv::Reader::from_path(sandbox.path(name)).unwrap();
        table.write_record(rows.headers().unwrap()).unwrap();
        (rows.records()).for_each(|row| table.write_record(&row.unwrap()).unwrap());
        sandbox.write(name, table.into_inner().unwrap());
    }
    assert_eq!(again()["faults"], first["faults"]);
    sandbox.write("t", "#a/sa0");
    sandbox.refuses("sim m.v --exhaustive --faults t", &["a fault or a comment"]);
}

#[test]
fn a_bus_without_a_range_takes_the_netlists() {
    let sandbox = cases();
    for range in ["0:3", "3:0", "4:1", "2:5"] {
        sandbox.write("m.v", sandbox.read("asc2.v").replace("0:3", range));
        let rows = sandbox.applied("m.v --vectors asc_yosys.vcd");
        assert_eq!(rows, "1000XXXX 10001000 10001000 10001000", "{range}");
    }
}

#[test]
fn each_clock_ticks_as_the_waveform_says() {
    let sandbox = cases();
    let sim = |file| sandbox.run(&format!("sim twoclk.v --vectors {file} --clock a,b --json"));
    // `b` never ticks, so nothing reaches `q`.
    assert_eq!(sim("twoclk.vcd").exits(0).json()["faults"]["detected"], 1);
    let waveform = sandbox.read("twoclk.vcd");
    sandbox.write("same.vcd", waveform.replace("1 b b", "1 a b"));
    assert_eq!(sim("same.vcd").exits(0).json()["vectors"], 4);
    sandbox.write("none.vcd", waveform.replace("1 b b", "1 b other"));
    (sim("none.vcd").exits(2)).says(&["no clock `b`"]);
}

#[test]
fn a_stray_byte_is_harmless_in_a_comment_and_refused_in_a_name() {
    let sandbox = cases();
    let bench = "INPUT(a)\n# 5 @m\nOUTPUT(y)\nn~ = NOT(a)\ny = NOT(n~)";
    let verilog = "module m(input a, output y); // @\n\n\nwire \\n~ ; not (\\n~ , a);\nnot (y, \\n~ ); endmodule";
    for (name, command, text) in [
        ("m.bench", "info", bench),
        ("m.v", "info", verilog),
        ("m.kiss2", "info", ".i 1\n.o 1\n# @\n- s~ s~ 1"),
        (
            "v.csv",
            "sim anb.bench --vectors",
            "# @\n\n\na,b,y~,note\n0,1,0,@",
        ),
        (
            "w.csv",
            "sim anb.bench --exhaustive --waivers",
            "fault,reason\na/sa0,@\n\nb~/sa0,x",
        ),
        (
            "f.txt",
            "sim anb.bench --exhaustive --faults",
            "# @\n\n\nb~/sa0",
        ),
    ] {
        let run = |text: String| {
            let stray = |byte| if byte == b'@' { 0xb5 } else { byte };
            sandbox.write(name, text.bytes().map(stray).collect::<Vec<u8>>());
            sandbox.run(&format!("{command} {name}"))
        };
        run(text.replace('~', "")).exits(0);
        (run(text.replace('~', "@")).exits(2)).says(&[&format!("{name}:4"), "not UTF-8"]);
    }
}
