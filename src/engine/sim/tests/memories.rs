//! Memories against the reference simulator, by events, sweeps and rounds.

use altsim_circuit::rules::Init;

use super::clocks::Trial;
use super::*;

fn read(text: &str) -> Netlist {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("top.v");
    std::fs::write(&path, text).unwrap();
    Netlist::read(&path).unwrap()
}

fn check_memory(text: &str, count: u64) {
    for seed in 0..count * altsim_circuit::testing::scale() as u64 {
        let vectors = if seed % 3 == 0 { 250..300 } else { 10..40 };
        Trial::of(&mut Rng::with_seed(seed), text.into(), read(text), vectors).check();
    }
}

/// Writes and reads are so rare that many faults first matter late, or never.
#[test]
fn a_memory_that_is_seldom_used_agrees_with_the_reference() {
    let text = "module top(input clk, input [5:0] i, input [1:0] a, b, input d, output [2:0] y);
        reg words [0:3]; reg [1:0] at; reg seen; wire write, word;
        and (write, i[0], i[1], i[2], i[3]);
        always @(posedge clk) begin if (write) words[a] <= d & write; at <= b; seen <= word & i[4]; end
        assign word = words[at], y = {seen & i[5], word & ~i[0] & ~i[1], at[0] & write};
        endmodule";
    check_memory(text, 24);
}

/// The engines keep a word in pieces of 64 bits.
#[test]
fn a_memory_with_wide_words_agrees_with_the_reference() {
    let text = "module top(input clk, write, input [1:0] a, b, input [2:0] d, output [2:0] y);
        reg [68:0] words [0:3]; wire [68:0] word = words[b];
        always @(posedge clk) if (write) words[a] <= {23{d}};
        assign y = {^word[68:64], ^word[63:57], word[1] ^ word[33]};
        endmodule";
    check_memory(text, 6);
}

/// A faulty address often reads the word that the good machine writes in the same cycle.
#[test]
fn a_memory_that_is_always_written_agrees_with_the_reference() {
    let text = "module top(input clk, input [1:0] a, b, input [2:0] d, output [2:0] y);
        reg [2:0] words [0:3];
        always @(posedge clk) words[a] <= d;
        assign y = words[b];
        endmodule";
    check_memory(text, 6);
}

/// A whole run drops faults: those with no path to an output at once, and the others as they are
/// detected, after which the rounds pack the survivors and their memories anew.
#[test]
fn faults_that_show_only_through_a_memory_are_followed() {
    for clock in ["clk", "half"] {
        let netlist = read(&format!(
            "module top(input clk, input [3:0] a, b, input [5:0] d, e, output [5:0] y);
            reg [5:0] words [0:15]; reg half;
            always @(posedge clk) half <= ~half;
            always @(posedge {clock}) words[a] <= d & e;
            assign y = words[b];
            endmodule"
        ));
        let faults = FaultList::new(&netlist, &[Model::StuckAt]).uncollapsed();
        assert!(faults.len() > 64);
        let stimulus = Stimulus::Random { count: 96, seed: 1 };
        let [found, expected] = [false, true].map(|reference| {
            let options = Options {
                reference,
                tuning: Tuning::SMALL,
                ..Options::new(Rules {
                    init: Init::Zero,
                    ..Rules::new(&netlist)
                })
            };
            simulate(&netlist, &faults, &stimulus, &options).unwrap()
        });
        assert!(expected.verdicts.full().detected > 40);
        assert!(
            found.verdicts.iter().eq(expected.verdicts.iter()),
            "{clock}"
        );
    }
}
