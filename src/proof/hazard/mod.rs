//! Hazards: outputs that some delays make change more than once when the inputs change.

mod glitch_tests;
#[cfg(test)]
mod tests;

pub use glitch_tests::{Finding, GlitchTest, glitch_tests};

use altsim_circuit::error::{Error, Result, quoted};
use altsim_circuit::netlist::{NetId, Netlist, Ports};
use altsim_circuit::value::Value;
use altsim_circuit::vectors::{Block, Remarks, Stimulus};
use altsim_circuit::word::simd::Simd;
use altsim_circuit::word::{Word, set_bits};
use altsim_engine::logic::Logic;

use crate::four_valued::{B4, Function};
use crate::sat::{Bit, Encoder, Limits, Past, Satisfiability};

/// The share of a time limit that goes to counting. The rest is for the causes of those listed.
const COUNTING_SHARE: f64 = 0.9;

/// What an output that can glitch should do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
pub enum Shape {
    /// It should stay 0.
    #[serde(rename = "static-0")]
    StaticZero,
    /// It should stay 1.
    #[serde(rename = "static-1")]
    StaticOne,
    /// It should change once.
    #[serde(rename = "dynamic")]
    Dynamic,
}

impl Shape {
    /// Every shape.
    pub const ALL: [Self; 3] = [Self::StaticZero, Self::StaticOne, Self::Dynamic];

    /// Its word in reports.
    pub fn name(self) -> &'static str {
        ["static-0", "static-1", "dynamic"][self as usize]
    }

    /// The lanes in which a hazard between these ends has this shape.
    fn lanes(self, ends: B4) -> u64 {
        let components = ends.components();
        [components.zero, components.one, ends.changes()][self as usize]
    }
}

/// Why an output can glitch (Eichelberger 1965).
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Cause {
    /// The order of the inputs alone can do it, so every circuit for the function has the hazard.
    Function,
    /// It takes delays inside this circuit.
    Logic,
}

impl Cause {
    /// Its word in reports.
    pub fn name(self) -> &'static str {
        ["function", "logic"][self as usize]
    }
}

#[derive(Clone, Debug)]
pub struct Hazard {
    /// The number, from 1, of the vector that the change ends at.
    pub vector: u64,
    pub from: Vec<Value>,
    pub to: Vec<Value>,
    pub output: usize,
    pub shape: Shape,
    /// The output of a gate at which the glitch starts.
    pub origin: NetId,
    /// None if a limit was reached.
    pub cause: Option<Cause>,
}

pub struct Options {
    /// Vectors go two by two. Otherwise each is a change from the one before it.
    pub pairs: bool,
    pub most_listed: usize,
    pub limits: Limits,
    pub simd: Simd,
}

#[derive(Default)]
pub struct Survey {
    pub changes: u64,
    /// Whether some input differs in at least one of them.
    pub has_edge: bool,
    /// The changes with a hazard at some output.
    pub hazardous: u64,
    /// By output and shape.
    pub counts: Vec<[u64; 3]>,
    /// The first hazards, by change and then by output.
    pub listed: Vec<Hazard>,
    pub remarks: Remarks,
    /// The time was up before the last vector, and the counts are those of the first `changes`.
    pub is_cut_short: bool,
}

/// Finds the hazards of every change in `stimulus`. Flip-flops are under scan.
pub fn survey(netlist: &Netlist, stimulus: &Stimulus, options: &Options) -> Result<Survey> {
    let (function, ports) = (Function::new(netlist)?, Ports::new(netlist, true));
    let width = ports.input_names.len();
    let mut source = stimulus.open(&ports, &vec![None; width], options.simd)?;
    let mut survey = Survey {
        counts: vec![[0; 3]; ports.output_names.len()],
        ..Survey::default()
    };
    let (mut last, mut vectors) = (vec![false; width], 0);
    let counting = options.limits.share(COUNTING_SHARE);
    while let Some(block) = source.next_block()? {
        if vectors > 1 && counting.is_expired() {
            survey.is_cut_short = true;
            break;
        }
        refuse_unknown(&block, &ports).map_err(|error| stimulus.blamed(error))?;
        let after = &block.inputs.values;
        let before: Vec<Word> = (after.iter().zip(&mut last))
            .map(|(word, last)| word.delayed(std::mem::replace(last, word.get(block.len - 1))))
            .collect();
        let mut ends_change = Word::first_lanes(block.len);
        for lane in 0..block.len {
            let number = block.number(lane);
            ends_change.set(lane, number > 1 && !(options.pairs && number % 2 == 1));
        }
        for part in 0..block.len.div_ceil(64) {
            let inputs = (before.iter().zip(after)).map(|(a, b)| B4::new(a.0[part], b.0[part]));
            let (inputs, first) = (Vec::from_iter(inputs), block.number(64 * part));
            survey.add(
                &function,
                &inputs,
                ends_change.0[part],
                first,
                options.most_listed,
            );
        }
        vectors += block.len;
    }
    if vectors < 2 || options.pairs && vectors % 2 == 1 && !survey.is_cut_short {
        let cause = format!(
            "a change takes two vectors, and vector {} is missing",
            vectors + 1
        );
        return Err(stimulus.blamed(Error::new(cause)));
    }
    survey.remarks = source.remarks();
    let logic = function.logic()?;
    for hazard in &mut survey.listed {
        hazard.cause = find_cause(&logic, hazard, &options.limits);
    }
    Ok(survey)
}

