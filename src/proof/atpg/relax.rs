//! Turns into X the inputs that no detection needs.

use altsim_circuit::error::Result;
use altsim_circuit::value::Value;

use super::cover::Cover;
use super::grader::Grader;
use super::{Options, Problem, Step, complement};
use crate::sat::Limits;

/// The most variants of a step that are simulated together.
const VARIANTS: usize = 512;

struct Graders<'a, 'b, 'c> {
    steps: &'a mut Grader<'b>,
    /// Under alternation, one that takes each period as a plain vector. A stuck output flags its
    /// fault even if all inputs are X, but a tester that compares outputs would then see nothing.
    periods: Option<Grader<'c>>,
}

/// One step among its neighbours, and some of the claims on it.
struct StepContext<'a> {
    before: &'a [Step],
    after: &'a [Step],
    faults: Vec<u32>,
    /// By fault: how many steps after this one it must be detected.
    delays: Vec<usize>,
}

impl StepContext<'_> {
    /// For each variant of the step, which of the claims fail.
    fn failures(&self, graders: &mut Graders, variants: &[Step]) -> Vec<Vec<usize>> {
        let grader = &mut *graders.steps;
        let blank = vec![Value::X; variants[0].len()];
        let lead = (grader.has_memory.then_some(&blank).into_iter()).chain(self.before);
        let trial = |variant| lead.clone().chain([variant]).chain(self.after);
        let trials: Vec<&Step> = variants.iter().flat_map(trial).collect();
        let stride = trials.len() / variants.len();
        let detections = grader.detections(&trials, &self.faults);
        let periods = graders.periods.as_mut().map(|grader| {
            let pairs = trials
                .iter()
                .flat_map(|&step| [step.clone(), complement(step)]);
            let vectors: Vec<Step> = pairs.collect();
            // A row states one expected value for both periods.
            let is_stated = |pair: &[Vec<Value>]| pair[1] == complement(&pair[0]);
            let is_stated: Vec<bool> = grader.outputs(&vectors).chunks(2).map(is_stated).collect();
            (is_stated, grader.detections(&vectors, &self.faults))
        });
        let holds = |row: usize, trial: usize| {
            detections.get(row, trial)
                && periods.as_ref().is_none_or(|(is_stated, wrong)| {
                    is_stated[trial] && (wrong.get(row, 2 * trial) || wrong.get(row, 2 * trial + 1))
                })
        };
        let failures = |variant: usize| {
            let own = (variant + 1) * stride - self.after.len() - 1;
            let rows = 0..self.faults.len();
            (rows.filter(|&row| !holds(row, own + self.delays[row]))).collect()
        };
        (0..variants.len()).map(failures).collect()
    }
}

/// Held inputs keep their values. Where detections are counted, steps that differ go on doing so
/// however their Xs are filled.
pub(super) fn relax(
    problem: &Problem,
    grader: &mut Grader,
    mut cover: Cover,
    steps: &mut [Step],
    limits: &Limits,
) -> Result<()> {
    let options = problem.options;
    let plain = Options {
        alternating: false,
        ..options.clone()
    };
    let plain = (options.alternating)
        .then(|| Problem::new(problem.netlist, problem.faults.clone(), &plain))
        .transpose()?;
    let mut graders = Graders {
        steps: grader,
        periods: plain.as_ref().map(Grader::new),
    };
    for index in (0..steps.len()).rev() {
        if limits.is_expired() {
            break;
        }
        if cover.is_fixed[index] {
            continue;
        }
        let reach = usize::from(problem.has_memory);
        let context = |claims: &[u32]| {
            let claims = claims.iter().map(|&claim| &cover.claims[claim as usize]);
            let (faults, delays) = claims
                .map(|claim| (claim.fault, claim.steps.end - 1 - index))
                .unzip();
            StepContext {
                before: &steps[index.saturating_sub(reach)..index],
                after: &steps[index + 1..steps.len().min(index + 1 + reach)],
                faults,
                delays,
            }
        };
        let (needed, spare): (Vec<u32>, Vec<u32>) = (cover.live_claims(index))
            .partition(|&claim| cover.spare_without(claim, index).is_none());
        let step = steps[index].clone();
        let is_rival = |other: &&Step| options.n_detect > 1 && surely_differ(&step, other);
        let rivals: Vec<&Step> = steps.iter().filter(is_rival).collect();
        let needed = context(&needed);
        let relaxed = blank_out(step, &options.held, |variants| {
            let failures = needed.failures(&mut graders, variants);
            let is_apart = |variant| rivals.iter().all(|rival| surely_differ(variant, rival));
            (variants.iter().zip(failures))
                .map(|(variant, failed)| failed.is_empty() && is_apart(variant))
                .collect()
        });
        for row in context(&spare)
            .failures(&mut graders, std::slice::from_ref(&relaxed))
            .remove(0)
        {
            cover.give_up(spare[row]);
        }
        steps[index] = relaxed;
    }
    Ok(())
}

fn surely_differ(one: &Step, other: &Step) -> bool {
    (one.iter().zip(other)).any(|(&one, &other)| one != Value::X && one == !other)
}

/// `judge` says of each variant of the step whether it may take the step's place.
fn blank_out(
    mut step: Step,
    held: &[Option<bool>],
    mut judge: impl FnMut(&[Step]) -> Vec<bool>,
) -> Step {
    let without = |step: &Step, inputs: &[usize]| {
        let mut step = step.clone();
        inputs.iter().for_each(|&input| step[input] = Value::X);
        step
    };
    let is_free = |&input: &usize| held[input].is_none() && step[input] != Value::X;
    let free: Vec<usize> = (0..step.len()).filter(is_free).collect();
    for batch in free.chunks(VARIANTS) {
        let mut inputs = batch.to_vec();
        while !inputs.is_empty() {
            // An input that cannot go alone never will; of the others, as many go as can together.
            let alone: Vec<Step> = inputs.chunks(1).map(|one| without(&step, one)).collect();
            let mut is_fit = judge(&alone).into_iter();
            inputs.retain(|_| is_fit.next() == Some(true));
            if inputs.is_empty() {
                break;
            }
            let together = (1..=inputs.len()).map(|count| without(&step, &inputs[..count]));
            let is_fit = judge(&together.collect::<Vec<_>>());
            let count = is_fit.into_iter().take_while(|&is_fit| is_fit).count();
            step = without(&step, &inputs[..count]);
            inputs.drain(..inputs.len().min(count + 1));
        }
    }
    step
}
