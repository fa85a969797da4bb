//! Liberty cells, clocks, black boxes, and transistors from SPICE.

use altsim_circuit::error::Result;
use altsim_circuit::fault::{FaultList, Model};
use altsim_circuit::format::ReadOptions;
use altsim_circuit::netlist::Netlist;

use super::{assert_refused, fault_names, ports, read, read_among, responses};

pub(super) const LIBERTY: &str = r#"
/* A library of our own. */
library (small) {
  capacitive_load_unit (1, pf);
  cell (INV) { pg_pin (PWR) { } pin (A) { direction : input; } pin (Y) { direction : output; function : "A'";
    timing () { values ("1, 2", \
      "3, }"); /* } */ } } }
  cell ("NAND") { pin (A, B) { direction : "input" } pin (Y) { direction : output
    function : "(!A) | (!B)" } }
  cell (MUX) { pin (A, B, S) { direction : input; } pin (Y) { direction : output; function : "A S' + B*S"; } }
  cell (TRI) { pin (A, EN) { direction : input; } pin (Z) { direction : output; function : A; three_state : "!EN"; } }
  cell (FILL) { area : 1; }
  cell (DFF) { ff (IQ, IQN) { clocked_on : CK; next_state : D; } pin (CK, D) { direction : input; }
    pin (Q) { direction : output; function : IQ; } }
  cell (SDFF) {
    ff (IQ, IQN) { clocked_on : CK; next_state : "D SE' + SI SE"; clear : "!RN"; preset : "!SN";
      clear_preset_var1 : H; clear_preset_var2 : H; }
    pin (CK, D, SI, SE, RN, SN) { direction : input; }
    pin (Q) { direction : output; function : IQ; } pin (QN) { direction : output; function : IQN; }
    test_cell () { ff (IQ, IQN) { clocked_on : CK; next_state : D; } } }
  cell (LATCH) { latch (IQ, IQN) { enable : G; data_in : D; } pin (G, D) { direction : input; }
    pin (Q) { direction : output; function : IQ; } }
  cell (ICG) { statetable ("CK EN", M) { table : "L L : - : L, L H : - : H, H - : - : N"; }
    pin (CK, EN) { direction : input; } pin (HELD) { direction : internal; internal_node : M; }
    pin (GCK) { direction : output; state_function : "CK * HELD"; } }
  cell (RAM) { bus (D) { direction : output; } }
}
"#;

pub(super) const MAPPED: &str = "
module mapped (inout VDD, input clk, en, a, b, rn, sn, output y, q, qn, g);
  FILL f1 (.VDD(VDD));
  TAP_NOT_IN_LIBRARY t1 (.VDD(VDD));
  INV c1 (.A(clk), .Y(n1), .PWR(VDD)), c2 (.A(n1), .Y(n2));
  ICG gate (.CK(n2), .EN(en), .GCK(gated));
  NAND u1 (.A(a), .B(b), .Y(n));
  MUX u2 (.A(a), .B(n), .S(en), .Y(y));
  SDFF r1 (.CK(n2), .D(a), .SI(b), .SE(en), .RN(rn), .SN(sn), .Q(q), .QN(qn));
  DFF r2 (.CK(gated), .D(a), .Q(g));
endmodule
";

pub(super) const SPICE: &str = "A title
.model low nmos
.SUBCKT NAND A B Y VDD gnd
*.PININFO A:I B:I Y:O
MN1 Y a mid# gnd low w = 1u
* a comment within
+ l=1u
X2 GND B mid# gnd kit__nfet_01v8 w=1u
MP1 Y A VDD VDD pch_lvt $ a comment
MP2 VDD B tap VDD pmos m=2
R1 tap Y 12.5
C1 Y gnd 1f
.ENDS
.subckt and a b y hi vdd vss
X1 a b n vdd vss / NAND
X2 n n y vdd vss nand
R1 hi vdd short
.ends and
.end
";

fn mapped(text: &str, configure: impl FnOnce(&mut ReadOptions)) -> Result<Netlist> {
    read_among(
        &[("m.v", text), ("small.lib", LIBERTY)],
        |folder, options| {
            options.libraries = vec![folder.join("small.lib")];
            configure(options);
        },
    )
}

fn with_body(body: &str, clocks: &[&str]) -> Netlist {
    let text = format!("module m(input c, e, d, output q, r);\n{body}\nendmodule");
    let clocks = clocks.iter().map(|&name| name.to_owned()).collect();
    mapped(&text, |options| options.clocks = clocks).unwrap()
}

