//! The SPICE reader guesses nothing from a name, and skips nothing that could change the circuit.

use super::cases;
use super::netlists::{outputs, refused, with};
use crate::harness::Sandbox;

const INVERTER: &str = "M1 y a vdd vdd pmos\nM2 y a vss vss nmos";

/// A deck in `m.sp` whose last subcircuit is `top`.
fn deck(before: &str, ports: &str, body: &str) -> Sandbox {
    let text = format!("title\n{before}\n.subckt top {ports}\n{body}\n.ends\n");
    with(&[("m.sp", &text)])
}

#[test]
fn a_spice_include_is_read_or_refused() {
    refused(&cases(), "top_missing.sp").says(&["top_missing.sp:2", "`moved/pull.sp`"]);
    // It is named like an NMOS, but conducts while its second port is 0.
    let odd = ".subckt nmos_odd d g s b\nM1 d g s b pmos\n.ends\n";
    let even = odd.replace("pmos", "nmos");
    let sections = format!(".lib even\n{even}.endl\n.lib odd\n{odd}.endl\n");
    let body = "X1 y a vdd vdd nmos_odd\nM2 y a vss vss nmos";
    for line in [
        ".inc \"my cells.sp\"",
        ".lib 'my cells.sp'",
        ".LIB kit.lib ODD",
    ] {
        let sandbox = deck(line, "a y vdd vss", body);
        refused(&sandbox, "m.sp").says(&["m.sp:2", "cannot find"]);
        sandbox.write("my cells.sp", odd);
        sandbox.write("kit.lib", &sections);
        assert_eq!(outputs(&sandbox, "m.sp", "0 1"), "1 0", "{line}");
        sandbox.write("kit.lib", "");
        if line.contains("kit") {
            refused(&sandbox, "m.sp").says(&["m.sp:2", "no section `ODD`"]);
        }
    }
}

#[test]
fn spice_definitions_are_local_to_their_subcircuit() {
    assert_eq!(outputs(&cases(), "nested.sp", "00 01 10 11"), "11 10 10 00");
    let cells = ".subckt up y a s\n.model t pmos\nM1 y a s s t\n.ends\n\
                 .subckt down y a s\n.model t.1 nmos(level=1)\nM1 y a s s t\n.ends";
    let sandbox = deck(cells, "a y vdd vss", "X1 y a vdd up\nX2 y a vss down");
    assert_eq!(outputs(&sandbox, "m.sp", "0 1"), "1 0");
}

#[test]
fn a_subcircuit_has_one_meaning() {
    let inverter = format!(".subckt g a y vdd vss\n{INVERTER}\n.ends\n");
    let empty = ".subckt g a y vdd vss\n.ends\n";
    let using = |cells: &[&str]| deck(&cells.concat(), "a y vdd vss", "X1 a y vdd vss g");
    for cells in [
        [&*inverter, &inverter],
        [empty, &inverter],
        [&inverter, empty],
    ] {
        assert_eq!(outputs(&using(&cells), "m.sp", "0 1"), "1 0");
    }
    let other = inverter.replace("pmos", "nmos");
    refused(&using(&[&inverter, &other]), "m.sp").says(&["m.sp:6", "definition at m.sp:2"]);
    refused(&using(&[empty]), "m.sp").says(&["`X1` is a `g`, which is empty"]);
}

#[test]
fn a_defined_subcircuit_is_what_its_devices_make_it() {
    assert_eq!(
        outputs(&cases(), "wrapper4.sp --top top", "00 01 10 11"),
        "1 1 1 0"
    );
    // As process kits wrap their transistors. Each is one, under its instance's name.
    for wrapper in [
        "",
        ".param w=1\nm0 d g s b core w = {w}\n.model core.0 nmos\nd0 b d junction",
        ".if (as <= 1e-50)\nN0 d g s b psp as=0\n.else\nN0 d g s b psp\n.endif",
        "rd d d1 r='rsh/w'\nm0 d1 g s b nmos",
    ] {
        let kit = format!(".subckt kit__nfet d g s b\n{wrapper}\n.ends");
        let sandbox = deck(
            &kit,
            "a y vdd vss",
            "M1 y a vdd vdd pmos\nX2 y a vss vss kit__nfet",
        );
        assert_eq!(outputs(&sandbox, "m.sp", "0 1"), "1 0", "{wrapper}");
        sandbox.json("sim m.sp --random 8 --model stuck-open --faults-csv f.csv");
        assert!(sandbox.faults("f.csv").contains_key("X2/open"), "{wrapper}");
    }
}

