//! Self-checking logic and checkers in a library's cells, proved as they are mapped.
//!
//! An ordinary mapper merges the copies that make a circuit secure. Here every network is first
//! weighed on patterns and then proved, and one that fails gives way to a more cautious one.

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result};
use altsim_circuit::fault::{Fault, FaultList, Model};
use altsim_circuit::netlist::{Netlist, Ports};
use altsim_circuit::rules::{Fight, Rules};
use altsim_proof::check::{self, Code, FaultOutcome, Test};
use altsim_proof::sat::Limits;

use crate::alternating::graph::RewriteGraph;
use crate::alternating::{self, Examined, Method, Options};
use crate::built::in_pairs;
use crate::mapping::{Annealer, CellSpan, Library, Network, OutputCheck, Patterns, Schematic};
use crate::mapping::{cover, smallest_network};
use crate::{Built, Fact, Specification, Waiver, checker};

/// How many of the covers are searched,
const MOST_STARTS: usize = 3;
/// how often, while the prover finds escapes that the patterns missed, and no more than before,
const MOST_SEARCHES: usize = 6;
/// and how many are tried as they are, after that.
const MOST_FALLBACKS: usize = 3;
/// Each search is this many times shorter than the last, down to effort 1.
const SHORTENING: f64 = 10.0;
/// A larger circuit keeps its structure.
const MOST_GATES_REBUILT: usize = 3_000;

/// Alternating logic. The period clock, if it has one, is its last input.
pub(crate) struct Mapped {
    pub(crate) network: Network,
    pub(crate) built: Built,
}

/// Like [`alternating::self_checking`], in the cells of `library` and for its faults.
pub fn self_checking(
    specification: &Specification,
    options: &Options,
    library: &Library,
) -> Result<Built> {
    specification.require_combinational()?;
    let is_small = specification.netlist.size().gates <= MOST_GATES_REBUILT;
    let limits = options.limits.share(0.2);
    let plain = (library.is_liberty() && is_small)
        .then(|| smallest_network(specification, library, options.effort as f64 / 3.0, &limits));
    let plain = plain.transpose()?;
    Ok(alternating_logic(specification, plain.as_ref(), options, library)?.built)
}

/// `plain` is a small network that meets `specification`.
pub(crate) fn alternating_logic(
    specification: &Specification,
    plain: Option<&Network>,
    options: &Options,
    library: &Library,
) -> Result<Mapped> {
    let (ports, graphs) = graphs(specification, plain, options, library)?;
    let has_clock = ports.input_names.len() > specification.netlist.inputs().len();
    let limits = options.limits.share(0.5);
    let mut search = Annealer {
        library,
        patterns: Patterns::pairs(ports.input_names.len(), has_clock),
        output_check: OutputCheck::Alternation,
        effort: options.effort as f64,
        limits: &limits,
    };
    let (mut covers, mut cautious) = (Vec::new(), None);
    for (method, graph) in &graphs {
        // The dual of alternating logic is the same function, and may suit the library better.
        let ways = [graph.tidy(), graph.dual()].into_iter();
        let ways = ways.flat_map(|graph| {
            [CellSpan::Trees, CellSpan::Any].map(|it| cover(&graph, it, library))
        });
        for network in ways.flatten() {
            cautious.get_or_insert_with(|| (*method, network.clone()));
            covers.push((search.cost(&network), *method, network));
        }
    }
    covers.sort_by(|a, b| a.0.total_cmp(&b.0));
    covers.dedup_by(|a, b| a.0 == b.0);
    let cautious = cautious.ok_or_else(|| Error::new("the library cannot build this logic"))?;

    let prove = |method: Method, network: Network| -> Result<_> {
        let names = [&ports.input_names[..], &ports.output_names];
        let schematic = Schematic::combinational(specification.netlist.name(), network, names);
        let (mut built, escapes) = proved(&schematic, specification, library, &options.limits)?;
        built.facts.insert(0, Fact::Method(method.name()));
        let network = schematic.network;
        Ok((Mapped { network, built }, escapes))
    };
    let (mut best, mut searches) = (None::<Mapped>, 0..MOST_SEARCHES);
    let mut fallbacks = covers.iter().take(MOST_FALLBACKS).map(Some).chain([None]);
    let (mut is_worth_searching, mut missed) = (true, usize::MAX);
    loop {
        let (method, network) = if is_worth_searching && searches.next().is_some() {
            let starts = covers.iter().take(MOST_STARTS).map(|it| it.2.clone());
            let (at, found) = search.best_of(starts.collect());
            (covers[at].1, found.network)
        } else {
            match fallbacks.next() {
                Some(Some((_, method, network))) => (*method, search.pruned(network).network),
                Some(None) => cautious.clone(),
                None => break,
            }
        };
        let (mapped, escapes) = prove(method, network)?;
        // A long search finds more of the escapes that the patterns miss, so it gives way to a shorter.
        let is_long = search.effort > 1.0;
        if is_long {
            search.effort = (search.effort / SHORTENING).max(1.0);
        }
        is_worth_searching &= !escapes.is_empty()
            && (is_long || escapes.len() <= missed)
            && !search.patterns.is_exhaustive;
        missed = escapes.len();
        escapes
            .iter()
            .for_each(|vector| drop(search.patterns.add(vector)));
        let rank = shortfall(&mapped.built);
        if best
            .as_ref()
            .is_none_or(|best| rank < shortfall(&best.built))
        {
            best = Some(mapped);
        }
        if rank == (false, false) || options.limits.is_expired() {
            break;
        }
    }
    Ok(best.expect("one was tried"))
}

