//! Every format gives the same vectors as the clean file, or names what is wrong.

use super::{Request, open};
use crate::error::Result;
use crate::netlist::{Clock, Ports};
use crate::testing::damage::{mutated, mutation_rounds};
use crate::value::Value;
use crate::vectors::{Block, Columns, Excerpt, VectorWriter};
use crate::word::simd::{InstructionSet, Simd};

fn ports(inputs: &str, outputs: &str) -> Ports {
    let names = |list: &str| list.split_whitespace().map(String::from).collect();
    Ports {
        input_names: names(inputs),
        output_names: names(outputs),
        scanned: 0,
        has_state: false,
        clocks: Vec::new(),
        periods: Vec::new(),
        lacks_clock: false,
        has_one_phase: true,
        is_timing: vec![false; names(inputs).len()],
        buses: Vec::new(),
        points: Default::default(),
    }
}

/// The ports of most samples.
fn usual() -> Ports {
    ports("en d[2] d[1] d[0]", "y q[1] q[0]")
}

fn clocked(rising: bool) -> Ports {
    Ports {
        clocks: vec![Clock {
            rising,
            ..Clock::implied("clk")
        }],
        has_state: true,
        ..usual()
    }
}

const EXPECTED: &str = "1001:0XX 0110:110 X011:X01";

/// The vectors as `inputs:outputs`, apart by spaces.
fn read_as(name: &str, contents: &[u8], ports: &Ports, scope: Option<&str>) -> Result<String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, contents).unwrap();
    let held = &vec![None; ports.input_names.len()];
    let simd = Simd::select(InstructionSet::Auto)?;
    let mut source = open(
        &path,
        Request {
            ports,
            held,
            excerpt: &Excerpt {
                scope: scope.map(String::from),
                ..Excerpt::default()
            },
            simd,
        },
    )?;
    let mut vectors = Vec::new();
    while let Some(block) = source.next_block()? {
        for lane in 0..block.len {
            let spell =
                |columns: &Columns| columns.row(lane).into_iter().map(Value::as_str).collect();
            let sides: Vec<String> = [&block.inputs]
                .into_iter()
                .chain(&block.expected)
                .map(spell)
                .collect();
            vectors.push(sides.join(":"));
        }
    }
    Ok(vectors.join(" "))
}

fn read(contents: &str, ports: &Ports) -> Result<String> {
    read_as("vectors", contents.as_bytes(), ports, None)
}

#[track_caller]
fn assert_refused(contents: &str, ports: &Ports, line: u64, cause: &str) {
    let error = read(contents, ports).expect_err(cause);
    assert!(error.cause().contains(cause), "{error}");
    assert_eq!(error.line().unwrap_or(0), line, "{error}");
}

const CSV: &str = "en,d[2],d[1],d[0],y,q[1],q[0]\n1,0,0,1,0,X,X\n0,1,1,0,1,1,0\nX,0,1,1,X,0,1\n";
const BUS_CSV: &str =
    "Time;EN;D[2:0];y;q[0:1];Comment\n0;1;001;0;;\"a;b\"\n5;0;0x6;1;0b01\n9;x;3'h3;;'10;\n";

#[test]
fn csv_is_read_as_people_save_it() {
    let quoted = format!(
        "\"{}\"",
        CSV.trim_end()
            .replace(',', "\", \"")
            .replace('\n', "\"\n\"")
    );
    let forms = [
        CSV.to_owned(),
        BUS_CSV.to_owned(),
        quoted,
        format!("\u{feff}{}", CSV.replace('\n', "\r\n")),
        CSV.replace('\n', "\r"),
        CSV.trim_end().to_uppercase(),
        CSV.replace(',', ";"),
        CSV.replace(',', "\t").replace("\tX", "\t"),
        CSV.replace(',', "   "),
        CSV.replace(',', " ,\u{a0}"),
        CSV.replace('\n', ",,\n,,,,,,,,\n\n# a remark\n"),
        format!("sep=,\nVectors for en, 2 May,,,\n,,,,\n{CSV}"),
        CSV.replace(",1,", ",1.0,").replace(",0,", ",FALSE,"),
        CSV.replace("\nX", &format!("\n{}\nX", CSV.lines().next().unwrap())),
        "q[0],q[1],y,d[0:2],en\n,,0,=\"100\",1\n0,1,1,011,0\n1,0,-,1_10,X".into(),
    ];
    for form in forms {
        assert_eq!(read(&form, &usual()).unwrap(), EXPECTED, "{form}");
    }
}

