//! Says why faults were not detected, by one more pass over the stimulus.

use altsim_circuit::error::Result;
use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::vectors::Stimulus;

use super::sequential::{Effects, Loss, Simulator};
use super::{Options, Session, clocked};

/// `stimulus` made no output wrong or X under any of `faults`, and has no pairs. `proceed` may end
/// the pass by an error.
pub fn explain(
    netlist: &Netlist,
    faults: &[Fault],
    stimulus: &Stimulus,
    options: &Options,
    proceed: &dyn Fn() -> Result<()>,
) -> Result<Vec<Loss>> {
    let (session, mut source) = Session::open(netlist, stimulus, options)?;
    let roles = session.roles(netlist, options)?;
    let network = clocked::compile(netlist, (faults, false), &session, options)?;
    let Some(network) = network.filter(|it| !it.has_meshes() && !options.rules.robust) else {
        return Ok(vec![Loss::Unexplained; faults.len()]);
    };
    let simulator = Simulator::new(network, session.simd);
    let mut effects = Effects::new(&simulator, netlist, faults, &roles.is_data);
    while let Some(block) = source.next_block()? {
        proceed()?;
        for (columns, len) in block.steps(simulator.network.is_timed()) {
            effects.feed(&Vec::from_iter(columns.signals()), len);
        }
    }
    Ok(effects.finish(netlist))
}
