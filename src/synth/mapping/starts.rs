//! A small network for a function, from the several graphs that a search can start with.

use altsim_circuit::error::Result;
use altsim_circuit::value::Value;
use altsim_proof::sat::Limits;

use super::anneal::Annealer;
use super::cover::{CellSpan, cover};
use super::diagrams::Diagrams;
use super::exposure::OutputCheck;
use super::library::Library;
use super::network::Network;
use super::patterns::Patterns;
use crate::Specification;
use crate::alternating::algebra::{factored, flattened};
use crate::alternating::graph::RewriteGraph;
use crate::alternating::modules::narrowed;
use crate::alternating::pruning::Pruner;
use crate::alternating::tables::{covers, small_tables};

/// A start that is this many times the smallest is not tried.
const HOPELESS: f64 = 2.0;
const MOST_STARTS: usize = 3;

fn covered(graph: &RewriteGraph, library: &Library) -> Network {
    cover(graph, CellSpan::Any, library).expect("a library for plain logic has an AND")
}

/// With common factors taken out first, and with common pairs of pins shared first.
fn restructured(graph: &RewriteGraph, library: &Library, limits: &Limits) -> [Network; 2] {
    let graphs = [factored(&flattened(graph)).merged(), graph.merged()];
    graphs.map(|graph| covered(&narrowed(&graph, limits).merged(), library))
}

/// Networks of other structures for the same functions; none if their diagrams are too large.
fn redrawn(network: &Network, library: &Library, limits: &Limits) -> Vec<Network> {
    let diagrams = (!limits.is_expired()).then(|| Diagrams::new(network, library));
    let Some(mut diagrams) = diagrams.flatten() else {
        return Vec::new();
    };
    let functions = diagrams.outputs.clone();
    let multiplexers = diagrams.multiplexers(&functions);
    let sums = diagrams.sums(&functions);
    let sums = sums
        .iter()
        .flat_map(|sums| restructured(sums, library, limits));
    sums.chain(multiplexers.map(|graph| covered(&graph, library)))
        .collect()
}

/// A small network that does what `network` does.
pub(crate) fn rebuilt(network: Network, search: &Annealer) -> Network {
    let mut starts = redrawn(&network, search.library, search.limits);
    starts.push(search.pruned(&network).network);
    optimized(starts, search)
}

/// The best that a search for area alone makes of the likelier `starts`.
fn optimized(mut starts: Vec<Network>, search: &Annealer) -> Network {
    let area = |network: &Network| network.area(search.library);
    starts.sort_by(|a, b| area(a).total_cmp(&area(b)));
    starts.dedup_by(|a, b| area(a) == area(b));
    let most = HOPELESS * area(&starts[0]);
    starts.retain(|start| area(start) <= most);
    starts.truncate(MOST_STARTS);
    search.best_of(starts).1.network
}

/// A small network that meets `specification`, without regard to faults.
pub(crate) fn smallest_network(
    specification: &Specification,
    library: &Library,
    effort: f64,
    limits: &Limits,
) -> Result<Network> {
    let drawn = RewriteGraph::of(&specification.netlist)?.merged();
    let drawn = Pruner::irredundant(&drawn, limits).merged();
    let mut starts = vec![covered(&drawn, library)];
    starts.extend(restructured(&drawn, library, limits));
    starts.extend(redrawn(&starts[0], library, limits));
    let mut patterns = Patterns::new(drawn.inputs);
    if let Some(tables) = small_tables(specification)? {
        for (graph, _) in covers(&tables) {
            starts.extend(restructured(
                &Pruner::irredundant(&graph, limits),
                library,
                limits,
            ));
        }
        if tables.iter().any(|table| table.contains(&Value::X)) {
            patterns = patterns.caring(&tables);
        }
    }
    let search = Annealer {
        library,
        patterns,
        output_check: OutputCheck::Nothing,
        effort,
        limits,
    };
    Ok(optimized(starts, &search))
}
