//! What each reader makes of what real files hold, and how it refuses the rest.

use std::path::Path;

use altsim_circuit::netlist::Netlist;
use altsim_circuit::table::{Pla, StateTable};
use altsim_circuit::value::Value::{One, X, Zero};

use super::{
    assert_all_refused, assert_refused, fault_names, ports, random_row, read, read_among, responses,
};

pub(super) const ABC_BENCH: &str = "\
INPUT(a)\nINPUT(b)\nINPUT(s)\nOUTPUT(y)\nOUTPUT(m)\nOUTPUT(q)\nOUTPUT(k)
y = LUT 0x2 ( a, b )
m = LUT 0xca ( a, b, s )
q = DFFRSE( y, gnd, gnd, gnd, gnd )
k = AND(vdd, r)
r = DFF1(gnd)
";

#[test]
fn abc_bench_has_look_up_tables_and_its_own_flip_flops() {
    let netlist = read("bench", ABC_BENCH).unwrap();
    assert_eq!(
        responses(&netlist, "100 010 11X 011"),
        "11X1 0010 0100 0100"
    );
    let faults = fault_names(&netlist);
    assert!(faults.contains(&"b->m:2/sa0".into()), "{faults:?}");
    assert_eq!(faults.len(), 2 * (8 + 6));
    let cases = [
        ("y = LUT 0x10 (a, b)", 1, "too long for 2 inputs"),
        ("y = LUT 8 (a, b)", 1, "truth table such as"),
        ("\nq = DFFRSE(d, r, gnd, gnd, gnd)", 2, "not `r`"),
    ];
    assert_all_refused("bench", &cases);
}

pub(super) const PLA: &str = "\
# a comment
.i 3
.o 4
.ilb a b c
.ob w x y z
.p 4
11- 1~0 0
0-1|12
00
--0 001-
000 0010
.e
";

#[test]
fn pla_keeps_its_dont_cares() {
    let pla = Pla::parse(PLA, Path::new("f.pla")).unwrap();
    assert_eq!(pla.rows[1].inputs, [Zero, X, One]);
    assert_eq!(pla.rows[1].outputs, [Some(One), Some(X), None, None]);
    assert_eq!((pla.rows[1].line, pla.unlisted), (8, Zero));
    let netlist = pla.netlist().unwrap();
    assert_eq!(ports(&netlist), "a b c -> w x y z");
    assert_eq!(
        responses(&netlist, "110 001 101 000"),
        "1010 1000 0000 0010"
    );
}

#[test]
fn pla_types_say_which_sets_are_listed() {
    let cases = [
        ("f", [Some(One), None, None], Zero, "1 0 0 0"),
        ("fd", [Some(One), None, Some(X)], Zero, "1 0 0 0"),
        ("fr", [Some(One), Some(Zero), None], X, "1 0 0 0"),
        ("fdr", [Some(One), Some(Zero), Some(X)], X, "1 0 0 0"),
        ("r", [None, Some(Zero), None], One, "1 0 1 1"),
    ];
    for (sets, listed, unlisted, expected) in cases {
        let text = format!(".i 2\n.o 1\n.type {sets}\n00 1\n01 0\n10 -\n");
        let pla = Pla::parse(&text, Path::new("f.pla")).unwrap();
        assert!(
            pla.rows.iter().map(|row| row.outputs[0]).eq(listed),
            "{sets}"
        );
        assert_eq!(pla.unlisted, unlisted, "{sets}");
        assert_eq!(responses(&pla.netlist().unwrap(), "00 01 10 11"), expected);
    }
}

#[test]
fn bad_pla_files_are_refused() {
    let cases = [
        ("00 1\n", 1, "expected `.i` and `.o`"),
        (".i 2\n.o 2\n001 1\n", 3, "does not fit"),
        (".i 2\n.o 2\n00 1\n01 11\n", 3, "does not fit"),
        (".i 2\n.o 1\n.p 2\n00 1\n", 0, "cut short"),
        (".i 2\n.o 1\n.ilb a\n", 0, "but 1 label"),
        (".i 1\n.o 1\n.ilb a\n.ob a\n", 0, "two ports are named `a`"),
        (".i 2\n.o 1\n.type fr\n0- 1\n-1 0\n", 5, "the one on line 4"),
        (".mv 3 2 4\n", 1, "multiple-valued"),
        (".type esop\n", 1, "the type must be"),
    ];
    assert_all_refused("pla", &cases);
}

#[test]
fn a_contradiction_is_found_among_many_rows() {
    let rows = (0..1u32 << 14).map(|row| format!("{row:014b} {}\n", row % 2));
    let table = format!(".i 14\n.o 1\n.type fr\n{}", rows.collect::<String>());
    assert!(read("pla", &table).unwrap().warnings().is_empty());
    assert_refused("pla", table + "1111111111111- 1\n", 16388, "line 16386");
}

