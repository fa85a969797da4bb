//! What the columns of a fault CSV hold, for the page to explain and for Python to give a type.

/// The columns that hold numbers. Others may look so, as the bits `010` or a net called `22` do.
pub(crate) const NUMBERS: &[&str] = &[
    "first",
    "escape",
    "detections",
    "cycle",
    "alarm",
    "effect",
    "wrong",
    "fit",
    "depth",
    "escape_onset",
    "doubt_onset",
];

/// Empty for a column that has no explanation yet.
pub(crate) fn meaning(title: &str) -> &'static str {
    match title {
        "first" => "the first vector or pair that detects it",
        "escape" => "the first pair in which every output alternates, and one is wrong",
        "detections" => "how many vectors detect it, counted no further than was asked",
        "cycle" => "the cycle in which the bit flips",
        "outcome" => "what became of the flip: seen at an output, unknown, latent or masked",
        "alarm" => "the first vector or pair with an alarm",
        "effect" => "the first pair in which an output or a flip-flop's next value is wrong",
        "wrong" => "the first pair in which an output is wrong, or fails to alternate",
        "proof" => "what a proof found, where the stimulus showed nothing",
        "fmeda" => "the failure rate of the FMEDA table that it adds to",
        "fit" => "its failure rate, in failures per 10⁹ hours",
        "why" => "why it was not detected",
        "where" => "the net, memory or output at which it was lost",
        "near" => "the nearest net after that which the designer has named",
        "note" => "what else the search for its test found",
        "test" => "inputs that show it at the outputs, with a space between vectors",
        "escape_vector" => "inputs on which it makes an output wrong, unflagged",
        "escape_stored" => "the stored charge that its escape needs",
        "escape_onset" => "the cycle in which it appears, to escape",
        "doubt_vector" => "inputs on which its Xs could hide an escape",
        "doubt_onset" => "the cycle in which it appears, to make those Xs",
        "depth" => "the length up to which all sequences were tried",
        "job" => "the first of the merged jobs with its best status",
        "escape_job" => "a merged job in which it escapes",
        "class_job" => "the merged job that gave it its class",
        _ => "",
    }
}
