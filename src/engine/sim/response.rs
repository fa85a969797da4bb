//! What the fault-free circuit answers, and the checks on it.

use std::collections::BTreeMap;

use altsim_circuit::error::{counted, listed, quoted};
use altsim_circuit::netlist::Ports;
use altsim_circuit::support::time::Time;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::{Block, Columns};
use altsim_circuit::word::Word;

/// Something that a fault-free output should not do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Anomaly {
    Unknown,
    Floats,
    Fights,
    /// It is known and the same in both periods of a pair.
    FailsToAlternate,
    /// An alarm is raised. It is noted under the alarm's position, not an output's.
    FalseAlarm,
}

/// The fault-free circuit's answer to one block.
pub struct Response {
    /// Under alternation, those of the first period.
    pub outputs: Columns,
    /// Whether a data output was known at some vector.
    pub(super) has_known_data: bool,
    /// Each output's anomalies, with the vectors at which they show.
    anomalies: Vec<(usize, Anomaly, Word)>,
}

impl Response {
    pub fn new(outputs: usize) -> Self {
        Self {
            outputs: Columns::zeros(outputs),
            has_known_data: false,
            anomalies: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn note(&mut self, output: usize, anomaly: Anomaly, vectors: Word) {
        if vectors.any() {
            self.anomalies.push((output, anomaly, vectors));
        }
    }

    pub(super) fn ignore(&mut self, anomaly: Anomaly) {
        self.anomalies.retain(|&(_, noted, _)| noted != anomaly);
    }

    /// The pairs in which some output fails to alternate, each with that output.
    pub(crate) fn level_pairs(&self) -> impl Iterator<Item = (usize, Word)> {
        let level = self
            .anomalies
            .iter()
            .filter(|&&(_, anomaly, _)| anomaly == Anomaly::FailsToAlternate);
        level.map(|&(output, _, pairs)| (output, pairs))
    }
}

/// Why the fault-free circuit makes the run meaningless.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// The vector or pair, counted from 1.
    pub vector: u64,
    /// Its line in the vector file.
    pub line: Option<u64>,
    /// Its time, if that file is a waveform.
    pub time: Option<Time>,
    /// The likeliest reason why a waveform differs, in words.
    pub cause: Option<String>,
    /// Its input values.
    pub inputs: Vec<Value>,
    /// The output's name.
    pub output: String,
    /// The output's value.
    pub value: Value,
    /// What the vector file expected instead; none if the output failed to alternate.
    pub expected: Option<Value>,
}

impl std::fmt::Display for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { vector, value, .. } = self;
        let inputs = quoted(
            &self
                .inputs
                .iter()
                .map(|value| value.as_str())
                .collect::<String>(),
        );
        write!(f, "fault-free output {} ", quoted(&self.output))?;
        match self.expected {
            Some(expected) => write!(
                f,
                "is {value} at vector {vector} ({inputs}), but {expected} is expected"
            ),
            None => write!(
                f,
                "does not alternate at vector {vector} ({inputs}): it is {value} in both periods"
            ),
        }?;
        (self.time.iter()).try_for_each(|time| write!(f, " at time {time}"))
    }
}

/// Checks the good machine's responses, in order, and collects the warnings about them.
#[derive(Default)]
pub(crate) struct ResponseChecker {
    pub vectors: u64,
    pub(super) has_known_data: bool,
    /// By anomaly and output: the first vector, and how many.
    anomalies: BTreeMap<(Anomaly, usize), (u64, u64)>,
}

impl ResponseChecker {
    /// Returns the block's first failure, if it has one.
    pub fn add(&mut self, ports: &Ports, block: &Block, response: &Response) -> Option<Failure> {
        self.vectors += block.len as u64;
        self.has_known_data |= response.has_known_data;
        for &(output, anomaly, vectors) in &response.anomalies {
            let first = block.number(vectors.first().unwrap_or(0));
            self.anomalies
                .entry((anomaly, output))
                .or_insert((first, 0))
                .1 += u64::from(vectors.count());
        }
        let in_use = Word::first_lanes(block.len);
        let mismatches = block.expected.iter().flat_map(|expected| {
            (0..expected.len()).filter_map(move |output| {
                let (wanted, found) = (expected.get(output), response.outputs.get(output));
                let mut wrong = wanted.differs(found) & !wanted.unknown & in_use;
                // The simulator that made a waveform may start at 0, and is less pessimistic.
                if block.samples.is_some() {
                    wrong &= !found.unknown;
                }
                let lane = wrong.first()?;
                Some((lane, output, Some(wanted.get(lane))))
            })
        });
        let level = response
            .level_pairs()
            .filter_map(|(output, pairs)| Some((pairs.first()?, output, None)));
        let (lane, output, expected) = mismatches.chain(level).min()?;
        Some(Failure {
            vector: block.number(lane),
            line: block.lines.get(lane).copied(),
            time: (block.samples.as_ref()).map(|samples| samples.times[lane]),
            cause: None,
            inputs: block.inputs.row(lane),
            output: ports.output_names[output].clone(),
            value: response.outputs.get(output).get(lane),
            expected,
        })
    }

    /// The first vector at which the good machine raised an alarm.
    pub(super) fn false_alarm(&self, alarm: usize) -> Option<u64> {
        (self.anomalies.get(&(Anomaly::FalseAlarm, alarm))).map(|&(first, _)| first)
    }

    /// Whether no output was ever known.
    pub fn is_blind(&self, ports: &Ports) -> bool {
        let unknown = |output| self.anomalies.get(&(Anomaly::Unknown, output));
        (0..ports.output_names.len())
            .all(|output| unknown(output).is_some_and(|&(_, count)| count == self.vectors))
    }

    pub fn warnings(&self, ports: &Ports) -> Vec<String> {
        const SHOWN: usize = 3;
        let mut warnings = Vec::new();
        if ports.output_names.is_empty() {
            warnings.push("the netlist has no outputs".to_owned());
        } else if self.is_blind(ports) {
            let warning = "every fault-free output is always X (of a pair, in at least one period)";
            warnings.push(format!("{warning}, so the coverage means nothing"));
        }
        for (anomaly, one, several) in [
            (Anomaly::Unknown, "is X", "are X"),
            (Anomaly::Floats, "floats", "float"),
            (Anomaly::Fights, "fights", "fight"),
        ] {
            // Outputs that go together, as all do until a reset, share a warning.
            let mut groups: BTreeMap<(u64, u64), Vec<&str>> = BTreeMap::new();
            for (&(_, output), &when) in self.anomalies.range((anomaly, 0)..=(anomaly, usize::MAX))
            {
                groups
                    .entry(when)
                    .or_default()
                    .push(&ports.output_names[output]);
            }
            let mut groups = groups.into_iter();
            for ((first, count), names) in groups.by_ref().take(SHOWN) {
                let subject = match names[..] {
                    [name] => format!("output {} {one}", quoted(name)),
                    _ => format!("outputs {} {several}", listed(names)),
                };
                let all = counted(self.vectors, "vector");
                warnings.push(format!(
                    "fault-free {subject} at {count} of {all}, first at vector {first}"
                ));
            }
            let more: usize = groups.map(|(_, names)| names.len()).sum();
            if let (1.., Some(last)) = (more, warnings.last_mut()) {
                *last += &format!("; likewise {}", counted(more, "more output"));
            }
        }
        warnings
    }
}
