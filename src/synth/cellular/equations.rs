//! Difference equations: each output as a function of a window of past signals (Hu, section 2.5).
//!
//! Time is the table's, where an output belongs to the present state. Hu's Z at t is the output
//! after input t, so it is z(t+1) here, and his feedback at t-1 is F(t).

use std::collections::BTreeSet;

use altsim_circuit::error::{Error, Result};
use altsim_circuit::netlist::bdd::{Bdd, BddFunction};
use altsim_circuit::netlist::primes::Product;
use altsim_circuit::value::Value;
use fastrand::Rng;

use super::cover::{self, OffAndOnSets};
use super::feedback::Finite;
use super::flow::{FlowEdge, FlowTable};

/// A signal's past is held in one word.
pub(super) const MOST_STEPS: usize = 63;
const MOST_TERMS: usize = 20_000;
const MOST_DIAGRAM_STEPS: usize = 2_000_000;
const HISTORIES_TRIED: usize = 32;

/// A signal, `lag` cycles ago. The signals are the inputs, the feedback line and the start pulse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Variable {
    pub(super) lag: usize,
    pub(super) signal: usize,
}

/// A product of variables with these values, the newest first.
pub(crate) type Term = Vec<(Variable, bool)>;

/// The value that `term` needs of `variable`, if it reads it.
pub(super) fn literal(term: &[(Variable, bool)], variable: Variable) -> Option<bool> {
    let found = term.iter().find(|(own, _)| *own == variable);
    found.map(|&(_, value)| value)
}

pub struct Equation {
    pub output: String,
    /// If the equation gives the output of the next cycle: its value in the first.
    pub(super) register: Option<bool>,
    pub terms: Vec<Term>,
    /// How many terms Hu's method gives, without minimizing.
    pub(super) unminimized: f64,
}

impl Equation {
    pub fn left_side(&self) -> String {
        let time = self.register.map_or("t", |_| "t+1");
        format!("{}({time})", self.output)
    }

    pub fn variables(&self) -> BTreeSet<Variable> {
        let literals = self.terms.iter().flatten();
        literals.map(|&(variable, _)| variable).collect()
    }
}

pub struct Equations {
    /// One for each output of the flow table.
    pub all: Vec<Equation>,
    pub(super) signals: Vec<String>,
    /// By signal: the past that stands for the reset state. Bit `n` is `n + 1` cycles before the first.
    pub(super) history: Vec<u64>,
    /// Whether no past does, so that a pulse just before the first cycle must mark it.
    pub has_start: bool,
    /// The output that is fed back.
    pub(super) feedback: Option<usize>,
}

impl Equations {
    /// Derives them on decision diagrams. If `alike`, all outputs come from flip-flops or none does.
    pub fn new(finite: &Finite, alike: bool) -> Result<Self> {
        if finite.steps > MOST_STEPS {
            return Err(Error::new(format!(
                "the equations would reach {} cycles back, and the limit is {MOST_STEPS}",
                finite.steps
            )));
        }
        let mut deriver = Deriver {
            bdd: Bdd::new(MOST_DIAGRAM_STEPS),
            flow: &finite.flow,
            steps: finite.steps,
            registered: finite.flow.registered(alike),
            has_start: false,
        };
        deriver.equations().ok_or_else(|| {
            Error::new(format!(
                "with memory {} the equations have {} variables, and need more than {} terms or {} steps to derive",
                finite.memory(),
                (finite.flow.width() + usize::from(finite.flow.feedback.is_some())) * finite.steps,
                MOST_TERMS,
                MOST_DIAGRAM_STEPS
            ))
        })
    }

    pub(super) fn feedback_signal(&self) -> usize {
        self.signals.len() - 2
    }

    pub fn name(&self, Variable { lag, signal }: Variable) -> String {
        match lag {
            0 => format!("{}(t)", self.signals[signal]),
            _ => format!("{}(t-{lag})", self.signals[signal]),
        }
    }

    pub(super) fn literal_text(&self, variable: Variable, value: bool) -> String {
        self.name(variable) + if value { "" } else { "'" }
    }

    /// The terms of a line of cells that computes the equation `job`. A spare line has none.
    pub(super) fn terms_of(&self, job: Option<usize>) -> &[Term] {
        job.map_or(&[], |job| &self.all[job].terms)
    }

    /// What that line is said to carry.
    pub(super) fn label_of(&self, job: Option<usize>) -> String {
        job.map_or("spare".into(), |job| self.all[job].left_side())
    }

    pub fn text(&self, equation: &Equation) -> String {
        let product = |term: &Term| {
            let literal =
                |&(variable, value): &(Variable, bool)| self.literal_text(variable, value);
            let literals: Vec<String> = term.iter().map(literal).collect();
            if term.is_empty() {
                "1".into()
            } else {
                literals.join(" ")
            }
        };
        let terms: Vec<String> = equation.terms.iter().map(product).collect();
        let sum = if terms.is_empty() {
            "0".into()
        } else {
            terms.join(" + ")
        };
        format!("{} = {sum}", equation.left_side())
    }