pub(super) const KISS2: &str = "
.i 2
.o 1
.s 3
.r b
1- * a 0
00 a a -
01 a b 0
0- b c 1
00 c * 1
01 c b 0
";

#[test]
fn kiss2_starts_in_its_reset_state() {
    let table = StateTable::parse(KISS2, Path::new("m.kiss2")).unwrap();
    assert_eq!((table.states.join(" "), table.reset), ("a b c".into(), 1));
    assert_eq!(
        (table.transitions[0].present, table.transitions[4].next),
        (None, None)
    );
    assert_eq!(table.transitions[1].outputs, [X]);
    let netlist = table.netlist().unwrap();
    assert_eq!(
        ports(&netlist),
        "x0 x1 state0 state1 -> z0 state0.d state1.d"
    );
    assert_eq!(responses(&netlist, "00 01 01 10 01 00"), "1 0 1 0 0 1");
}

#[test]
fn bad_kiss2_files_are_refused() {
    let cases = [
        (".i 1\n.o 1\n0 a b\n", 3, "expected inputs, present state"),
        (".i 1\n.o 1\n00 a b 1\n", 3, "but .i is 1"),
        (".i 1\n.o 1\n.r c\n0 a b 1\n", 3, "reset state `c`"),
        (
            ".i 1\n.o 1\n0 a b 1\n- * a 1\n",
            4,
            "disagrees on the next state",
        ),
        (".i 1\n.o 1\n", 0, "no states"),
    ];
    assert_all_refused("kiss2", &cases);
}

pub(super) const BLIF: &str = r"# covers, a latch and a model used twice
.model top
.inputs 1GAT(0) b \
  s
.outputs nand mux q two one
.wire_load_slope 0.00
.names 1GAT(0) b nand
11 0
.names 1GAT(0) b s mux
1-0 1
-11 1
.latch mux q 1
.subckt invert i=s o=half
.subckt invert i=half o=two
.cname second
.names one
1
.exdc
.names b nand
1 1
.end

.model invert
.inputs i
.outputs o
.names i inner
0 1
.names inner o
1 1
";

#[test]
fn blif_covers_are_single_elements() {
    let netlist = read("blif", BLIF).unwrap();
    assert_eq!(ports(&netlist), "1GAT(0) b s q -> nand mux q two one q.d");
    assert_eq!(responses(&netlist, "010 11X 011"), "10101 010X1 11111");
    assert!(netlist.gate_types().any(|kind| kind == "NAND"));
    let faults = fault_names(&netlist);
    for name in [
        "s->mux:3/sa0",
        "invert_1/inner/sa1",
        "second/inner/sa0",
        "one/sa0",
    ] {
        assert!(faults.contains(&name.into()), "{name} in {faults:?}");
    }
    assert_eq!(faults.len(), 2 * (10 + 8) + 1);
}

pub(super) const YOSYS_BLIF: &str = "\
# Generated by Yosys 0.23
.model top
.inputs clk rst_n en d
.outputs q r zero unknown
.names $false
.names $true
1
.names $undef
.subckt $_SDFFE_PN0P_ C=clk D=d E=en Q=q R=rst_n
.latch q r re inner.clk 2
.names clk inner.clk
1 1
.names $false zero
1 1
.names $undef unknown
1 1
.end
";

#[test]
fn blif_from_yosys_has_a_clock_and_cells_without_models() {
    let netlist = read("blif", YOSYS_BLIF).unwrap();
    netlist.check_clocking().unwrap();
    assert_eq!(
        ports(&netlist),
        "rst_n en d q r -> q r zero unknown q.d r.d"
    );
    assert_eq!(
        responses(&netlist, "000 111 100 100"),
        "XX0X 0X0X 100X 110X"
    );
    let latch = read("blif", ".inputs d g\n.outputs q\n.latch d q ah g 0\n").unwrap();
    assert!(
        latch
            .check_clocking()
            .unwrap_err()
            .cause()
            .contains("latch")
    );
}

#[test]
fn latches_without_a_clock_take_the_name_of_a_waveforms() {
    let files = [("m.blif", ".inputs d\n.outputs q\n.latch d q 0\n")];
    let netlist = read_among(&files, |_, options| options.clocks = vec!["tick".into()]);
    assert_eq!(netlist.unwrap().clock().unwrap().name, "tick");
}

fn is_in_cube(point: &str, cube: &str) -> bool {
    (cube.chars().zip(point.chars())).all(|(a, b)| a == '-' || a == b)
}

/// One BLIF cover, whose output is `value` in the `cubes`.
fn cover(cubes: &[String], value: u8) -> Netlist {
    let pins: String = (0..cubes[0].len()).map(|pin| format!(" i{pin}")).collect();
    let rows = cubes.join(&format!(" {value}\n"));
    let text = format!(".inputs{pins}\n.outputs y\n.names{pins} y\n{rows} {value}\n.end\n");
    read("blif", text).unwrap()
}

