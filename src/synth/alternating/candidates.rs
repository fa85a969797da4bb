//! The circuits that each method gives, without redundant lines.

use altsim_circuit::error::Result;
use altsim_circuit::value::Value;
use altsim_engine::logic::Lit;
use altsim_proof::check;
use altsim_proof::sat::ProofResult;

use super::algebra::{RewriteSearch, factored, flattened, without_majorities};
use super::basis::MappingTarget;
use super::graph::RewriteGraph;
use super::pruning::Pruner;
use super::tables::{self, Tables, covers, small_tables};
use super::{Method, Options, levels, modules, selectors};
use crate::Specification;
use crate::built::in_pairs;

/// In a small self-dual circuit, this many inputs are tried as the clock.
const MOST_PIVOTS: usize = 4;
const MOST_GATES_AS_DRAWN: usize = 10;
/// Among modules a removal need not shrink the network, so the passes are bounded.
const MOST_PASSES: usize = 100;

/// A mapped graph that computes the self-dual function.
#[derive(Clone)]
pub(super) struct Candidate {
    pub(super) method: Method,
    pub(super) mapped: RewriteGraph,
    /// Vectors that test its hard faults.
    pub(super) tests: Vec<Vec<Value>>,
}

/// What to compute while `clock` is 0. The graph does not read the clock.
struct Half {
    graph: RewriteGraph,
    clock: Lit,
    /// The outputs that are self-dual as they are.
    alternating: Vec<usize>,
}

/// The forms of the function that the methods start from.
pub(super) struct StartingForms {
    /// Whether the period clock is added, as the last input.
    pub(super) has_clock: bool,
    halves: Vec<Half>,
    /// The user's circuit, if it alternates.
    drawn: Option<RewriteGraph>,
    /// The self-dual function without don't-cares, if it is small.
    tables: Option<Tables>,
}

impl StartingForms {
    pub(super) fn new(specification: &Specification, options: &Options) -> Result<Self> {
        let (netlist, limits) = (&specification.netlist, &options.limits);
        let wanted = small_tables(specification)?;
        let verdicts = check::self_duality(netlist, &in_pairs(netlist, limits))?;
        let alternating = (0..verdicts.len()).filter(|&at| verdicts[at] == ProofResult::Proved);
        let alternating: Vec<usize> = alternating.collect();
        let drawn = RewriteGraph::of(netlist)?;
        let mut forms = Self {
            has_clock: false,
            halves: Vec::new(),
            drawn: None,
            tables: None,
        };
        if let Some(half) = wanted.as_ref().and_then(tables::self_dual) {
            forms.add_self_dual_cover(half);
        }
        let plain = Pruner::irredundant(&drawn.merged(), limits).merged();
        if alternating.len() == verdicts.len() {
            forms.add_cofactors(&plain);
            forms.drawn = Some(drawn);
        } else if forms.halves.is_empty() {
            forms.has_clock = true;
            forms.add_clocked(&plain, alternating);
            for (cover, filled) in wanted.iter().flat_map(covers) {
                forms.add_clocked(&Pruner::irredundant(&cover, limits), Vec::new());
                forms.tables.get_or_insert_with(|| tables::clocked(&filled));
            }
            // Redundant gates can be what makes a majority, as in Example 7.3.
            if drawn.nodes().len() <= MOST_GATES_AS_DRAWN {
                forms.add_clocked(&drawn, Vec::new());
            }
        }
        Ok(forms)
    }

    fn add_clocked(&mut self, plain: &RewriteGraph, alternating: Vec<usize>) {
        self.halves.push(Half {
            graph: RewriteGraph::built(plain.inputs + 1, |graph| {
                graph.append(plain, &plain.input_lits())
            }),
            clock: Lit::input(plain.inputs),
            alternating,
        });
    }

