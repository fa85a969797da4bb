//! Small files that claim or expand to huge circuits are refused before the memory is spent.

use super::{assert_refused, read};

#[test]
fn headers_cannot_claim_what_the_file_lacks() {
    let huge = 1u64 << 60;
    assert_refused(
        "aig",
        format!("aig {huge} 0 0 0 {huge}\n"),
        1,
        "AND gates, but only",
    );
    assert_refused(
        "aig",
        format!("aig {huge} {huge} 0 0 0\n"),
        1,
        "inputs, but only",
    );
    assert_refused("pla", format!(".i {huge}\n"), 1, "over the limit");
    assert_refused("kiss2", format!(".i 1\n.o {huge}\n"), 2, "over the limit");
    let pins = ["a"; 16].join(", ");
    assert_refused("bench", format!("y = LUT 0x1 ({pins})"), 1, "at most 15");
    // ASCII AIGER may number its variables sparsely.
    let sparse = read("aag", format!("aag {huge} 1 0 1 0\n{huge}\n{huge}\n")).unwrap();
    assert_eq!(sparse.size().inputs, 1);
}

#[test]
fn blif_hierarchy_is_bounded() {
    assert_refused(
        "blif",
        ".model a\n.subckt b\n.model b\n.subckt a\n",
        1,
        "contains itself",
    );
    let nested = |levels: usize, copies: usize| {
        let model = |level| {
            format!(
                ".model m{level}\n{}",
                format!(".subckt m{}\n", level + 1).repeat(copies)
            )
        };
        (0..levels).map(model).collect::<String>() + &format!(".model m{levels}\n")
    };
    assert_refused("blif", nested(100, 2), 226, "flattens to over");
    assert_refused("blif", nested(10_000, 1), 257, "over 128 levels deep");
}

#[test]
fn binary_files_are_named_as_such() {
    assert_refused("bench", [0; 64], 0, "binary file");
}
