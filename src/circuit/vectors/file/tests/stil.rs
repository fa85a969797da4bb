//! STIL without scan.

use super::*;

pub(super) const STIL: &str = r#"// by hand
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

pub(super) const STIL_CALLS: &str = r#"STIL 1.0;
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

pub(super) const STIL_HEX: &str = r#"STIL 1.0;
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