#[test]
fn a_long_plain_file_is_read_whatever_breaks_its_runs_of_bits() {
    let mut random = fastrand::Rng::with_seed(1);
    for (width, ending) in [(1, "\n"), (64, "\r\n"), (65, "\n"), (130, "\r\n")] {
        let names: String = (0..width).map(|input| format!("i{input} ")).collect();
        let ports = ports(&names, "y");
        let mut row =
            || String::from_iter((0..width).map(|_| *random.choice(&['0', '1']).unwrap()));
        let mut rows: Vec<String> = (0..700).map(|_| row()).collect();
        rows[200].replace_range(width - 1.., "X");
        let mut lines = rows.clone();
        lines.insert(300, "#".to_owned() + &" ".repeat(width - 1));
        assert_eq!(read(&lines.join(ending), &ports).unwrap(), rows.join(" "));

        for (last, cause) in [("2", "holds"), ("01", "but a vector needs")] {
            let mut lines = lines.clone();
            lines[600].replace_range(width - 1.., last);
            assert_refused(&lines.join(ending), &ports, 601, cause);
        }
    }
}

#[test]
fn doubtful_csv_is_refused_with_its_cause() {
    let refused = |rows: &str, line, cause| {
        assert_refused(&format!("en,d[2:0]\n{rows}"), &usual(), line, cause)
    };
    refused("1,101\n1,11\n", 3, "dropped leading zeros");
    refused("1,1.01E+11\n", 2, "rounded");
    refused("1,5\n", 2, "3 binary digits, or hex after 0x");
    refused("1,0x8\n", 2, "over 3 bits");
    refused("1,0x1\n1,110\n", 3, "may be hex or binary");
    refused("1,101\n#DIV/0!,101\n", 3, "holds `#DIV/0!`");
    refused("1,\n", 2, "holds nothing");
    refused("1,101,1\n", 2, "3 values, but the header has 2 columns");
    assert_refused(
        "title\nen,d[2:1]\n1,10\n",
        &usual(),
        2,
        "no column for input `d[0]`",
    );
    assert_refused(
        "en,d[2:0],d[1]\n",
        &usual(),
        1,
        "`d[1]` twice: an earlier column",
    );
    assert_refused("en,d[2000000000:0]\n", &usual(), 1, "names no port");
    assert_refused(
        "clk,en,d[2:0]\n",
        &clocked(true),
        1,
        "the clock has no column",
    );
    assert_refused(
        "title\n1,0,0,1\nen,d[2:0]\n1,001\n",
        &usual(),
        1,
        "no column for input",
    );
    assert_refused("1001\n11\n", &usual(), 2, "dropped leading zeros");
}

#[test]
fn names_that_look_like_values_or_like_each_other_are_told_apart() {
    assert_eq!(read("1,0\n1,0\n", &ports("0 1", "")).unwrap(), "01");
    assert_eq!(read("1,0\n1,1\n", &ports("a b", "")).unwrap(), "10 11");
    assert_eq!(read("A,a,a\n1,0,X\n", &ports("a A", "a")).unwrap(), "01:X");
    assert_refused("ab,Ab\n", &ports("ab AB", ""), 1, "`Ab`");
}

const ATALANTA: &str = "\
* Name of circuit:  C:\\c.bench
* Primary inputs :
  d[0] d[1]
  d[2] en

* Primary outputs:
  y q[1] q[0]

* Test patterns and fault free responses:

   1: 1001 0xx
en /1
   2: 0110 110
   1: 110x x01";

#[test]
fn atalanta_and_hope_patterns_go_by_name_or_else_by_order() {
    assert_eq!(read(ATALANTA, &usual()).unwrap(), EXPECTED);
    let renamed = ports("a b c d", "x y z");
    assert_eq!(
        read(ATALANTA, &renamed).unwrap(),
        "1001:0XX 0110:110 110X:X01"
    );
    assert_eq!(
        read("1:1001\n2:0110\n", &usual()).unwrap(),
        "1001:XXX 0110:XXX"
    );
    assert_eq!(read("1001\n0110\nEND\n", &usual()).unwrap(), "1001 0110");
    assert_refused("1001\nEND\n0110\n", &usual(), 3, "after END");
    assert_refused("1: 10010 01\n", &usual(), 1, "expected 4 inputs");
    assert_refused("1: 1001\n0110\n", &usual(), 2, "expected a pattern");
}