#[test]
fn cells_keep_the_users_names_and_hide_their_insides() {
    let netlist = mapped(MAPPED, |_| {}).unwrap();
    assert_eq!(ports(&netlist), "en a b rn sn q g -> y q qn g q.d g.d");
    assert_eq!(netlist.notes().len(), 3, "{:?}", netlist.notes());
    assert!(netlist.notes()[0].contains("skipped 2 cells"));
    let mut sites = fault_names(&netlist);
    sites.retain(|name| name.ends_with("/sa0"));
    sites.sort();
    assert_eq!(
        sites.join(" ").replace("/sa0", ""),
        "a->r1:D a->r2:D a->u1:A a->u2:A a b->r1:SI b->u1:B b en->gate:EN en->r1:SE en->u2:S en \
         g n q qn rn sn y"
    );
}

#[test]
fn scan_muxes_resets_and_clock_gates_act_in_the_right_cycle() {
    let netlist = mapped(MAPPED, |_| {}).unwrap();
    assert!(netlist.check_clocking().is_ok());
    // The last vector has an unknown select between equal inputs.
    assert_eq!(
        responses(&netlist, "11011 01011 00011 00010 00011 00001 00000 X1011"),
        "1XXX 1011 0101 0101 0101 0011 0111 1101"
    );
}

#[test]
fn faults_collapse_through_a_cell_that_is_one_gate() {
    let text = "module m(input a, b, output y); NAND u(.B(b), .A(a), .Y(y)); endmodule";
    let list = FaultList::new(&mapped(text, |_| {}).unwrap(), &[Model::StuckAt]);
    assert_eq!((list.len(), list.class_count()), (6, 4));
}

#[test]
fn tri_state_cells_are_no_transistors() {
    let body = "TRI t1(.A(d), .EN(c), .Z(q)), t2(.A(1'b1), .EN(e), .Z(q)); assign r = d;";
    let netlist = with_body(body, &[]);
    assert_eq!(netlist.size().transistors, 0);
    assert_eq!(responses(&netlist, "100 010 110 001 X11"), "00 10 X0 X1 11");
}

#[test]
fn clocking_of_more_than_one_phase_is_named() {
    let first = "DFF f(.CK(c), .D(d), .Q(q));";
    let reset =
        |net: &str| format!("SDFF g(.CK(c), .D(d), .SI(d), .SE(d), .SN(1'b1), .RN({net}), .Q(r));");
    for (second, cause) in [
        ("DFF g(.CK(e), .D(d), .Q(r));", "several clocks: `c`, `e`"),
        (
            "INV i(.A(c), .Y(n)); DFF g(.CK(n), .D(d), .Q(r));",
            "`g` takes a falling edge",
        ),
        (
            "DFF g(.CK(q), .D(d), .Q(r));",
            "the clock `q` is gated, divided",
        ),
        (
            "and (n, c, e); DFF g(.CK(n), .D(d), .Q(r));",
            "the clock `n` is gated",
        ),
        ("LATCH g(.G(e), .D(d), .Q(r));", "`g` is a latch"),
        ("always @* if (e) r = d;", "`r` is a latch"),
        ("LATCH g(.G(c), .D(d), .Q(r));", "by the latch `g`"),
        ("buf (r, c);", "by the output `r`"),
        ("DFF g(.D(d), .Q(r));", "not connected"),
        (
            "ICG i(.CK(c), .EN(e), .GCK(n)); always @(negedge n) r <= d;",
            "trailing edge",
        ),
        (
            "always @(posedge c, posedge e) if (e) r <= q; else r <= d;",
            "loads a value",
        ),
        (&reset("q | e"), "may act between two vectors"),
        (&reset("~r"), "resets itself"),
        ("TRI t(.A(r), .EN(e), .Z(r));", "a loop of gates"),
    ] {
        let error = with_body(&format!("{first} {second}"), &[])
            .check_clocking()
            .expect_err(cause);
        assert!(
            error.cause().contains(cause) && error.line().is_some(),
            "{error}"
        );
    }
    for net in ["e", "q", "q & e"] {
        assert!(
            with_body(&format!("{first} {}", reset(net)), &[])
                .check_clocking()
                .is_ok(),
            "{net}"
        );
    }
}

#[test]
fn one_falling_edge_named_clocks_and_tied_clocks_are_simulated() {
    for (body, clocks, inputs) in [
        (
            "always @(negedge c) {q, r} <= {d, q}; buf (n, e);",
            &[][..],
            "0",
        ),
        (
            "DFF f(.CK(c), .D(d), .Q(q)), g(.CK(e), .D(q), .Q(r));",
            &["c", "e"],
            "",
        ),
        (
            "or (n, c, e); DFF f(.CK(n), .D(d), .Q(q)), g(.CK(n), .D(q), .Q(r));",
            &["n"],
            "00",
        ),
    ] {
        let netlist = with_body(body, clocks);
        assert!(netlist.check_clocking().is_ok(), "{body}");
        let vectors = ["1", "0", "0"].map(|d| [inputs, d].concat()).join(" ");
        assert_eq!(responses(&netlist, &vectors), "XX 1X 01", "{body}");
        assert_eq!(netlist.clock().unwrap().rising, !clocks.is_empty());
    }
    let spare = with_body("DFF f(.CK(1'b0), .D(d), .Q(q)); assign r = d;", &[]);
    assert_eq!(responses(&spare, "001 001"), "X1 X1");
}

