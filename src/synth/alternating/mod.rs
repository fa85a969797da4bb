//! Self-checking alternating logic from any function (Reynolds 1976, chapters 2 and 5 to 7).
//!
//! Each method gives an irredundant candidate. The smallest goes to the prover; if a fault escapes,
//! gates are copied and it competes again.

pub(crate) mod algebra;
mod and_or;
mod basis;
mod candidates;
pub(crate) mod cuts;
mod exact;
pub(crate) mod graph;
mod levels;
pub(crate) mod modules;
mod primitives;
pub(crate) mod pruning;
mod selectors;
mod simulation;
pub(crate) mod tables;
mod unchecked;

pub use basis::Basis;
pub use primitives::{Primitives, self_checking_of};
pub use unchecked::{plain, smallest};

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result};
use altsim_circuit::fault::{Fault, FaultList, Model};
use altsim_circuit::netlist::{Driver, Netlist, Ports};
use altsim_circuit::value::Value;
use altsim_proof::check;
use altsim_proof::sat::{self, Limits};

use super::built::{in_pairs, untestable};
use super::drawing::{CLOCK, first_free};
use super::{Built, Fact, Specification};
use basis::MappingTarget;
use candidates::{Candidate, StartingForms};
use exact::Requirement;
use graph::RewriteGraph;

const MOST_EXACT_INPUTS: usize = 6;
/// The labels rule out networks in which one output flags what another lets through, such as
/// Example 6.2. So from this effort on, the solver gets a brief try at tiny networks: of so many
/// inputs with the clock, so many gates, and so many conflicts a question.
const BRIEF_EFFORT: usize = 10;
const BRIEF_INPUTS: usize = 3;
const BRIEF_GATES: usize = 9;
const BRIEF_CONFLICTS: u64 = 20_000;
/// After this many repairs of one candidate, all of it is labelled, which needs no further one.
const MOST_REPAIRS: usize = 6;

/// How to find alternating logic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// Prime implicants of the self-dual function
    TwoLevel,
    /// The NAND/NOR algebra, keeping each gate at odd or at even levels
    Algebra,
    /// The circuit and its dual, one for each period
    DualCopy,
    /// Each gate as a majority module with the clock on one pin
    Modules,
    /// A circuit that alternates already, with gates copied where faults escape
    Repair,
}