    /// Every variable that equations like these could read with a window of `steps`.
    pub(super) fn window(&self, steps: usize) -> Vec<Variable> {
        let is_registered = |output: usize| self.all[output].register.is_some();
        let extra = usize::from(!(0..self.all.len()).all(is_registered));
        let feedback = self.feedback.map(is_registered);
        window(
            self.feedback_signal(),
            steps + extra,
            feedback,
            self.has_start,
        )
    }
}

/// The variables at so many `lags`, the newest first. `feedback` says whether that line comes from
/// a flip-flop, and so can be read in the same cycle.
fn window(inputs: usize, lags: usize, feedback: Option<bool>, has_start: bool) -> Vec<Variable> {
    let at = |lag| (0..inputs + 2).map(move |signal| Variable { lag, signal });
    let exists = |&Variable { lag, signal }: &Variable| match signal.checked_sub(inputs) {
        None => true,
        Some(0) => feedback.is_some_and(|is_registered| is_registered || lag > 0),
        Some(_) => has_start && lag > 0,
    };
    (0..lags).flat_map(at).filter(exists).collect()
}

/// By state: the windows that end there.
type Windows = Vec<BddFunction>;

/// A window is `steps` long. It begins at lag 0 where it tells the next state, for a registered
/// output, and at lag 1 where it tells the present one. `None` means that a limit was reached.
struct Deriver<'a> {
    bdd: Bdd,
    flow: &'a FlowTable,
    steps: usize,
    registered: Vec<Option<Vec<Value>>>,
    has_start: bool,
}

