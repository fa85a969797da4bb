//! The kinds of `altsim synth`.

use altsim_circuit::error::Result;

use super::Runner;
use crate::job::synth;

pub(super) const EXAMPLES: &str = "Examples:
  altsim synth self-checking netlists/reynolds/ex7_1_plain.bench -o checked.bench
  altsim synth checker --code berger --data-bits 8 -o checker.bench";

#[derive(Debug, clap::Subcommand)]
pub(super) enum Kind {
    #[command(before_help = "Examples:
  altsim synth self-checking netlists/adder.bench --basis nor -o checked.bench
  altsim synth self-checking netlists/adder.bench --primitive 'm = maj(a, b, !c)' --primitive 'n = !a' -o own.v")]
    SelfChecking(synth::self_checking::Spec),
    #[command(before_help = "Examples:
  altsim synth compare netlists/adder2.v --map netlists/library/gates.lib --effort low -o best.v")]
    Compare(synth::compare::Spec),
    #[command(before_help = "Examples:
  altsim synth duplicate netlists/adder2.v --map netlists/library/gates.lib --effort low -o unit.v")]
    Duplicate(synth::duplicate::Spec),
    #[command(before_help = "Examples:
  altsim synth parity netlists/adder2.v --groups 1 --effort low -o unit.bench")]
    Parity(synth::parity::Spec),
    #[command(before_help = "Examples:
  altsim synth alternating netlists/reynolds/ex3_1.kiss2 --latched --effort low -o unit.v")]
    Alternating(synth::alternating::Spec),
    #[command(before_help = "Examples:
  altsim synth self-dual-parity netlists/adder2.v --effort low -o unit.v    # exits 1")]
    SelfDualParity(synth::self_dual_parity::Spec),
    #[command(before_help = "Examples:
  altsim synth machine netlists/reynolds/ex3_1.kiss2 --alternating -o machine.bench")]
    Machine(synth::machine::Spec),
    #[command(before_help = "Examples:
  altsim synth cellular netlists/hu/M2.kiss2 --shape tree --delays logic -o tree.bench
  altsim synth cellular netlists/hu/M3.kiss2 --shape array --cell nand --spares 1 --avoid r2c3 -o array.bench
  altsim synth cellular netlists/hu/M1.kiss2 --shape matrix --programmable -o fabric.bench
  altsim synth cellular netlists/hu/M3.kiss2 --shape cascade --diagnostic tests.csv -o cascade.bench
  altsim synth cellular netlists/adder.bench --shape array -o adder_array.bench")]
    Cellular(synth::cellular::Spec),
    #[command(before_help = "Examples:
  altsim synth cutpoint --row a=43 --row b=65 --collect sum=31 --collect carry=74 -o array.bench")]
    Cutpoint(synth::cutpoint::Spec),
    #[command(before_help = "Examples:
  altsim synth recoverable netlists/hu/M6.kiss2 -o recoverable.kiss2
  altsim synth recoverable netlists/hu/M5.kiss2 -o recoverable.bench")]
    Recoverable(synth::recoverable::Spec),
    #[command(before_help = "Examples:
  altsim synth checker --code berger --data-bits 8 -o checker.bench")]
    Checker(synth::checker::Spec),
    #[command(before_help = "Examples:
  altsim synth complete --expr 'm = maj(a, b, c)' --expr 'n = !a'")]
    Complete(synth::complete::Spec),
    #[command(before_help = "Examples:
  altsim synth smallest --expr 'a ^ b' --basis nor -o xor.bench")]
    Smallest(synth::smallest::Spec),
    #[command(before_help = "Examples:
  altsim synth tmr netlists/adder.bench -o tmr.bench
  altsim synth tmr netlists/safety/parity_register.bench --voters triple -o tmr.bench
  altsim synth tmr netlists/adder.bench --vote-at '*' -o every_gate.bench")]
    Tmr(synth::tmr::Spec),
    #[command(before_help = "Examples:
  altsim synth nmr netlists/adder.bench -o three.bench
  altsim synth nmr netlists/safety/parity_register.bench --modules 5 -o five.bench
  altsim synth nmr netlists/adder.bench --modules 4 --comparisons netlists/systems/four_modules.csv -o four.bench")]
    Nmr(synth::nmr::Spec),
    #[command(before_help = "Examples:
  altsim synth quadded netlists/adder.bench -o quadded.bench
  altsim synth quadded netlists/safety/parity_register.bench --basis nor -o quadded.bench")]
    Quadded(synth::quadded::Spec),
    #[command(before_help = "Examples:
  altsim synth dualize netlists/reynolds/ex7_1_plain.bench -o alternating.bench")]
    Dualize(synth::dualize::Spec),
    #[command(before_help = "Examples:
  altsim synth pass --minterms 2,3,6,7,12,13 -o pass.bench
  altsim synth pass netlists/feizi/ex4_1.bench --share outputs -o shared.bench")]
    Pass(synth::pass::Spec),
    #[command(before_help = "Examples:
  altsim synth bts --minterms 0,3,6,7 -o tree.bench --tests tests.csv")]
    Bts(synth::bts::Spec),
    #[command(before_help = "Examples:
  altsim synth pass-pla netlists/adder.bench -o array.bench --map map.csv")]
    PassPla(synth::pass_pla::Spec),
    #[command(before_help = "Examples:
  altsim synth threshold netlists/adder.bench --tolerates 1 --stuck both -o adder_thr.bench
  altsim synth threshold --expr 'a ^ b ^ c' --tolerates 1 --stuck 0 -o parity.bench
  altsim synth threshold --expr 'a ^ b ^ c' --direct-inputs -o parity.bench")]
    Threshold(synth::threshold::Spec),
    #[command(before_help = "Examples:
  altsim synth weights --expr 'a & (b | c & !d)'
  altsim synth weights netlists/adder.bench    # exits 1")]
    Weights(synth::weights::Spec),
    #[command(before_help = "Examples:
  altsim synth limiting --expr 'a ^ b ^ c'")]
    Limiting(synth::limiting::Spec),
}

impl Kind {
    pub(super) fn run<R: Runner>(&self, runner: &R) -> Result<R::Output> {
        match self {
            Self::SelfChecking(spec) => runner.run(spec),
            Self::Compare(spec) => runner.run(spec),
            Self::Duplicate(spec) => runner.run(spec),
            Self::Parity(spec) => runner.run(spec),
            Self::Alternating(spec) => runner.run(spec),
            Self::SelfDualParity(spec) => runner.run(spec),
            Self::Machine(spec) => runner.run(spec),
            Self::Cellular(spec) => runner.run(spec),
            Self::Cutpoint(spec) => runner.run(spec),
            Self::Recoverable(spec) => runner.run(spec),
            Self::Checker(spec) => runner.run(spec),
            Self::Complete(spec) => runner.run(spec),
            Self::Smallest(spec) => runner.run(spec),
            Self::Tmr(spec) => runner.run(spec),
            Self::Nmr(spec) => runner.run(spec),
            Self::Quadded(spec) => runner.run(spec),
            Self::Dualize(spec) => runner.run(spec),
            Self::Pass(spec) => runner.run(spec),
            Self::Bts(spec) => runner.run(spec),
            Self::PassPla(spec) => runner.run(spec),
            Self::Threshold(spec) => runner.run(spec),
            Self::Weights(spec) => runner.run(spec),
            Self::Limiting(spec) => runner.run(spec),
        }
    }
}