impl Method {
    pub fn name(self) -> &'static str {
        match self {
            Self::TwoLevel => "two-level",
            Self::Algebra => "algebra",
            Self::DualCopy => "dual-copy",
            Self::Modules => "modules",
            Self::Repair => "repair",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Options {
    pub basis: Basis,
    /// None for the smallest of all that apply.
    pub method: Option<Method>,
    /// How long the algebra searches, in proportion.
    pub effort: usize,
    /// Search on for the fewest gates.
    pub exact: bool,
    pub limits: Limits,
}

impl Options {
    fn without_search(&self) -> Self {
        Self {
            effort: 0,
            ..self.clone()
        }
    }
}

/// A circuit, and what the prover says of its faults.
pub(crate) struct Examined {
    netlist: Netlist,
    faults: FaultList,
    options: check::Options,
    pub(crate) outcome: check::Outcome,
}

impl Examined {
    fn new(target: &MappingTarget, mapped: &RewriteGraph, limits: &Limits) -> Result<Self> {
        Self::of(target.netlist(mapped)?, None, &[], limits)
    }

    /// `phase` is the position of the period clock, and `hints` are likely tests.
    pub(crate) fn of(
        netlist: Netlist,
        phase: Option<usize>,
        hints: &[Vec<Value>],
        limits: &Limits,
    ) -> Result<Self> {
        let faults = FaultList::new(&netlist, &[Model::StuckAt]);
        let options = check::Options {
            phase,
            hints: hints.to_vec(),
            ..in_pairs(&netlist, limits)
        };
        let outcome = check::run(&netlist, &faults, &options)?;
        Ok(Self {
            netlist,
            faults,
            options,
            outcome,
        })
    }

    /// The nodes of `mapped` with faults that escape. Marks the outputs that go wrong.
    fn escapes(&self, mapped: &RewriteGraph, wrong: &mut [bool]) -> Vec<usize> {
        let mut sites = Vec::new();
        for (index, &fault) in self.faults.faults().iter().enumerate() {
            let class = &self.outcome.classes[self.faults.class_of(index)];
            // A pin's escape is also its gate's (Theorem 2.7).
            if let (Some(witness), Fault::Stem(net, _)) = (class.secure.witness(), fault)
                && let Driver::Element(gate) = self.netlist.driver(net)
            {
                sites.push(mapped.nodes().start + gate.index());
                let [good, faulty] = [&[][..], &[fault]]
                    .map(|faults| witness.replay(&self.netlist, &self.options, faults).outputs);
                (0..wrong.len()).for_each(|at| wrong[at] |= good[0][at] != faulty[0][at]);
            }
        }
        sites
    }

    fn built(
        self,
        specification: &Specification,
        has_clock: bool,
        limits: &Limits,
    ) -> Result<Built> {
        let built = Built::new(self.netlist.clone());
        self.claimed(built, specification, has_clock, limits)
    }

    /// Adds the claims to `built`, which has its netlist.
    pub(crate) fn claimed(
        self,
        built: Built,
        specification: &Specification,
        has_clock: bool,
        limits: &Limits,
    ) -> Result<Built> {
        let mut built = equivalent(built, specification, has_clock, limits)?;
        built
            .claims
            .push(("self_dual", self.outcome.code_preserving.holds()));
        built.claim_self_checking(&self.faults, &self.outcome);
        // No circuit at all can test an input that the function ignores.
        let (netlist, inputs) = (&built.netlist, specification.netlist.inputs().len());
        let is_unread_input = |fault: &Fault| {
            matches!(fault, Fault::Stem(net, _)
                if netlist.loads(*net).is_empty() && netlist.inputs()[..inputs].contains(net))
        };
        let untestable: Vec<Fault> = untestable(&self.faults, &self.outcome).collect();
        built.falls_short = !untestable.iter().all(is_unread_input);
        if !untestable.is_empty() && !built.falls_short {
            built.require_no_dont_cares(specification, limits)?;
        }
        Ok(built)
    }
}

/// A fault-secure and self-testing alternating circuit that meets `specification` while its period
/// clock is 0. The clock is the last input, and is there only if some output is not self-dual.
pub fn self_checking(specification: &Specification, options: &Options) -> Result<Built> {
    specification.require_combinational()?;
    let limits = &options.limits;
    if options.exact {
        options.basis.require_one_kind("--exact")?;
    }
    let tabulate = || specification.truth_tables(MOST_EXACT_INPUTS);
    let mut wanted = options.exact.then(tabulate).transpose()?;
    let forms = StartingForms::new(specification, options)?;
    let target = mapping_target(specification, options.basis, forms.has_clock);
    if options.basis == Basis::AndOr {
        let (netlist, method) = and_or::network(&forms, &target, options)?;
        let examined = Examined::of(netlist, None, &[], limits)?;
        let mut built = examined.built(specification, forms.has_clock, limits)?;
        built.facts.insert(0, Fact::Method(method.name()));
        return Ok(built);
    }
    let candidates = forms.candidates(&target, options);
    if let (Some(method), true) = (options.method, candidates.is_empty()) {
        return Err(inapplicable(method, options.basis));
    }
    let (best, mut examined) = smallest_secure(candidates, &target, options)?;
    let (mut method, mut is_minimal) = (best.method.name(), None);
    let (bound, mut allowed) = (best.mapped.size().0, limits.clone());
    let is_tiny = best.mapped.inputs <= BRIEF_INPUTS && bound <= BRIEF_GATES;
    if is_tiny && options.effort >= BRIEF_EFFORT && options.method.is_none() && !options.exact {
        (wanted, allowed) = (Some(tabulate()?), limits.capped(BRIEF_CONFLICTS).share(0.5));
    }
    if let Some(wanted) = wanted {
        let tables = tables::self_dual(&wanted).unwrap_or_else(|| tables::clocked(&wanted));
        let found = exact::smallest(&target, &tables, Requirement::SelfChecking, bound, &allowed);
        let is_decided = !matches!(found, Err(sat::Satisfiability::Unknown));
        is_minimal = options.exact.then_some(Answer::proved(is_decided));
        if let Ok(mapped) = found {
            (method, examined) = ("exact", Examined::new(&target, &mapped, limits)?);
        }
    }
    let mut built = examined.built(specification, forms.has_clock, limits)?;
    built.facts.insert(0, Fact::Method(method));
    built
        .claims
        .extend(is_minimal.map(|holds| ("minimal", holds)));
    Ok(built)
}

/// The result's ports, and what each method makes of `specification`, after the smallest that is
/// secure. With `modules_too`, the last is all majority gates, whatever the basis.
pub(crate) fn graphs(
    specification: &Specification,
    options: &Options,
    modules_too: bool,
) -> Result<(Ports, Vec<(Method, RewriteGraph)>)> {
    let forms = StartingForms::new(specification, options)?;
    let target = mapping_target(specification, options.basis, forms.has_clock);
    let mut all = forms.candidates(&target, options);
    if let (Some(method), true) = (options.method, all.is_empty()) {
        return Err(inapplicable(method, options.basis));
    }
    all.insert(0, smallest_secure(all.clone(), &target, options)?.0);
    if modules_too {
        let modules = mapping_target(specification, Basis::Majority, forms.has_clock);
        all.extend(forms.candidates(&modules, options));
    }
    let graphs = all.into_iter().map(|it| (it.method, it.mapped));
    Ok((target.ports, graphs.collect()))
}

fn mapping_target(specification: &Specification, basis: Basis, has_clock: bool) -> MappingTarget {
    let mut ports = specification.ports();
    if has_clock {
        let clock = first_free(CLOCK, |name| {
            !ports.input_names.contains(name) && !ports.output_names.contains(name)
        });
        ports.input_names.push(clock);
    }
    MappingTarget {
        name: specification.netlist.name().into(),
        basis,
        ports,
    }
}

/// Claims that `built` meets `specification` while its clock is 0, and notes what was renamed.
fn equivalent(
    mut built: Built,
    specification: &Specification,
    has_clock: bool,
    limits: &Limits,
) -> Result<Built> {
    let netlist = &built.netlist;
    let clock = netlist.inputs().last().filter(|_| has_clock);
    let clock = clock.map(|&net| netlist.net_name(net).into_owned());
    let held: Vec<(&str, bool)> = clock.iter().map(|name| (name.as_str(), false)).collect();
    let renamed = built.renamed_ports(&specification.netlist);
    built.prove_copies(specification.required(), &held, &renamed, limits)?;
    let ports = Ports::new(&built.netlist, false);
    let ports = ports.input_names.iter().chain(&ports.output_names);
    built.note_renamed(ports.filter_map(|new| Some((renamed.get(new)?, new))));
    built.note_stored_charge(specification, limits);
    if let Some(clock) = clock {
        built.note_renamed_clock(&clock);
    }
    Ok(built)
}

/// Repairs whichever candidate is smallest, until no fault escapes from the smallest.
fn smallest_secure(
    candidates: Vec<Candidate>,
    target: &MappingTarget,
    options: &Options,
) -> Result<(Candidate, Examined)> {
    let outputs = target.ports.output_names.len();
    let fresh = |candidate| (candidate, vec![false; outputs], 0);
    let mut queue: Vec<(Candidate, Vec<bool>, usize)> = candidates.into_iter().map(fresh).collect();
    loop {
        queue.sort_by_key(|(candidate, ..)| candidate.mapped.size());
        let (candidate, watched, repairs) = &mut queue[0];
        let netlist = target.netlist(&candidate.mapped)?;
        let examined = Examined::of(netlist, None, &candidate.tests, &options.limits)?;
        let sites = examined.escapes(&candidate.mapped, watched);
        if sites.is_empty() || *repairs > MOST_REPAIRS {
            return Ok((queue.swap_remove(0).0, examined));
        }
        let repaired = match *repairs {
            MOST_REPAIRS => levels::labelled(&candidate.mapped.tidy()),
            _ => levels::split(&candidate.mapped, &sites, watched),
        };
        *repairs += 1;
        (candidate.mapped, candidate.tests) =
            candidates::finished_with_tests(&algebra::flattened(&repaired), target, options);
    }
}

fn inapplicable(method: Method, basis: Basis) -> Error {
    let needs = match method {
        _ if basis.is_module() => "--basis nand or nor",
        Method::Repair => "a circuit whose outputs are all self-dual",
        Method::TwoLevel => "a function of 1 to 16 inputs and at most 4,000 products",
        _ => "a circuit of at most 12 inputs with the clock, 64 outputs and 600 gates",
    };
    Error::new(format!("the method {} needs {needs}", method.name()))
}