    /// In a self-dual function any input can serve as the clock.
    fn add_cofactors(&mut self, whole: &RewriteGraph) {
        let (uses, mut pivots) = (whole.uses(), whole.input_lits());
        pivots.sort_by_key(|lit| std::cmp::Reverse(uses[lit.node()].iter().sum::<usize>()));
        pivots.truncate(if RewriteSearch::applies(whole) {
            MOST_PIVOTS
        } else {
            1
        });
        for clock in pivots {
            let held = |lit| if lit == clock { Lit::ZERO } else { lit };
            let inputs: Vec<Lit> = whole.input_lits().into_iter().map(held).collect();
            self.halves.push(Half {
                graph: RewriteGraph::built(whole.inputs, |graph| graph.append(whole, &inputs)),
                clock,
                alternating: Vec::new(),
            });
        }
    }

    /// Covers the half in which the first input is 0. No prime implicant then reads that input.
    fn add_self_dual_cover(&mut self, mut tables: Tables) {
        let middle = tables[0].len() / 2;
        tables
            .iter_mut()
            .for_each(|table| table[middle..].fill(Value::X));
        for (graph, mut filled) in covers(&tables) {
            filled
                .iter_mut()
                .for_each(|table| table[middle..].fill(Value::X));
            self.tables = self.tables.take().or_else(|| tables::self_dual(&filled));
            self.halves.push(Half {
                graph,
                clock: Lit::input(0),
                alternating: Vec::new(),
            });
        }
    }

    /// A candidate by each method that applies and is wanted. There may be none if one was named.
    pub(super) fn candidates(&self, target: &MappingTarget, options: &Options) -> Vec<Candidate> {
        let wants = |method| options.method.is_none_or(|only| only == method);
        let mut all = Vec::new();
        let candidate = |method, graph: &RewriteGraph| {
            let (mapped, tests) = finished_with_tests(graph, target, options);
            Candidate {
                method,
                mapped,
                tests,
            }
        };
        // Once the time is up nothing can be proved, and any one candidate will do.
        let is_late = |all: &[Candidate]| {
            options.limits.is_expired() && all.iter().any(|found| wants(found.method))
        };
        if target.basis.is_module() {
            if wants(Method::Modules) {
                all.push(candidate(Method::Modules, &self.modules(target, options)));
            }
            return all;
        }
        // The algebra starts from what the other methods give.
        let needs = |method| wants(method) || wants(Method::Algebra);
        if let Some(drawn) = self.drawn.as_ref().filter(|_| needs(Method::Repair)) {
            let forms = [drawn.clone(), drawn.dual()].map(|graph| without_majorities(&graph));
            all.push(candidate(Method::Repair, &cheapest(forms, target)));
        }
        if needs(Method::TwoLevel)
            && !is_late(&all)
            && let Some((cover, _)) = self.tables.as_ref().and_then(tables::sum_of_products)
        {
            all.push(candidate(Method::TwoLevel, &cover));
        }
        if needs(Method::DualCopy) && !is_late(&all) {
            all.push(candidate(
                Method::DualCopy,
                &self.dual_copy(target, options),
            ));
        }
        if wants(Method::Modules) && !is_late(&all) {
            let graph = without_majorities(&self.modules(target, &options.without_search()));
            let gates = target.map(&graph).size().0;
            if all.iter().all(|other| gates < other.mapped.size().0) {
                all.push(candidate(Method::Modules, &graph));
            }
        }
        if wants(Method::Algebra) && !is_late(&all) {
            all.extend(algebra(&all, target, options));
        }
        all.retain(|candidate| wants(candidate.method));
        all
    }

    /// The smallest graph that has a half for the first period and its dual for the second.
    fn dual_copy(&self, target: &MappingTarget, options: &Options) -> RewriteGraph {
        let doubled = |half: &Half, plain: RewriteGraph| {
            selectors::doubled(&plain, half.clock, &half.alternating, &options.limits)
        };
        let mut forms = Vec::new();
        for half in &self.halves {
            let mut plain = flattened(&without_majorities(&half.graph));
            if RewriteSearch::applies(&plain) && plain.inputs > 6 {
                plain = RewriteSearch::new(&size_with_inverters, options).improved(&plain);
            }
            for whole in [factored(&plain).merged(), plain].map(|plain| doubled(half, plain)) {
                if options.limits.is_expired() {
                    return flattened(&whole);
                }
                forms.extend([whole.dual(), whole]);
            }
        }
        cheapest(forms, target)
    }