/// Whether a claim is unproved, and whether it falls short. Less is better.
fn shortfall(built: &Built) -> (bool, bool) {
    (!built.is_proved(), built.falls_short)
}

/// The result's ports, and graphs of it. The first is known to be secure.
fn graphs(
    specification: &Specification,
    plain: Option<&Network>,
    options: &Options,
    library: &Library,
) -> Result<(Ports, Vec<(Method, RewriteGraph)>)> {
    // The algebra counts NAND gates, which says little of other cells.
    let is_basis = library.basis.is_some();
    let options = Options {
        effort: if is_basis { options.effort } else { 0 },
        limits: options.limits.share(0.5),
        ..options.clone()
    };
    let (ports, mut graphs) = alternating::graphs(specification, &options, !is_basis)?;
    if let Some(plain) = plain {
        let own = specification.ports();
        let names = [&own.input_names[..], &own.output_names];
        let smaller = Schematic::combinational("plain", plain.clone(), names).built(library)?;
        let smaller = specification.drawn_as(smaller.netlist);
        let (others, more) = alternating::graphs(&smaller, &options, !is_basis)?;
        if others.input_names.len() == ports.input_names.len() {
            graphs.extend(more);
        }
    }
    Ok((ports, graphs))
}

/// The circuit of `schematic` with its claims, and the vectors on which stuck-at faults escape.
fn proved(
    schematic: &Schematic,
    specification: &Specification,
    library: &Library,
    limits: &Limits,
) -> Result<(Built, Vec<Vec<Option<bool>>>)> {
    let built = schematic.built(library)?;
    let has_clock = schematic.inputs.len() > specification.netlist.inputs().len();
    let phase = has_clock.then(|| schematic.inputs.len() - 1);
    let examined = Examined::of(built.netlist.clone(), phase, &[], limits)?;
    let escapes = examined
        .outcome
        .classes
        .iter()
        .filter_map(FaultOutcome::escape);
    let escapes = escapes.flat_map(|witness| &witness.vectors);
    let mut escapes = Vec::from_iter(escapes.map(|all| all.iter().map(|it| it.known()).collect()));
    escapes.sort_unstable();
    escapes.dedup();
    let mut built = examined.claimed(built, specification, has_clock, limits)?;
    if library.has_transistor_faults() && built.is_proved() {
        prove_transistors(&mut built, phase, library, limits)?;
    }
    Ok((built, escapes))
}