const STIL: &str = r#"// by hand
STIL 1.0;
Header { Title "a } b"; Ann {* a "note
  on two lines *} }
Signals { en In; "d[2]" In; "d[1]" In; "d[0]" In { Base Hex 01; } y Out; "q[1]" Out; "q[0]" Out; VDD Supply; }
SignalGroups { d = '"d[2]"+"d[1]" + "d[0]"'; all = 'en + d' { ScanIn; } q = '"q[1]" + "q[0]"'; }
Pattern p { W t;
  C { q = \r2 X; }
  first: V { all = 1 \r2 0 1; y = L; } /* the next
  vector */ Vector { all = 0110; y = H; q = HL; }
  V { en = N; d = 011; y = X; q = LH; }
}
"#;

#[test]
fn flat_stil_is_read_and_mistakes_are_named() {
    assert_eq!(read(STIL, &usual()).unwrap(), EXPECTED);
    let refused =
        |old, new, line, cause| assert_refused(&STIL.replace(old, new), &usual(), line, cause);
    refused("W t;", "Call \"load\";", 7, "`load` is not defined");
    refused("W t;", "Loop 99999999999 { }", 7, "without a vector");
    refused("W t;", "Goto first;", 7, "`Goto` is not read");
    refused("en = N", "en = P", 11, "not 'P'");
    refused("en = N", "VDD = 1", 11, "no port of the netlist");
    refused("\\r2 X", "\\r99999999999 X", 8, "needs 2 values");
    refused("LH; }\n}", "LH; }", 11, "the end of the file");
    let doubling = (0..40).map(|group| format!("g{} = 'g{group} + g{group}';", group + 1));
    let bomb = format!(
        "STIL 1.0; Signals {{ g0 In; }} SignalGroups {{ {}",
        doubling.collect::<String>()
    );
    assert_refused(&bomb, &ports("g0", ""), 1, "members");
}

