//! Which engine runs what. ARCHITECTURE.md has the same table.

use altsim_circuit::error::{Error, Result};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::rules::{Charge, Rules};

use super::combinational::FORM;
use super::options::Options;
use super::sequential::Network;
use crate::logic::Logic;

/// An engine, with the circuit compiled for it.
pub(super) enum Choice {
    Combinational(Box<Logic>),
    /// Without a network if the clocking has no phases, so that all goes by rounds.
    Sequential(Option<Box<Network>>),
    /// With the reason, if it was not asked for.
    Reference(Option<Error>),
}

/// The first row that fits a run decides. `network` compiles for the sequential engine.
pub(super) fn choose(
    netlist: &Netlist,
    options: &Options,
    network: impl Fn() -> Result<Option<Network>>,
) -> Result<Choice> {
    let rules = &options.rules;
    let sequential = |network: Option<Network>| Choice::Sequential(network.map(Box::new));
    // The reference simulator compares every output, and knows no alarms.
    let suits_reference = options.alarms.is_empty() && options.observed.is_empty();
    if options.reference && suits_reference {
        return Ok(Choice::Reference(None));
    }
    if options.reference || rules.is_clocked(netlist) || options.reset.is_some() {
        return network().map(sequential);
    }
    if keeps_charge_widely(netlist, rules)
        && let Ok(Some(network)) = network()
        && (rules.charge == Charge::Share || network.has_meshes())
    {
        return Ok(sequential(Some(network)));
    }
    match Logic::with_meshes(netlist, rules, FORM, options.tuning) {
        Ok(logic) => Ok(Choice::Combinational(Box::new(logic))),
        Err(too_dense) if suits_reference => Ok(Choice::Reference(Some(too_dense))),
        Err(_) => network().map(sequential),
    }
}

/// Whether the sequential engine may be faster though nothing is clocked. In a large group that
/// shares its charge or gates itself, charge lasts many vectors, and with vectors in the lanes each
/// of those takes another round.
pub(super) fn keeps_charge_widely(netlist: &Netlist, rules: &Rules) -> bool {
    const LARGE_GROUP: usize = 8;
    /// With fewer nets, long runs are faster through the formulas of a loop.
    const LARGE_IN_A_LOOP: usize = 150;
    let schedule = netlist.schedule();
    let size = |group: usize| schedule.group_nets(group).len();
    let sizes = (0..schedule.group_count()).map(size);
    let in_loops = (schedule.loops.iter().flat_map(|each| &each.groups)).map(|&group| size(group));
    let square = |nets: usize| nets * nets;
    let squares: usize = match rules.charge {
        Charge::Share => sizes.clone().map(square).sum(),
        _ => in_loops
            .filter(|&nets| nets >= LARGE_IN_A_LOOP)
            .map(square)
            .sum(),
    };
    // Their ratio is the size of such a group around an average net.
    squares > 0 && squares > LARGE_GROUP * sizes.sum::<usize>()
}