#[test]
fn a_cover_too_large_to_be_exact_is_still_right() {
    let mut random = fastrand::Rng::with_seed(1);
    let cubes = Vec::from_iter((0..60).map(|_| random_row(&mut random, 40, "01----")));
    let netlist = cover(&cubes, 1);
    assert!(netlist.warnings()[0].contains(":3: the function of `y`"));
    for cube in &cubes {
        let vector = cube.replace('-', "0");
        let flip = |bit| if bit == '0' { '1' } else { '0' };
        let flipped: String = vector.chars().map(flip).collect();
        let is_covered = cubes.iter().any(|cube| is_in_cube(&flipped, cube));
        let found = responses(&netlist, &format!("{vector} {flipped}"));
        assert_eq!(found, format!("1 {}", u8::from(is_covered)));
    }
}

#[test]
fn covers_of_ten_inputs_are_x_only_where_fillings_disagree() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut cube = || random_row(&mut random, 10, "01-");
    let points: Vec<String> = (0..1024).map(|point| format!("{point:010b}")).collect();
    for count in [2, 5, 20, 60, 150] {
        let cubes: Vec<String> = (0..count).map(|_| cube()).collect();
        let netlist = cover(&cubes, 0);
        assert!(netlist.warnings().is_empty());
        let is_covered = |point: &String| cubes.iter().any(|cube| is_in_cube(point, cube));
        for vector in (0..200).map(|_| cube()) {
            let fillings = points.iter().filter(|point| is_in_cube(point, &vector));
            let values = fillings.map(|point| if is_covered(point) { "0" } else { "1" });
            let expected = values.reduce(|a, b| if a == b { a } else { "X" }).unwrap();
            assert_eq!(responses(&netlist, &vector.replace('-', "X")), expected);
        }
    }
}

#[test]
fn bad_blif_files_are_refused() {
    let cases = [
        (".model empty\n.end\n", 0, "holds no netlist"),
        (".inputs a \x1b[1m\n", 1, "control character"),
        (".names y\n.model a\n", 2, "before the first"),
        ("<html>\n", 1, "expected a keyword"),
        (".names a b y\n11 1\n00 0\n", 3, "must all end in 1"),
        (".names a b y\n1 1\n", 2, "for 2 inputs"),
        (
            ".outputs y\n.names a y\n1 1\n",
            2,
            "`a` is used but never defined",
        ),
        (".latch a b 4\n", 1, "starts at"),
        (".subckt $_NOT_ Q=a\n", 1, "no pin `Q`"),
        (".subckt zz\n.gate aa\n.subckt zz\n", 1, "`aa`, `zz`"),
        (".model a\n.end\n.names y\n", 3, "after .end"),
        (".inputs a \\\n", 1, "continued"),
        (".inputs a\n\\\n\n.names\n", 4, "incomplete"),
    ];
    assert_all_refused("blif", &cases);
}

/// A toggle flip-flop with an enable and an unknown start; gates out of order.
pub(super) const AAG: &str = "\
aag 9 1 2 3 3
2
4 15 0
6 2 6
4
7
1
14 11 13
10 2 5
12 3 4
i0 enable
l0 q
o1 late
c
a comment
";

pub(super) const AIG: &[u8] = b"aig 3 2 0 1 1\n7\n\x02\x02i0 a\ni1 b\no0 y\nc\n\0\xff";

#[test]
fn aiger_is_read_in_both_kinds() {
    let ascii = read("aag", AAG).unwrap();
    assert_eq!(ports(&ascii), "enable q l1 -> o0 late o2 q.d l1.d");
    assert_eq!(responses(&ascii, "1 0 1 1"), "0X1 101 111 001");
    let binary = read("aig", AIG).unwrap();
    assert_eq!(ports(&binary), "a b -> y");
    assert_eq!(responses(&binary, "00 01 10 11"), "1 1 1 0");
}

#[test]
fn bad_aiger_files_are_refused() {
    let cases = [
        ("INPUT(a)\n", 0, "not an AIGER file"),
        ("aag 1 1 0 1 0\n2\n4\n", 3, "beyond"),
        ("aag 2 2 0 0 0\n2\n2\n", 3, "defined twice"),
        ("aag 2 1 0 1 0\n2\n4\n", 3, "never defined"),
        ("aag 1 1 0 0 0 0 1\n2\n2\n", 1, "1 invariant constraint"),
    ];
    assert_all_refused("aag", &cases);
    assert_refused("aig", &AIG[..17], 0, "cut short");
    assert_refused("aig", b"aig 3 2 0 1 1\n7\n\x07\x02", 0, "damaged");
}