const STIL_CALLS: &str = r#"STIL 1.0;
Signals { en In; "d[2]" In; "d[1]" In; "d[0]" In; y Out; "q[1]" Out; "q[0]" Out; }
SignalGroups { d = '"d[2]" + "d[1]" + "d[0]"'; out = 'y + "q[1]" + "q[0]"'; }
Procedures { capture { W t; C { out = XXX; } force: V { en = #; d = \r3 #; } V { out = ###; } } }
MacroDefs { twice { V { d = ###; out = ###; } V { en = %; d = ###; out = ###; } } }
Pattern p { C { en = 0; }
  Call capture { en = 1; d = 001; y = L; }
  Macro twice { en = N; d = 110 011; out = HHL XLH; }
}
"#;

#[test]
fn stil_calls_pass_their_values_signal_by_signal() {
    assert_eq!(read(STIL_CALLS, &usual()).unwrap(), EXPECTED);
    let cycles = EXPECTED.replace("1001:0XX", "1001:XXX 1001:0XX");
    assert_eq!(read(STIL_CALLS, &clocked(true)).unwrap(), cycles);
    let refused = |old, new, line, cause| {
        assert_refused(&STIL_CALLS.replace(old, new), &usual(), line, cause)
    };
    refused("en = 1;", "en = 11;", 7, "values that nothing takes");
    refused("d = 001", "d = 0011", 7, "needs 3 values");
    refused("W t;", "Shift { V { en = #; } }", 0, "--scan-enable");
    refused("W t;", "Call capture;", 4, "`capture` is not defined");
}

const STIL_HEX: &str = r#"STIL 1.0;
Signals { en In; "d"[2..0] In; y Out; q[1..0] Out; }
SignalGroups { d = 'd[2..0]' { Base Hex 01; Alignment LSB; } all = 'en + d + y + q[1..0]'; out = 'all - en - d'; }
Timing { WaveformTable up { Waveforms { en { ab { '0ns' U/D; } } } } WaveformTable t { InheritWaveformTable up; } }
MacroDefs { one { V { d = ###; } } two { Loop 2 { Macro one { d = 1; } } } }
Pattern p { W t; C { en = a; out = \hLHX 28; } Macro two; }
Pattern q { Loop 0 { V { } } V { 'en + d' = \h01 6; out = \hLH C; } V { en = N; d = \w 011; out = X\r1 L H; } }
"#;

#[test]
fn stil_has_loops_hex_ranges_and_waveforms_of_its_own() {
    assert_eq!(
        read(STIL_HEX, &usual()).unwrap(),
        format!("1001:0XX {EXPECTED}")
    );
    let refused =
        |old, new, line, cause| assert_refused(&STIL_HEX.replace(old, new), &usual(), line, cause);
    refused(" Alignment LSB;", "", 5, "check its Alignment");
    refused("d = 1;", "d = G;", 5, "no hex");
    refused("Base Hex", "Base Dec", 3, "only Hex");
    refused(
        "Pattern p",
        "PatternBurst b { PatList { q; p; } } Pattern p",
        6,
        "is not next",
    );
}

#[test]
fn written_vectors_read_back() {
    let mut random = fastrand::Rng::with_seed(1);
    for (inputs, outputs) in [
        ("a _pi d[0]", "a y q.d"),
        ("x", ""),
        ("#a b'c d,e;f", "y:z"),
    ] {
        let ports = ports(inputs, outputs);
        let mut rows = |width| crate::testing::random_vectors(&mut random, width, 130, 0.2);
        let (vectors, responses) = (
            rows(ports.input_names.len()),
            rows(ports.output_names.len()),
        );
        let spell = |row: &Vec<Value>| row.iter().map(|value| value.as_str()).collect::<String>();
        let expected = (vectors.iter().zip(&responses)).map(|(vector, response)| {
            format!("{}:{}", spell(vector), spell(response))
                .trim_end_matches(':')
                .to_owned()
        });
        let expected = expected.collect::<Vec<_>>().join(" ");
        for name in ["v.csv", "v.stil", "v.test", "v.stil.gz"] {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join(name);
            let mut writer = VectorWriter::create(&path, &ports).unwrap();
            (writer.write(
                &Block::from_vectors(0, &vectors),
                &Columns::from_rows(&responses),
            ))
            .unwrap();
            writer.commit().unwrap();
            let found = read_as(name, &std::fs::read(path).unwrap(), &ports, None);
            assert_eq!(found.unwrap(), expected, "{name} for {inputs}");
        }
    }
}

/// The testbench has nets named like the ports; the instance is opened twice; one code has two
/// names; values are short; and inputs change in the step of the edge, listed on either side of it.
const VCD: &str = r"$date today $end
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

const EXTENDED_VCD: &str = "$scope module dut $end
$var port 1 <0 en $end $var port [2:0] <1 d $end $var port 1 <2 y $end
$var port 1 <3 q [1] $end $var port 1 <4 q [0] $end
$upscope $end $enddefinitions $end
#0 $dumpports pU 0 6 <0 pDdu 660 006 <1 pL 6 0 <2 pX 6 6 <3 pT 0 0 <4 $end
#1 pD 6 0 <0 pUUD 006 660 <1 pH 0 6 <2 ph 0 5 <3 p0 6 0 <4
#2 pZ 0 0 <0 pDUU 600 066 <1 pA 6 6 <2 pl 5 0 <3 p1 0 6 <4
$vcdclose #3 $end
";
const WORDY_CSV: &str = "en,d,y,q,Remarks\n1,3'd1,0,X,first\n0,3'o6,1,2'd2,\nX,011,,01,2 more\n";

#[test]
fn port_states_and_bare_buses_are_read() {
    for sample in [EXTENDED_VCD, WORDY_CSV] {
        assert_eq!(read(sample, &usual()).unwrap(), EXPECTED);
    }
}

#[test]
fn mutated_fst_files_never_panic() {
    let sample = include_bytes!("../../../../tests/data/files/counter.fst");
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

#[test]
fn mutated_vector_files_never_panic() {
    for sample in [
        CSV,
        BUS_CSV,
        WORDY_CSV,
        ATALANTA,
        STIL,
        STIL_CALLS,
        STIL_HEX,
        VCD,
        EXTENDED_VCD,
        "1001\n0 1 1 0\nEND\n",
    ] {
        for seed in 0..mutation_rounds() {
            let bytes = mutated(sample.as_bytes(), seed);
            let ports = if sample == VCD && seed % 2 == 0 {
                clocked(true)
            } else {
                usual()
            };
            let outcome = std::panic::catch_unwind(|| read_as("vectors", &bytes, &ports, None));
            let is_sound = outcome.is_ok_and(|outcome| match outcome {
                Ok(vectors) => vectors
                    .split_terminator(' ')
                    .all(|vector| matches!(vector.len(), 4 | 8)),
                Err(error) => error.file().is_some(),
            });
            assert!(
                is_sound,
                "seed {seed}:\n{}",
                String::from_utf8_lossy(&bytes)
            );
        }
    }
}
