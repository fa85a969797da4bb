//! How a netlist's transistors drive their nets, without faults.

use altsim_circuit::answer::Answer;
use altsim_proof::check::bits;
use altsim_proof::check::theorems::{self, DriveViolation};
use altsim_proof::sat::ProofResult;

/// What the transistors do on all words of the input code, without faults.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct PassNetwork {
    /// Whether they form a binary tree structured network.
    pub bts: bool,
    /// Why they do not.
    #[serde(skip)]
    pub not_bts: Option<String>,
    /// Whether they ever join a 0 and a 1.
    pub fights: Answer,
    /// The first few vectors on which they do, as bits.
    pub fight_vectors: Vec<String>,
    /// Whether an output is ever unknown unless earlier vectors left charge behind.
    pub floats: Answer,
    /// The first few vectors on which one is, as bits.
    pub float_vectors: Vec<String>,
    /// The fights and the floats in words, with their nets.
    #[serde(skip)]
    descriptions: [String; 2],
}

fn vectors(never: &ProofResult<DriveViolation>) -> Vec<String> {
    let vectors = never.witness().into_iter().flat_map(|it| &it.vectors);
    vectors.map(|vector| bits(vector)).collect()
}

fn describe(never: &ProofResult<DriveViolation>) -> String {
    match never {
        ProofResult::Proved => "never".into(),
        ProofResult::Unknown => "undecided".into(),
        ProofResult::Refuted(violation) => {
            let more = if violation.is_complete { "" } else { ", ..." };
            let place = match violation.nets.as_str() {
                "" => "between two sources".into(),
                nets => format!("on {nets}"),
            };
            format!("yes, {place}, at {}{more}", vectors(never).join(", "))
        }
    }
}

impl PassNetwork {
    pub(super) fn new(network: &theorems::PassNetwork) -> Self {
        let (fights, floats) = (&network.drive.never_fights, &network.drive.never_floats);
        Self {
            bts: network.not_bts.is_none(),
            not_bts: network.not_bts.clone(),
            fights: !fights.holds(),
            fight_vectors: vectors(fights),
            floats: !floats.holds(),
            float_vectors: vectors(floats),
            descriptions: [fights, floats].map(describe),
        }
    }

    pub(super) fn drive_rows(&self) -> impl Iterator<Item = (&'static str, String)> {
        let labels = ["fights without faults", "floats without faults"];
        labels.into_iter().zip(self.descriptions.clone())
    }
}