    /// The smallest graph of majority gates that any half gives.
    fn modules(&self, target: &MappingTarget, options: &Options) -> RewriteGraph {
        let search = RewriteSearch::new(&|graph| (modules::count(graph), 0), options);
        let mut forms = Vec::new();
        for half in &self.halves {
            let mut plains = vec![factored(&flattened(&half.graph)).merged()];
            if RewriteSearch::applies(&plains[0]) {
                plains.push(search.improved(&without_majorities(&plains[0])));
            }
            for plain in plains.iter().chain([&half.graph]) {
                forms.push(modules::converted(plain, half.clock, &options.limits));
                if options.limits.is_expired() {
                    return forms.swap_remove(0);
                }
            }
        }
        let size = |graph: &RewriteGraph| match target.basis.is_module() {
            true => target.map(graph).size(),
            false => graph.size(),
        };
        forms.into_iter().min_by_key(size).expect("there is a half")
    }
}

/// Gates, with an inverter for each that NAND gates would read uninverted, and then pins.
fn size_with_inverters(graph: &RewriteGraph) -> (usize, usize) {
    let (uses, (gates, pins)) = (graph.uses(), graph.size());
    let inverters = uses[graph.nodes()].iter().filter(|uses| uses[0] > 0);
    (gates + inverters.count(), pins)
}

fn cheapest(forms: impl IntoIterator<Item = RewriteGraph>, target: &MappingTarget) -> RewriteGraph {
    let forms = forms.into_iter().map(|graph| flattened(&graph));
    forms
        .min_by_key(|graph| target.map(graph).size())
        .expect("there is a form")
}

/// The best that the labelled algebra makes of `others`.
fn algebra(others: &[Candidate], target: &MappingTarget, options: &Options) -> Option<Candidate> {
    let cost = |graph: &RewriteGraph| target.map(graph).size();
    let mut search = RewriteSearch::new(&cost, options);
    search.is_allowed = &levels::is_labelled;
    let small = others.iter().map(|other| other.mapped.tidy());
    if let Some(wires) = small.clone().find(|graph| graph.nodes().is_empty()) {
        return Some(Candidate {
            method: Method::Algebra,
            mapped: target.map(&wires),
            tests: Vec::new(),
        });
    }
    let small = small.filter(|graph| {
        RewriteSearch::applies(graph) && graph.outputs.len() <= levels::MOST_OUTPUTS
    });
    let starts = small.map(|graph| levels::labelled(&graph));
    let starts = starts.flat_map(|graph| [factored(&graph).dual(), graph]);
    let results = starts.map(|start| finished(&search.improved(&start), target, options));
    Some(Candidate {
        method: Method::Algebra,
        mapped: results.min_by_key(RewriteGraph::size)?,
        tests: Vec::new(),
    })
}

/// Maps `graph`, and removes redundant lines until the mapped gates have none.
pub(super) fn finished(
    graph: &RewriteGraph,
    target: &MappingTarget,
    options: &Options,
) -> RewriteGraph {
    finished_with_tests(graph, target, options).0
}

/// Also returns the tests that took the solver, so that the final proof need not find them again.
pub(super) fn finished_with_tests(
    graph: &RewriteGraph,
    target: &MappingTarget,
    options: &Options,
) -> (RewriteGraph, Vec<Vec<Value>>) {
    let of_modules = target.basis.is_module();
    let mut mapped = target.map(graph);
    let mut pruner = Pruner::new(&mapped, &options.limits);
    for _ in 0..MOST_PASSES {
        match pruner.pruned(&mapped, of_modules) {
            Some(smaller) => mapped = target.map(&flattened(&smaller)),
            None => break,
        }
    }
    (mapped, pruner.hard_tests())
}
