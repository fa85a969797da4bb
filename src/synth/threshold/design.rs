//! The order in which the searches run, and the work that each gets.

use altsim_circuit::netlist::threshold::Threshold;
use altsim_proof::effort::Effort;
use altsim_proof::sat::Limits;

use super::exact::ExactSearch;
use super::exchange;
use super::limiting::{limiting_functions, threshold_functions};
use super::problem::{Budget, Table, ToleranceProblem, TwoLevelNetwork, all_points};
use super::separate::{ElementInput, Separation, magnitude};
use super::voting::EqualWeightSearch;

/// Up to here the complete search is expected to finish, and gets more work.
pub(super) const SMALL_INPUTS: usize = 4;

/// Steps, at any effort, for the complete search's first try,
pub(super) const FIRST_TRY: u64 = 10_000_000;
/// and for the least weights of an output element.
const LIGHTEN: u64 = 50_000_000;
/// At normal effort: for each local search with one small output, or otherwise,
pub(super) const LOCAL: [f64; 2] = [1e8, 2e9];
/// and for the complete search of a large problem, a small one, and a small one with one output.
const COMPLETE: [f64; 3] = [5e8, 1e10, 1e11];

pub(super) struct BestNetwork<T = u64> {
    pub(super) network: TwoLevelNetwork<T>,
    /// No network has fewer first-level elements.
    pub(super) fewest: usize,
}

/// The number scales its work, and is 1 at normal effort.
pub(super) type NetworkSearch<T> = fn(&ToleranceProblem<T>, f64, &Limits) -> BestNetwork<T>;

pub(super) fn design<T: Table>(
    problem: &ToleranceProblem<T>,
    effort: Effort,
    limits: &Limits,
    search: NetworkSearch<T>,
) -> BestNetwork<T> {
    let effort = match effort {
        Effort::Low => 0.01,
        Effort::Normal => 1.0,
        Effort::High => 30.0,
    };
    let mut design = search(problem, effort, limits);
    lighten(problem, &mut design.network);
    design
}

/// For up to six inputs.
pub(super) fn search(problem: &ToleranceProblem, effort: f64, limits: &Limits) -> BestNetwork {
    let budget = |steps: f64| Budget::new((steps * effort) as u64, limits);
    let limiting = |&wanted| limiting_functions(problem.inputs, wanted);
    let is_small = problem.inputs <= SMALL_INPUTS;
    let mut pool = match problem.outputs.len() > 1 && is_small {
        true => threshold_functions(problem.inputs),
        false => problem.outputs.iter().flat_map(limiting).collect(),
    };
    if problem.outputs.len() > 1 && !is_small && problem.faults.is_one_way() {
        let complements = pool.iter().map(|table| table ^ all_points(problem.inputs));
        pool.extend(complements.collect::<Vec<_>>());
    }
    let voting = (problem.outputs.len() == 1).then(|| EqualWeightSearch::new(problem, &pool));
    let mut design = match &voting {
        Some(voting) => BestNetwork {
            network: voting.network(),
            fewest: 0,
        },
        None => each_alone(problem, effort, limits, search),
    };

    let exact = ExactSearch::new(problem);
    design.close_gap(exact.as_ref(), &mut Budget::new(FIRST_TRY, limits));
    if design.is_minimal() {
        return design;
    }
    let local = LOCAL[usize::from(!is_small || voting.is_none())];
    let complete = COMPLETE[usize::from(is_small) + usize::from(is_small && voting.is_some())];
    if let Some(mut voting) = voting {
        voting.shrink(design.fewest, &mut budget(local));
        design.network = voting.network();
    }
    design.exchange(problem, &pool, &mut budget(local));
    design.close_gap(exact.as_ref(), &mut budget(complete));
    design.undercut(exact.as_ref(), &mut budget(complete / 4.0));
    design
}