impl Deriver<'_> {
    fn stride(&self) -> usize {
        self.flow.width() + 2
    }

    fn pin(&self, variable: Variable) -> usize {
        variable.lag * self.stride() + variable.signal
    }

    fn variable(&self, pin: usize) -> Variable {
        let (lag, signal) = (pin / self.stride(), pin % self.stride());
        Variable { lag, signal }
    }

    fn variables(&self, lags: usize) -> Vec<Variable> {
        let feedback = (self.flow.feedback).map(|output| self.registered[output].is_some());
        window(self.flow.width(), lags, feedback, self.has_start)
    }

    /// The signals at `lag` if `edge` was taken then.
    fn guard(&mut self, edge: &FlowEdge, lag: usize) -> Option<BddFunction> {
        let (flow, first) = (self.flow, lag * self.stride());
        let is_readable = |output: usize| lag > 0 || self.registered[output].is_some();
        let feedback = (flow.fed_back(edge)).filter(|_| flow.feedback.is_some_and(is_readable));
        let literals = (edge.cube.literals(flow.width()))
            .chain(feedback.map(|value| (flow.width(), value)))
            .chain((self.has_start && lag > 0).then_some((flow.width() + 1, false)));
        cover::product(&mut self.bdd, literals.map(|(at, bit)| (first + at, bit)))
    }

    /// Lengthens `windows` by the moves at `lags`.
    fn advance(&mut self, mut windows: Windows, lags: std::ops::Range<usize>) -> Option<Windows> {
        for lag in lags.rev() {
            let mut later = vec![BddFunction::ZERO; windows.len()];
            let states = self.flow.edges.iter().zip(windows);
            for (edges, before) in states.filter(|&(_, before)| before != BddFunction::ZERO) {
                for (edge, next) in edges.iter().filter_map(|edge| Some((edge, edge.next?))) {
                    let guard = self.guard(edge, lag)?;
                    let path = self.bdd.and(guard, before)?;
                    later[next] = self.bdd.or(later[next], path)?;
                }
            }
            windows = later;
        }
        Some(windows)
    }

    /// The windows of any run of the table, by their first lag; empty where no output needs them.
    fn ordinary(&mut self) -> Option<[Windows; 2]> {
        let mut both = [Vec::new(), Vec::new()];
        for (first, windows) in both.iter_mut().enumerate() {
            if (self.registered.iter()).any(|values| usize::from(values.is_none()) == first) {
                let any = vec![BddFunction::ONE; self.flow.states.len()];
                *windows = self.advance(any, first..first + self.steps)?;
            }
        }
        Some(both)
    }

    /// Adds the windows of the first cycles, which still hold part of a made-up `history`.
    fn with_history(&mut self, mut both: [Windows; 2], history: &[u64]) -> Option<[Windows; 2]> {
        for (first, windows) in both.iter_mut().enumerate() {
            if windows.is_empty() {
                continue;
            }
            for moves in 1 - first..self.steps {
                let past = self.variables(first + self.steps).into_iter();
                let past = past.filter_map(|variable| {
                    let age = variable.lag.checked_sub(first + moves)?;
                    Some((self.pin(variable), history[variable.signal] >> age & 1 == 1))
                });
                let past: Vec<_> = past.collect();
                let mut early = vec![BddFunction::ZERO; windows.len()];
                early[self.flow.reset] = cover::product(&mut self.bdd, past)?;
                let early = self.advance(early, first..first + moves)?;
                for (all, more) in windows.iter_mut().zip(early) {
                    *all = self.bdd.or(*all, more)?;
                }
            }
        }
        Some(both)
    }

    fn demand(&mut self, output: usize, windows: &[Windows; 2]) -> Option<OffAndOnSets> {
        let mut demand = [BddFunction::ZERO; 2];
        for (state, edges) in self.flow.edges.iter().enumerate() {
            let mut cases = Vec::new();
            match &self.registered[output] {
                Some(values) => cases.push((values[state], windows[0][state])),
                None => {
                    for edge in edges.iter().filter(|edge| edge.outputs[output] != Value::X) {
                        let guard = self.guard(edge, 0)?;
                        let case = self.bdd.and(guard, windows[1][state])?;
                        cases.push((edge.outputs[output], case));
                    }
                }
            }
            for (value, case) in cases {
                if let Some(value) = value.known().map(usize::from) {
                    demand[value] = self.bdd.or(demand[value], case)?;
                }
            }
        }
        Some(demand)
    }

    fn is_consistent(&mut self, windows: &[Windows; 2]) -> Option<bool> {
        for output in 0..self.registered.len() {
            let demand = self.demand(output, windows)?;
            if !cover::is_consistent(&mut self.bdd, demand)? {
                return Some(false);
            }
        }
        Some(true)
    }

    /// A past for the reset state, and all windows that can then occur. It is a true past if there
    /// is one, else a made-up one that no run contradicts, else the start pulse.
    fn begin(&mut self) -> Option<(Vec<u64>, [Windows; 2])> {
        let (ordinary, mut history) = (self.ordinary()?, vec![0; self.stride()]);
        let first = usize::from(ordinary[0].is_empty());
        let resets = ordinary[first].get(self.flow.reset);
        if let Some(high) = cover::some_point(&mut self.bdd, *resets.unwrap_or(&BddFunction::ONE)) {
            for Variable { lag, signal } in high.into_iter().map(|pin| self.variable(pin)) {
                history[signal] |= 1 << (lag - first);
            }
            return Some((history, ordinary));
        }
        let (mut random, start) = (Rng::with_seed(1), self.stride() - 1);
        for _ in 0..HISTORIES_TRIED {
            let windows = self.with_history(ordinary.clone(), &history)?;
            if self.is_consistent(&windows)? {
                return Some((history, windows));
            }
            history[..start].fill_with(|| random.u64(..));
        }
        history.fill(0);
        (history[start], self.has_start) = (1, true);
        let ordinary = self.ordinary()?;
        let windows = self.with_history(ordinary, &history)?;
        Some((history, windows))
    }

    fn equation(&mut self, output: usize, windows: &[Windows; 2], room: usize) -> Option<Equation> {
        let mut demand = self.demand(output, windows)?;
        let register = self.registered[output].as_ref();
        let register = register.map(|values| values[self.flow.reset] == Value::One);
        let variables = self.variables(self.steps + usize::from(register.is_none()));
        let steps = variables.chunk_by(|a, b| a.lag == b.lag);
        let pins: Vec<(usize, bool)> = (steps.flat_map(|step| step.iter().enumerate()))
            .map(|(index, &variable)| (self.pin(variable), index == 0))
            .collect();
        let unminimized = cover::branches(&mut self.bdd, demand, &pins, &mut Default::default());
        // Each variable dropped halves a tree, and the oldest cost the most flip-flops.
        for &(pin, _) in pins.iter().rev() {
            let without = cover::ignoring(&mut self.bdd, demand, pin)?;
            if cover::is_consistent(&mut self.bdd, without)? {
                demand = without;
            }
        }
        let products = cover::sum_of_products(&mut self.bdd, demand, room)?;
        let term = |product: Product| {
            let literals = product.into_iter();
            (literals.map(|(pin, value)| (self.variable(pin), value))).collect()
        };
        Some(Equation {
            output: self.flow.outputs[output].clone(),
            register,
            terms: products.into_iter().map(term).collect(),
            unminimized,
        })
    }

    fn equations(&mut self) -> Option<Equations> {
        let (history, windows) = self.begin()?;
        let (flow, mut all, mut room) = (self.flow, Vec::new(), MOST_TERMS);
        for output in 0..flow.outputs.len() {
            let equation = self.equation(output, &windows, room)?;
            room -= equation.terms.len();
            all.push(equation);
        }
        let feedback = (flow.feedback).map_or(flow.unused_name("F"), |at| flow.outputs[at].clone());
        let added = [feedback, flow.unused_name("start")];
        Some(Equations {
            all,
            signals: flow.inputs.iter().cloned().chain(added).collect(),
            history,
            has_start: self.has_start,
            feedback: flow.feedback,
        })
    }
}
