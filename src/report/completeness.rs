//! What `altsim synth complete` reports.

use std::fmt;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::listed;
use altsim_circuit::support::text::aligned;
use altsim_synth::completeness::Module;

/// Whether a set of modules can build every circuit.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Completeness {
    /// The modules.
    pub modules: Vec<Module>,
    /// Whether it can.
    pub complete: Answer,
    /// Whether it can, and needs every module.
    pub minimal: Answer,
    /// The modules of which any one can go.
    pub spare: Vec<String>,
    /// Why it cannot.
    pub reasons: Vec<String>,
    /// For alternating circuits, whether it is weak complete.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weak_complete: Option<Answer>,
    /// For alternating circuits, whether it is strong complete.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub strong_complete: Option<Answer>,
}

impl fmt::Display for Completeness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let header = [
            "module",
            "0-preserving",
            "1-preserving",
            "self-dual",
            "linear",
            "monotonic",
        ];
        let row = |module: &Module| {
            let classes = [
                module.preserves_zero,
                module.preserves_one,
                module.self_dual,
                module.linear,
                module.monotonic,
            ];
            let cells = classes.map(|is_in| if is_in { "yes" } else { "no" }.to_owned());
            [module.name.clone()].into_iter().chain(cells).collect()
        };
        let rows: Vec<Vec<String>> = [header.map(String::from).into()]
            .into_iter()
            .chain(self.modules.iter().map(row))
            .collect();
        let sense = if self.weak_complete.is_none() {
            "complete"
        } else {
            "weak and strong complete"
        };
        let verdict = match (self.complete == Answer::Yes, &self.spare[..]) {
            (false, _) => format!("not complete: {}", self.reasons.join("; ")),
            (true, []) => format!("{sense}, and minimal"),
            (true, _) => format!(
                "{sense}, but not minimal: any one of {} can go",
                listed(&self.spare)
            ),
        };
        writeln!(f, "{}{verdict}", aligned(&rows, 1))
    }
}