#[test]
fn a_black_box_is_a_boundary() {
    let text = "module m(input VDD, a, output y); wire [1:0] d; not (n, a); and (y, d[0], d[1]);
        RAM ram(.A(n), .D(d), .VDD(VDD)); endmodule";
    let error = mapped(text, |_| {}).unwrap_err();
    assert!(
        error.cause().contains("`RAM` (bus `D` has no type)"),
        "{error}"
    );
    let netlist = mapped(text, |options| options.black_box = true).unwrap();
    assert_eq!(ports(&netlist), "a d[1] d[0] -> y ram/A");
}

#[test]
fn blif_gates_come_from_the_library() {
    let blif = ".inputs a b\n.outputs y\n.gate NAND A=a B=b Y=y\n";
    let files = [("m.blif", blif), ("small.lib", LIBERTY)];
    let netlist = read_among(&files, |folder, options| {
        options.libraries = vec![folder.join("small.lib")]
    });
    assert_eq!(responses(&netlist.unwrap(), "11 0X"), "0 1");
}

#[test]
fn a_subcircuit_is_a_transistor_network() {
    let netlist = read("sp", SPICE).unwrap();
    assert_eq!(ports(&netlist), "a b -> y hi");
    assert_eq!(netlist.size().transistors, 8);
    assert_eq!(responses(&netlist, "00 01 10 11 0X"), "01 01 01 11 01");
    assert!(fault_names(&netlist).contains(&"X1/mid#/sa0".to_owned()));
    let subcircuit = |device: &str| format!(".subckt s a b c\n{device}\n.ends");
    assert_refused("sp", subcircuit("M1 a b c 0 nmos"), 1, "*.PININFO");
    assert_refused("sp", subcircuit("M1 a b c 0 what"), 2, "`.model`");
    assert_refused("sp", subcircuit("X1 a b what"), 2, "no file defines");
    assert_refused(
        "sp",
        subcircuit("R1 a b 10k"),
        2,
        "a wire of up to 1000 ohms",
    );
    assert_refused("sp", subcircuit("R1 a b 1meg 0 0"), 2, "a wire of up to");
    assert_refused("sp", subcircuit(".include s.pxi"), 2, "between subcircuits");
    assert_refused("sp", subcircuit(".if (fast)"), 2, "the branch that applies");
    assert_refused("sp", subcircuit("X1 a b c s"), 1, "contains itself");
    assert_refused("sp", ".subckt s a", 1, "no `.ends`");
}

#[test]
fn a_parameter_is_no_port_and_connect_joins_nodes() {
    for connect in [".connect", "*.CONNECT"] {
        let text = format!(
            ".subckt Inv a y z vdd vss w = 1u\nM1 y a vss vss nmos\nM2 y a vdd vdd pmos\n{connect} y z\n.ends"
        );
        let netlist = read_among(&[("c.sp", &text)], |_, options| {
            options.top = Some("INV".into())
        });
        let netlist = netlist.unwrap();
        assert_eq!(ports(&netlist), "a -> y z");
        assert_eq!(responses(&netlist, "0 1"), "11 00");
    }
}

#[test]
fn cells_get_their_real_transistors_and_keep_their_stuck_at_faults() {
    let files = [("m.v", MAPPED), ("small.lib", LIBERTY), ("cells.sp", SPICE)];
    let netlist = read_among(&files, |folder, options| {
        options.libraries = vec![folder.join("small.lib")];
        options.cells = vec![folder.join("cells.sp")];
    });
    let (netlist, plain) = (netlist.unwrap(), mapped(MAPPED, |_| {}).unwrap());
    assert!(
        netlist.warnings()[0].contains("`MUX`"),
        "{:?}",
        netlist.warnings()
    );
    assert_eq!(fault_names(&netlist), fault_names(&plain));
    let classes = |netlist| FaultList::new(netlist, &[Model::StuckAt]).class_count();
    assert_eq!(classes(&netlist), classes(&plain));
    let opens = FaultList::new(&netlist, &[Model::StuckOpen]);
    assert_eq!(
        (opens.len(), opens.name(&netlist, 0)),
        (4, "u1/MN1/open".into())
    );
    let vectors = "11111 11011 10111 1X011";
    assert_eq!(responses(&netlist, vectors), responses(&plain, vectors));
}