/// Extends the claims to the faults of the transistors. Those that fall short are waived.
fn prove_transistors(
    built: &mut Built,
    phase: Option<usize>,
    library: &Library,
    limits: &Limits,
) -> Result<()> {
    let netlist = library.with_transistors(&built.netlist)?;
    let mut models = library.models.clone();
    models.retain(|model| model.needs_transistors());
    let faults = FaultList::new(&netlist, &models);
    let options = check::Options {
        rules: Rules::with_fight(library.fight),
        phase,
        ..in_pairs(&netlist, limits)
    };
    let outcome = check::run(&netlist, &faults, &options)?;
    let class = |index: usize| &outcome.classes[faults.class_of(index)];
    let waiver = |(index, &fault): (usize, &Fault)| {
        let reason = shortcoming(fault, class(index), library.fight)?;
        Some(Waiver::new(fault.name(&netlist), reason))
    };
    let waivers = Vec::from_iter(faults.faults().iter().enumerate().filter_map(waiver));
    let secure = Answer::all(outcome.classes.iter().map(|class| class.secure.holds()));
    let is_decided = outcome.classes.iter().all(|it| it.test != Test::Unknown);
    let mut lost = Vec::new();
    if outcome.properties().self_testing == Answer::No {
        lost.push(Fact::SelfTesting(false));
    }
    lost.extend((!waivers.is_empty()).then_some(Fact::SelfChecking(false)));
    lost.retain(|fact| !built.facts.contains(fact));
    (built.claims).retain(|(key, _)| lost.iter().all(|fact| fact.key() != *key));
    built.facts.extend(lost);
    built.facts.push(Fact::Waived(waivers));
    let claim = built.claims.iter_mut().find(|it| it.0 == "fault_secure");
    (claim.expect("it is claimed").1) = secure;
    built
        .claims
        .extend((!is_decided).then_some(("transistors", Answer::Undecided)));
    Ok(())
}

/// Why a secure fault of a transistor keeps the circuit from being self-checking.
fn shortcoming(fault: Fault, class: &FaultOutcome, fight: Fight) -> Option<&'static str> {
    Some(match (&class.test, fault.model()) {
        _ if class.doubt.is_some() => {
            "its fights give X in both periods, which could hide an escape"
        }
        (Test::Found(_) | Test::Unknown, _) => return None,
        (_, Model::StuckOn) if fight == Fight::X => {
            "it only makes a fight, which gives X: the supply current shows it, and no checker"
        }
        (_, Model::StuckOpen) => {
            "where its net floats, the vector before has always left the right charge"
        }
        (Test::Redundant, _) => "it never changes an output",
        _ => "no pair turns its effect into an output that fails to alternate",
    })
}

/// Like [`checker::checker`], in the cells of `library`.
pub fn checker(code: &Code, width: usize, library: &Library, limits: &Limits) -> Result<Built> {
    let (tree_code, rails) = match code {
        Code::Alternating => (&Code::TwoRail, 2 * width),
        _ => (code, width),
    };
    let drawn: Netlist = checker::checker(tree_code, rails, limits)?.netlist;
    let (graph, ports) = (RewriteGraph::of(&drawn)?, Ports::new(&drawn, false));
    let mut best: Option<(Schematic, Built)> = None;
    for span in [CellSpan::Any, CellSpan::Trees] {
        let network = cover(&graph, span, library).expect("the library has an AND");
        let names = [&ports.input_names[..], &ports.output_names];
        let schematic = Schematic::combinational(drawn.name(), network, names);
        let built = checker::proved(schematic.built(library)?, tree_code, limits)?;
        if (best.as_ref()).is_none_or(|(_, best)| shortfall(&built) < shortfall(best)) {
            best = Some((schematic, built));
        }
    }
    let (tree, mut built) = best.expect("two were tried");
    if *code == Code::Alternating {
        let whole = with_delays(tree, width).built(library)?;
        let is_old = |fact: &Fact| matches!(fact, Fact::Area(_) | Fact::Depth(_) | Fact::Alarm(_));
        built.facts.retain(|fact| !is_old(fact));
        built.facts.extend(whole.facts);
        built
            .facts
            .push(Fact::Alarm(ports.output_names.join(":") + "@2"));
        (built.netlist, built.cells) = (whole.netlist, whole.cells);
    }
    Ok(built)
}

/// A two-rail tree on `width` lines and a flip-flop behind each.
fn with_delays(tree: Schematic, width: usize) -> Schematic {
    let mut network = Network::new(2 * width);
    let rails = Vec::from_iter((0..width).flat_map(|line| [line, width + line]));
    network.outputs = network.append(&tree.network, &rails, &tree.network.outputs);
    let names = [&tree.inputs[..width], &tree.outputs];
    let mut whole = Schematic::combinational(&tree.module, network, names);
    whole.network.outputs.extend(0..width);
    let delayed = |line: &String| whole.names.fresh(&format!("{line}_before"));
    whole.flip_flops = whole.inputs.iter().map(delayed).collect();
    whole.clock.0 = whole.names.fresh("clk");
    whole
}