/// The outputs' own networks side by side, sharing the elements that they have in common.
pub(super) fn each_alone<T: Table>(
    problem: &ToleranceProblem<T>,
    effort: f64,
    limits: &Limits,
    search: NetworkSearch<T>,
) -> BestNetwork<T> {
    let direct = problem.direct_pins();
    let (mut elements, mut outputs, mut fewest) = (Vec::new(), Vec::new(), 0);
    for &wanted in &problem.outputs {
        let alone = ToleranceProblem {
            outputs: vec![wanted],
            ..*problem
        };
        let own = search(&alone, effort / problem.outputs.len() as f64, limits);
        let Threshold { weights, at_least } = &own.network.outputs[0];
        let mut shared = [&weights[..direct], &vec![0; elements.len()]].concat();
        for (&table, &weight) in own.network.elements.iter().zip(&weights[direct..]) {
            let is_free = |&at: &usize| elements[at] == table && shared[direct + at] == 0;
            match (0..elements.len()).find(is_free) {
                Some(at) => shared[direct + at] = weight,
                None => {
                    elements.push(table);
                    shared.push(weight);
                }
            }
        }
        outputs.push(Threshold {
            weights: shared,
            at_least: *at_least,
        });
        fewest = own.fewest.max(fewest);
    }
    for output in &mut outputs {
        output.weights.resize(direct + elements.len(), 0);
    }
    BestNetwork {
        network: TwoLevelNetwork { elements, outputs },
        fewest,
    }
}

impl<T: Table> BestNetwork<T> {
    pub(super) fn exchange(
        &mut self,
        problem: &ToleranceProblem<T>,
        pool: &[T],
        budget: &mut Budget,
    ) {
        // However the exchanges end, they leave a valid network.
        let _ = exchange::shrink(problem, &mut self.network, pool, self.fewest, budget);
    }

    pub(super) fn is_minimal(&self) -> bool {
        self.network.elements.len() == self.fewest
    }
}

impl BestNetwork {
    /// Asks for one element fewer, again and again. With room to spare, a network may be found long
    /// before smaller sizes are ruled out.
    fn undercut(&mut self, exact: Option<&ExactSearch>, budget: &mut Budget) {
        while let Some(exact) = exact.filter(|_| self.network.elements.len() > self.fewest + 1) {
            match exact.find(self.network.elements.len() - 1, budget) {
                Ok(Some(network)) => self.network = network,
                Ok(None) => self.fewest = self.network.elements.len(),
                Err(_) => return,
            }
        }
    }

    /// Raises the bound until a network meets it, or the budget is spent.
    fn close_gap(&mut self, exact: Option<&ExactSearch>, budget: &mut Budget) {
        while let Some(exact) = exact.filter(|_| !self.is_minimal()) {
            match exact.find(self.fewest, budget) {
                Ok(Some(network)) => self.network = network,
                Ok(None) => self.fewest += 1,
                Err(_) => return,
            }
            let found = self.network.elements.len();
            assert!(found >= self.fewest, "a network beats the lower bound");
        }
    }
}

/// Gives the output elements small weights, and drops the elements that none then reads.
fn lighten<T: Table>(problem: &ToleranceProblem<T>, network: &mut TwoLevelNetwork<T>) {
    let direct = problem.direct_pins();
    for (output, element) in network.outputs.iter_mut().enumerate() {
        let read = (direct..element.weights.len()).filter(|&pin| element.weights[pin] != 0);
        let read: Vec<usize> = read.collect();
        let pins = read.iter().map(|&pin| ElementInput {
            table: network.elements[pin - direct],
            is_negative: Some(element.weights[pin] < 0),
        });
        let separation = Separation::of_output(problem, output, &pins.collect::<Vec<_>>());
        let Ok(found) = separation.lightest(&mut Budget::new(LIGHTEN, &Limits::default())) else {
            continue;
        };
        let lighter = found.expect("the element has weights").weights;
        if magnitude(&lighter) <= magnitude(element) {
            element.at_least = lighter.at_least;
            for (pin, weight) in (0..direct).chain(read).zip(lighter.weights) {
                element.weights[pin] = weight;
            }
        }
    }
    for place in (0..network.elements.len()).rev() {
        if (network.outputs.iter()).all(|element| element.weights[direct + place] == 0) {
            network.elements.remove(place);
            for element in &mut network.outputs {
                element.weights.remove(direct + place);
            }
        }
    }
}
