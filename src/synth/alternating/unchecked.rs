//! Circuits in one basis that need not check themselves: what self-checking is measured against.

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result};
use altsim_proof::sat::Limits;

use super::algebra::{RewriteSearch, flattened, without_majorities};
use super::candidates::finished;
use super::exact::{self, Requirement};
use super::graph::RewriteGraph;
use super::tables::{self, covers, small_tables};
use super::{Basis, MOST_EXACT_INPUTS, Options, equivalent, mapping_target};
use crate::{Built, Specification};

const NEEDS_ALTERNATION: &str = "modules compute only self-dual functions: add --alternating";

/// An irredundant circuit of NAND or NOR gates, without a period clock.
pub fn plain(specification: &Specification, options: &Options) -> Result<Built> {
    specification.require_combinational()?;
    if options.exact {
        return smallest(specification, options.basis, false, &options.limits);
    }
    options.basis.require_one_kind("a plain machine")?;
    if options.basis.is_module() {
        return Err(Error::new(NEEDS_ALTERNATION));
    }
    if options.method.is_some() {
        return Err(Error::new(
            "--method is for alternating logic: add --alternating",
        ));
    }
    let target = mapping_target(specification, options.basis, false);
    let cost = |graph: &RewriteGraph| target.map(graph).size();
    let search = RewriteSearch::new(&cost, options);
    let mut forms = vec![RewriteGraph::of(&specification.netlist)?.merged()];
    let tables = small_tables(specification)?;
    forms.extend(tables.iter().flat_map(covers).map(|(graph, _)| graph));
    let mapped = forms.into_iter().map(|graph| {
        let graph = if options.basis == Basis::Nor {
            graph.dual()
        } else {
            graph
        };
        match flattened(&without_majorities(&graph)) {
            small if RewriteSearch::applies(&small) => {
                finished(&search.improved(&small), &target, options)
            }
            large => finished(&large, &target, options),
        }
    });
    let best = mapped.min_by_key(RewriteGraph::size);
    let netlist = target.netlist(&best.expect("there is a form"))?;
    equivalent(Built::new(netlist), specification, false, &options.limits)
}

/// The circuit with the fewest gates, self-checking or not.
pub fn smallest(
    specification: &Specification,
    basis: Basis,
    alternates: bool,
    limits: &Limits,
) -> Result<Built> {
    basis.require_one_kind("the search for the fewest gates")?;
    let wanted = specification.truth_tables(MOST_EXACT_INPUTS)?;
    if basis.is_module() && !alternates {
        return Err(Error::new(NEEDS_ALTERNATION));
    }
    if wanted[0].len() == 1 && !alternates {
        return Err(Error::new("without an input, gates have nothing to read"));
    }
    let self_dual = tables::self_dual(&wanted);
    let has_clock = alternates && self_dual.is_none();
    let (tables, demand) = match basis {
        _ if alternates => (
            self_dual.unwrap_or_else(|| tables::clocked(&wanted)),
            Requirement::Alternating,
        ),
        Basis::Nor => (tables::duals(&wanted), Requirement::Nothing),
        _ => (wanted, Requirement::Nothing),
    };
    let target = mapping_target(specification, basis, has_clock);
    let Ok(mapped) = exact::smallest(&target, &tables, demand, usize::MAX, limits) else {
        let mut undecided = Built::new(specification.netlist.clone());
        undecided.is_found = false;
        undecided.claims.push(("minimal", Answer::Undecided));
        return Ok(undecided);
    };
    let mut built = equivalent(
        Built::new(target.netlist(&mapped)?),
        specification,
        has_clock,
        limits,
    )?;
    if alternates {
        built.prove_self_dual(None, limits)?;
    }
    built.claims.push(("minimal", Answer::Yes));
    Ok(built)
}