fn refuse_unknown(block: &Block, ports: &Ports) -> Result<()> {
    let firsts = (block.inputs.unknown.iter().zip(&ports.input_names))
        .filter_map(|(&lanes, name)| Some(((lanes & Word::first_lanes(block.len)).first()?, name)));
    let Some((lane, name)) = firsts.min_by_key(|&(lane, _)| lane) else {
        return Ok(());
    };
    let (name, number) = (quoted(name), block.number(lane));
    let cause = format!("hazards need inputs of 0 and 1, but {name} is X in vector {number}");
    Err(Error::new(cause).on_line(block.lines.get(lane).copied().unwrap_or(0)))
}

impl Survey {
    /// Takes in the changes in `lanes`. Lane 0 ends at the vector numbered `first`.
    fn add(&mut self, function: &Function, inputs: &[B4], lanes: u64, first: u64, most: usize) {
        let (waves, mut hazardous) = (function.waves(inputs), 0);
        for (wave, counts) in function.outputs(&waves).zip(&mut self.counts) {
            hazardous |= wave.hazards() & lanes;
            for (shape, count) in Shape::ALL.into_iter().zip(counts) {
                *count += u64::from((wave.hazards() & lanes & shape.lanes(wave.ends)).count_ones());
            }
        }
        self.has_edge |= inputs.iter().any(|input| input.changes() & lanes != 0);
        self.changes += u64::from(lanes.count_ones());
        self.hazardous += u64::from(hazardous.count_ones());
        for lane in set_bits(hazardous) {
            let is_set = |lanes: u64| lanes >> lane & 1 == 1;
            for (output, wave) in function.outputs(&waves).enumerate() {
                if self.listed.len() >= most {
                    return;
                }
                let fits = |shape: &Shape| is_set(wave.hazards() & shape.lanes(wave.ends));
                let Some(shape) = Shape::ALL.into_iter().find(fits) else {
                    continue;
                };
                let value = |lanes| Value::from(is_set(lanes));
                self.listed.push(Hazard {
                    vector: first + lane as u64,
                    from: inputs.iter().map(|input| value(input.first)).collect(),
                    to: inputs.iter().map(|input| value(input.second)).collect(),
                    output,
                    shape,
                    origin: function.origin(&waves, output, lane),
                    cause: None,
                });
            }
        }
    }
}

/// Asks whether, without any delay in the circuit, some order of the input changes takes the output
/// away from its first value and back.
fn find_cause(logic: &Logic, hazard: &Hazard, limits: &Limits) -> Option<Cause> {
    if limits.is_expired() {
        return None;
    }
    let mut encoder = Encoder::default();
    // The inputs at three moments, in order. One that has changed stays changed.
    let mut moments = [(); 3].map(|()| Vec::new());
    for (&from, &to) in hazard.from.iter().zip(&hazard.to) {
        let formula = &mut encoder.formula;
        let mut has_changed = [Bit::FALSE; 3];
        if from != to {
            let (early, later) = (formula.variable(), formula.variable());
            has_changed = [Bit::FALSE, early, formula.or([early, later])];
        }
        for (inputs, has_changed) in moments.iter_mut().zip(has_changed) {
            inputs.push(has_changed.inverted_if(from == Value::One).into());
        }
    }
    let [start, away, back] = moments.map(|inputs| {
        let frame = encoder.frame(logic, inputs, Past::UNKNOWN);
        encoder.value(frame, logic.outputs[hazard.output])
    });
    let formula = &mut encoder.formula;
    let glitch = [formula.differ(start, away), formula.agree(start, back)];
    match formula.solve(&glitch, limits) {
        Satisfiability::Unknown => None,
        Satisfiability::Sat => Some(Cause::Function),
        Satisfiability::Unsat => Some(Cause::Logic),
    }
}
