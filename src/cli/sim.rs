//! The parts of `sim`'s report that `atpg` shares, as an `Outcome` takes them.

use std::num::NonZeroU32;
use std::path::Path;

use altsim_circuit::fault::Verdicts;
use altsim_circuit::netlist::Netlist;
use altsim_engine::sim::Failure;
use serde_json::{Map, Value, json};

use super::{Exit, Outcome};
use crate::job::{Context, NDetect, stimulus};

pub(super) fn report_failure(
    file: &Path,
    netlist: &Netlist,
    failure: &Failure,
    context: &Context,
) -> Outcome {
    let json = json!(stimulus::stopped(file, netlist, failure.clone(), context));
    Outcome {
        text: String::new(),
        json,
        exit: Exit::Fails,
    }
}

pub(super) fn add_n_detect(
    n: NonZeroU32,
    verdicts: &Verdicts,
    text: &mut String,
    json: &mut Map<String, Value>,
) {
    let n_detect = NDetect::new(n, verdicts);
    json.insert("n_detect".into(), json!(n_detect));
    *text += &n_detect.to_string();
}