#[test]
fn a_node_that_transistors_feed_is_no_supply() {
    // Asleep, `y` keeps its 0.
    let (sandbox, vectors) = (cases(), "00 10 01");
    assert_eq!(outputs(&sandbox, "header.sp", vectors), "1 0 0");
    let switch = "M0 vdd1 sleep vdd vdd pmos";
    let inverter = INVERTER.replace("vdd", "vdd!");
    let cell = format!(".subckt inv a y vdd! vss\n{inverter}\n.ends");
    let body = format!("{switch}\nX1 a y vdd1 vss inv\nM3 vdd vss vdd vdd! pmos");
    assert_eq!(
        outputs(&deck(&cell, "a sleep y vdd vss", &body), "m.sp", vectors),
        "1 0 0"
    );

    let body = format!("{switch}\nM1 y a vdd1 vdd pmos\nM2 y a vss vss nmos");
    let ports = "a sleep y vdd1 vdd vss";
    refused(&deck("", ports, &body), "m.sp").says(&["`M0` switches between", "*.PININFO"]);
    let marked = deck("", ports, &format!("*.PININFO vdd1:O\n{body}"));
    assert_eq!(outputs(&marked, "m.sp", vectors), "11 01 01");
    let unfed = format!("{INVERTER}\nM3 z a vdd2 vdd pmos");
    refused(&deck("", "a y z vdd vss", &unfed), "m.sp").says(&["`vdd2` has a supply's name"]);
    // Supplies that are never declared.
    assert_eq!(outputs(&deck("", "a y", INVERTER), "m.sp", "0 1"), "1 0");
}

#[test]
fn a_port_is_what_pininfo_says() {
    for (ports, body) in [
        ("a y vdd vss", "*.PININFO a:I y:O vdd:I vss:I"),
        ("a vss1 vdd vss", "*.PININFO a:I vss1:O"),
        ("vcc1 y vdd vss", "*.PININFO vcc1:I y:O vdd:I vss:I"),
        ("a y hi lo", ""),
    ] {
        let [a, y, high, low] = Vec::from_iter(ports.split(' '))[..] else {
            unreachable!()
        };
        let body = format!("{body}\nM1 {y} {a} {high} {high} pmos\nM2 {y} {a} {low} {low} nmos");
        assert_eq!(
            outputs(&deck("", ports, &body), "m.sp", "0 1"),
            "1 0",
            "{ports}"
        );
    }
    let pass = |marks| {
        deck(
            "",
            "a g y vss",
            &format!("*.PININFO {marks}\nM1 y g a a nmos"),
        )
    };
    assert_eq!(outputs(&pass("a:I g:I y:O vss:G"), "m.sp", "01 11"), "0 1");
    refused(&pass("a:I g:I y:O"), "m.sp").says(&["`a` lies on transistors' bodies"]);
    let tied = deck("", "a y lo vdd vss", &format!("{INVERTER}\nR1 lo 0 0"));
    assert_eq!(outputs(&tied, "m.sp", "0 1"), "10 00");
}

#[test]
fn spice_words_end_where_ngspice_ends_them() {
    let cell = format!(".subckt inv (a,y,vdd,vss) $an inverter\n{INVERTER}\n.ends");
    let body = "X1 (a $1 vdd vss) inv $first\nX2 $1 y\n*.a comment\n$ another\n+ vdd vss inv";
    let sandbox = deck(&cell, "a y vdd vss $no port", body);
    assert_eq!(outputs(&sandbox, "m.sp", "0 1"), "0 1");
}

#[test]
fn no_spice_line_that_matters_is_skipped() {
    let beside = |line: &str| deck("", "a y vdd vss", &format!("{INVERTER}\n{line}"));
    for line in [
        "D1 vss a d",
        "D1 y vdd d",
        "X1 vss a kit__diode_pw2nd",
        "X1 a vss vdd hd__diode_2",
    ] {
        assert_eq!(outputs(&beside(line), "m.sp", "0 1"), "1 0", "{line}");
    }
    for (line, cause) in [
        ("D1 a y d", "a diode that can conduct"),
        ("X1 y vss kit__diode", "a diode that can conduct"),
        ("X1 y vdd vss antenna_driver", "no file defines"),
        (".lib parts.lib tt", "between subcircuits"),
        (".alias y a", "`.alias` is not read"),
    ] {
        refused(&beside(line), "m.sp").says(&["m.sp:6", cause]);
    }
    let bench = "V1 a 0 1\nX1 a n vdd 0 top\n.control\nmeas tran t when v(n)=1\n.endc";
    assert_eq!(
        outputs(&deck(bench, "a y vdd vss", INVERTER), "m.sp", "0 1"),
        "1 0"
    );
    let chain = deck(
        &format!("{bench}\nX2 n y vdd 0 top"),
        "a y vdd vss",
        INVERTER,
    );
    refused(&chain, "m.sp").says(&["m.sp:7", "outside a `.subckt`"]);
    assert_eq!(outputs(&chain, "m.sp --top top", "0 1"), "1 0");
}
