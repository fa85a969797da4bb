//! FST, extended VCD, STIL's procedures, and tables as people type them.

use super::cases;

const AND_OR: &str = "1101 0100 1000 0011";

#[test]
fn extended_vcd_and_stil_calls_give_the_vectors_of_the_table() {
    let sandbox = cases();
    for file in ["ao.csv", "ao.evcd", "ao.stil"] {
        assert_eq!(
            sandbox.applied(&format!("ao.v --vectors {file}")),
            AND_OR,
            "{file}"
        );
    }
    // Their outputs are compared.
    for (file, old, new) in [
        ("ao.evcd", "pL 6 0 <3\n#20", "pH 0 6 <3\n#20"),
        ("ao.stil", "010; \"outs\"=L", "010; \"outs\"=H"),
    ] {
        sandbox.write("wrong", sandbox.read(file).replace(old, new));
        sandbox.run("sim ao.v --vectors wrong").exits(1);
    }
}

#[test]
fn fst_gives_the_vectors_of_vcd_from_a_file_or_a_pipe() {
    let sandbox = cases();
    // Both end with `$dumpoff`.
    let expected = "100XX 00100 01001 01111 00010 00110 01011 01101";
    for file in ["counter.vcd", "counter.fst"] {
        assert_eq!(
            sandbox.applied(&format!("counter.v --vectors {file}")),
            expected
        );
        let part = format!("counter.v --vectors {file} --scope dut --to 25");
        assert_eq!(sandbox.applied(&part), expected[..17]);
        let piped =
            format!("gzip < {file} | altsim sim counter.v --vectors - --write-vectors piped.csv");
        sandbox.shell(&piped).exits(0);
        assert_eq!(sandbox.rows("piped.csv").len(), 8);
    }
    let whole = std::fs::read(sandbox.path("counter.fst")).unwrap();
    sandbox.write("cut.fst", &whole[..whole.len() - 20]);
    sandbox.refuses("sim counter.v --vectors cut.fst", &["cut.fst", "damaged"]);
}

#[test]
fn a_range_of_one_bit_is_the_scalar() {
    assert_eq!(
        cases().applied("vu_syn.v --vectors v1.vcd"),
        "0000 1000 0011 1011 0100 1100"
    );
}

#[test]
fn tables_come_from_standard_input_with_bare_buses_decimals_and_remarks() {
    let sandbox = cases();
    sandbox.write(
        "t.csv",
        "rst,step,q,Remarks\n1,2'd0,,reset first\n0,2'd3,00,\n0,01,2'd3,3 + 1 wraps\n",
    );
    assert_eq!(
        sandbox.applied("counter.v --vectors t.csv"),
        "100XX 01100 00111"
    );
    let run = sandbox
        .shell("altsim sim counter.v --vectors - < t.csv")
        .exits(0);
    assert!(run.stdout.contains("skipped: `Remarks`"), "{}", run.stdout);

    let refused = |table: &str, parts: &[&str]| {
        sandbox.write("t.csv", table);
        sandbox.refuses("sim counter.v --vectors t.csv", parts);
    };
    refused("rst,step\n1,2'd4\n", &["t.csv:2", "over 2 bits"]);
    refused("rst,step,Remarks\n2,00,first\n", &["t.csv:2", "`2`"]);
    // These may be the values of a misspelt output.
    refused("rst,step,qq\n1,00,\n0,01,00\n", &["t.csv:1", "`qq`"]);
    refused("rst,step,qq\n1,00,xx\n0,01,2'd0\n", &["t.csv:1", "`qq`"]);
}
