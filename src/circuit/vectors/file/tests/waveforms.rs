//! VCD and FST.

use super::*;

/// The testbench has nets named like the ports; the instance is opened twice; one code has two
/// names; values are short; and inputs change in the step of the edge, listed on either side of it.
pub(super) const VCD: &str = r"$date today $end
$timescale 1ns $end
$scope module bench $end
$var reg 1 a en $end $var reg 1 ! clk $end
$scope module dut $end
$var wire 1 ! clk $end
$var wire 1 # en $end
$var wire 3 $ d [2:0] $end
$upscope $end $upscope $end
$scope module bench $end $scope module dut $end
$var wire 1 % y $end
$var wire 1 % alias $end
$var reg 2 b q[0:1] $end
$var real 64 r weight $end
$upscope $end $upscope $end
$enddefinitions $end
#0 $dumpvars 1! 1# b1 $ 0% bx b r0.5 r 0a $end
#5 0!
#10
0#
1!
b110 $
1% b1 b
#15 0! $comment 1! $end
#20 b11 $ z#
#20 1! x% b10 b
#25 0!
#30 1! 1# 1%
";

#[test]
fn a_waveform_is_sampled_just_before_the_edge() {
    assert_eq!(read(VCD, &clocked(true)).unwrap(), EXPECTED);
    assert_eq!(read(VCD, &clocked(false)).unwrap(), EXPECTED);
    // Without a clock, each change of the inputs ends a vector.
    assert_eq!(read(VCD, &usual()).unwrap(), format!("{EXPECTED} 1011:101"));
    let scalars = VCD.replace("wire 1 # en", r"wire 1 # \e[0]");
    assert_eq!(read(&scalars, &ports("e[0]", "")).unwrap(), "1 0 X 1");
}

#[test]
fn a_waveform_may_leave_out_time_zero_and_respell_the_clock() {
    let untimed = VCD.replace("#0 $dumpvars", "$dumpvars");
    for form in [untimed, VCD.replace("clk", "CLK")] {
        assert_eq!(read(&form, &clocked(false)).unwrap(), EXPECTED, "{form}");
    }
}

#[test]
fn doubtful_waveforms_are_refused() {
    let refused =
        |old, new, line, cause| assert_refused(&VCD.replace(old, new), &clocked(true), line, cause);
    refused(
        "3 $ d [2:0]",
        "2 $ d [1:0]",
        0,
        "scope `bench.dut` has no signal for input `d[2]`",
    );
    refused("! clk", "! ck", 0, "no clock `clk`");
    refused(
        "#25 0!",
        "#25 $dumpoff x! $end #27 $dumpon 0! $end",
        27,
        "switched off",
    );
    refused("#25 0!", "#25 x!", 27, "becomes unknown");
    refused("#25", "#2", 27, "goes back");
    refused("0!", "1!", 28, "no active edge");
    refused("1# 1%\n", "b10", 28, "expected a value change");
    assert_refused(
        VCD,
        &Ports {
            lacks_clock: true,
            ..usual()
        },
        0,
        "--clock",
    );
}

#[test]
fn the_scope_is_named_where_several_fit() {
    let instance =
        |name, code| format!("$scope module {name} $end $var wire 1 {code} a $end $upscope $end\n");
    let (left, right) = (instance("left", '!'), instance("right", '#'));
    let text = format!("$scope module top $end {left}{right}$enddefinitions $end #0 0! 1#");
    let read = |scope| read_as("w.vcd", text.as_bytes(), &ports("a", ""), scope);
    assert!(
        read(None)
            .unwrap_err()
            .cause()
            .contains("`top.left`, `top.right` equally")
    );
    assert_eq!(read(Some("top.left")).unwrap(), "0");
    assert_eq!(read(Some("top/right")).unwrap(), "1");
    assert_eq!(read(Some("right")).unwrap(), "1");
    assert!(
        read(Some("dut"))
            .unwrap_err()
            .cause()
            .contains("no scope `dut`")
    );
}

pub(super) const EXTENDED_VCD: &str = "$scope module dut $end
$var port 1 <0 en $end $var port [2:0] <1 d $end $var port 1 <2 y $end
$var port 1 <3 q [1] $end $var port 1 <4 q [0] $end
$upscope $end $enddefinitions $end
#0 $dumpports pU 0 6 <0 pDdu 660 006 <1 pL 6 0 <2 pX 6 6 <3 pT 0 0 <4 $end
#1 pD 6 0 <0 pUUD 006 660 <1 pH 0 6 <2 ph 0 5 <3 p0 6 0 <4
#2 pZ 0 0 <0 pDUU 600 066 <1 pA 6 6 <2 pl 5 0 <3 p1 0 6 <4
$vcdclose #3 $end
";

#[test]
fn mutated_fst_files_never_panic() {
    let sample = include_bytes!("../../../../../tests/data/files/counter.fst");
    let ports = ports("rst step[1] step[0]", "q[1] q[0]");
    assert!(read_as("w.fst", sample, &ports, None).is_ok());
    for seed in 0..mutation_rounds() {
        // Blocks state their lengths, so most damage that moves bytes is found at once.
        let (mut in_place, mut random) = (sample.to_vec(), fastrand::Rng::with_seed(seed));
        in_place[random.usize(..sample.len())] = random.u8(..);
        for bytes in [mutated(sample, seed), in_place] {
            if let Err(error) = read_as("w.fst", &bytes, &ports, None) {
                assert!(error.file().is_some(), "seed {seed}: {error}");
            }
        }
    }
}
