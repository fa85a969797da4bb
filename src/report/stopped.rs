//! The report of a job that ended early, because the fault-free circuit failed.

use altsim_circuit::netlist::Size;
use altsim_circuit::support::time::Time;
use altsim_engine::sim::Failure;
use serde::{Serialize, Serializer};

/// The fault-free circuit gave a wrong output, or failed to alternate, so no fault was graded.
///
/// It has no text: the job gives the failure as a remark, which the command prints as an error.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Stopped {
    /// The circuit's size.
    pub circuit: Size,
    /// What it did.
    #[serde(serialize_with = "with_kind_and_message")]
    pub failure: Failure,
}

fn with_kind_and_message<S: Serializer>(failure: &Failure, to: S) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Keys<'a> {
        kind: &'a str,
        vector: u64,
        output: &'a str,
        value: &'a str,
        expected: Option<&'a str>,
        #[serde(skip_serializing_if = "Option::is_none")]
        time: Option<Time>,
        #[serde(skip_serializing_if = "Option::is_none")]
        cause: Option<&'a str>,
        message: String,
    }
    let keys = Keys {
        kind: failure.expected.map_or("not-alternating", |_| "mismatch"),
        vector: failure.vector,
        output: &failure.output,
        value: failure.value.as_str(),
        expected: failure.expected.map(|value| value.as_str()),
        time: failure.time,
        cause: failure.cause.as_deref(),
        message: failure.to_string(),
    };
    keys.serialize(to)
}
