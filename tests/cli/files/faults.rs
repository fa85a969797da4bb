//! Other tools' fault lists, and faults on pins.

use super::{cases, verdicts};
use crate::harness::Sandbox;

const NAND: &str = "fault_list/top.v --lib fault_list/c.lib --exhaustive";

/// The sorted names of the faults of `sim ARGUMENTS`, apart by spaces.
#[track_caller]
fn names(sandbox: &Sandbox, arguments: &str) -> String {
    let rows = verdicts(sandbox, arguments);
    Vec::from_iter(rows.iter().filter_map(|row| row.split(',').next())).join(" ")
}

#[test]
fn each_tools_list_names_the_same_faults() {
    let sandbox = cases();
    for list in [
        &*sandbox.read("fault_list/list.txt"),
        "u1/A/sa0\n/u1/B/sa1\ntop.u1.Y/sa1\n",
        "// written by a tool\r\n sa0   DS   /u1/A\r\n sa1   --   /u1/B\r\n sa1   UR   /u1/Y\r\n",
        "u1/A S-A-0 UNDETECTED (UNTESTED)\n= u1/Y S-A-1\nu1/B S-A-1 UNDETECTED (UNTESTED)\n",
        "Version(\"1.1\")\nFaultInfo{\n TestNum;\n}\nFaultList{\n < 1 0> DD 0 {PORT \"top.u1.A\"}\n \
         -- 1 {PORT \"top.u1.Y\"}\n NA 1 {WIRE \"top.b\"}\n}\n# Total Faults: 3\n",
    ] {
        sandbox.write("list", list);
        assert_eq!(
            names(&sandbox, &format!("{NAND} --faults list")),
            "a/sa0 b/sa1 y/sa1",
            "{list}"
        );
    }
    let line = format!("{NAND} --sites pins --faults fault_list/list.txt");
    assert_eq!(names(&sandbox, &line), "u1/A/sa0 u1/B/sa1 u1/Y/sa1");
}

#[test]
fn pins_are_named_wherever_faults_are() {
    let sandbox = cases();
    sandbox.write("w.csv", "fault,reason\nu1/A/sa0,spare\n");
    let left = names(&sandbox, &format!("{NAND} --waivers w.csv"));
    assert_eq!(left, "a/sa1 b/sa0 b/sa1 y/sa0 y/sa1");
    let injected = |fault| {
        sandbox
            .run(&format!("sim {NAND} --inject {fault} --faults-csv f.csv"))
            .exits(0);
        sandbox.read("f.csv")
    };
    assert_eq!(injected("u1/B/sa1"), injected("b/sa1"));
}

#[test]
fn a_list_that_does_not_fit_is_refused_at_its_line() {
    let sandbox = cases();
    let refused = |list: &str, parts: &[&str]| {
        sandbox.write("list", list);
        sandbox.refuses(&format!("sim {NAND} --faults list"), parts);
    };
    refused(
        "sa0 NC u1/A\nsa0 NC u1/CK\n",
        &["list:2", "`u1/CK/sa0`", "--sites pins"],
    );
    refused("FaultList{\nNA 0 {PORT \"top.u1.A\"}\n", &["not closed"]);
    refused(
        "FaultList{\nNA ~ {FLOP \"top.u1\"}\n}\n",
        &["list:2", "PORT or WIRE"],
    );
}

#[test]
fn every_port_and_pin_has_both_faults_and_the_clock_tree_counts() {
    let sandbox = cases();
    sandbox.write(
        "m.v",
        "module m(input clk, a, output y, q);
           ND2 t1(.A(clk), .B(1'b1), .Y(n1)), t2(.A(n1), .B(n1), .Y(n2)), spare(.A(a), .B(a), .Y());
           FF1 r(.D(a), .CK(n2), .Q(q)); ND2 u(.A(q), .B(a), .Y(y));
         endmodule",
    );
    let line =
        "sim m.v --lib udp_cells/cells.v --sites pins --random 100 --init 0 --faults-csv f.csv";
    assert_eq!(sandbox.json(line)["faults"]["total"], 2 * (4 + 5 * 3 - 1));
    assert_eq!(
        sandbox
            .faults_with("f.csv", "status", "undetected")
            .join(" "),
        "spare/A/sa0 spare/A/sa1 spare/B/sa0 spare/B/sa1 t1/B/sa1 t2/A/sa1 t2/B/sa1"
    );
    let faults = sandbox.faults("f.csv");
    for name in [
        "clk/sa0", "r/CK/sa1", "t1/B/sa0", "t2/Y/sa0", "r/Q/sa1", "q/sa1",
    ] {
        assert_eq!(faults[name]["status"], "detected", "{name}");
    }
    sandbox.write("open", "sa0 UU SPARE/Y\n");
    sandbox.json(&format!("{line} --faults open"));
    assert_eq!(
        sandbox.faults_with("f.csv", "status", "undetected"),
        ["spare/Y/sa0"]
    );
}

#[test]
#[ignore = "needs the corpus"]
fn the_lists_of_itc99_name_every_pin_of_every_gate() {
    let sandbox = Sandbox::empty();
    for name in ["b01", "b02_C", "b06"] {
        let list = crate::harness::corpus(&format!("itc99/{name}.fau"));
        let count = std::fs::read_to_string(list)
            .unwrap()
            .matches(" S-A-")
            .count();
        let line = format!("sim $CORPUS/itc99/{name}.bench --sites pins --random 64 --init 0");
        let listed = sandbox.json(&format!("{line} --faults $CORPUS/itc99/{name}.fau"));
        assert_eq!(listed["faults"]["total"], count, "{name}");
    }
}

#[test]
#[ignore = "needs the corpus"]
fn b15_has_as_many_pin_faults_as_tetramax_counts() {
    let sandbox = Sandbox::empty();
    let mut models = String::from("module TIEH_RVT(output Y); assign Y = 1; endmodule\n");
    for size in [0, 1, 2, 4, 8, 16, 32] {
        for (name, gate) in [
            ("AND2", "and"),
            ("NAND2", "nand"),
            ("OR2", "or"),
            ("NOR2", "nor"),
        ] {
            models += &format!(
                "module {name}X{size}_RVT(output Y, input A1, A2); {gate} (Y, A1, A2); endmodule\n"
            );
        }
        for (name, gate) in [("INV", "not"), ("NBUFF", "buf")] {
            models +=
                &format!("module {name}X{size}_RVT(output Y, input A); {gate} (Y, A); endmodule\n");
        }
        models += &format!(
            "module SDFFARX{size}_RVT(output reg Q, output QN, input D, SI, SE, CLK, RSTB); not (QN, Q);
             always @(posedge CLK or negedge RSTB) if (!RSTB) Q <= 0; else Q <= SE ? SI : D; endmodule\n"
        );
    }
    sandbox.write("cells.v", models);
    let line = "sim $CORPUS/mapped/kyupy/b15_2ig.v --lib cells.v --sites pins --random 1 --init 0";
    assert_eq!(sandbox.json(line)["faults"]["total"], 64_062);
}
