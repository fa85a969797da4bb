//! `check --model bit-flip`.

use std::num::NonZeroUsize;

use altsim_circuit::error::{Error, Result, quoted};
use altsim_circuit::netlist::{Driver, Kind, NetId, Netlist};
use altsim_proof::reach::transient::Site;

use super::{Spec, Transients};
use crate::job::Context;
use crate::job::netlist::choose;
use crate::job::start::Premises;
use crate::report::check::transients::site_name;

/// The counters in the formula grow with it, and no proof gets near it.
const MOST_FLIPS: usize = 64;

impl Spec {
    pub(super) fn check_flips(&self, context: &Context) -> Result<Transients> {
        let (codes, design) = (&self.codes, &self.design);
        let unfit = [
            (
                "--alternating or --phase",
                self.machine.alternating || codes.phase.is_some(),
            ),
            (
                "codes",
                codes.output_code.is_some() || codes.arriving.is_some() || codes.checker,
            ),
            (
                "--tolerates: leave out --alarm instead",
                self.tolerance.tolerates.is_some(),
            ),
            (
                "--unidirectional or --outputs-alone",
                self.unidirectional || self.outputs_alone,
            ),
            (
                "--faults or --faults-csv",
                design.faults.is_some() || self.results.faults_csv.is_some(),
            ),
            ("--robust or --iddq", design.robust || design.iddq),
            (
                "--multiplicity over 64",
                self.multiplicity
                    .is_some_and(|most| most.get() > MOST_FLIPS),
            ),
        ];
        if let Some((what, _)) = unfit.iter().find(|(_, is_given)| *is_given) {
            return Err(Error::in_options(format!(
                "a proof against bit flips takes no {what}"
            )));
        }
        self.design.refuse_narrowing()?;
        self.design.refuse_flips_under_scan()?;
        let design = self
            .design
            .load_without_faults(context, &[], &self.request())?;
        let netlist = &design.netlist;
        netlist.check_clocking()?;
        design.rules.require_definite_start(netlist, "a proof")?;
        let sites =
            (self.sites(netlist)).map_err(|error| netlist.error_at(Default::default(), error))?;
        let premises = Premises {
            is_calm: true,
            ..self.machine.premises(&design, false, None)
        };
        let machine = premises.compile(&design, self.machine.bounds(self.limits.start(context)))?;
        if !machine.watch.is_data.contains(&true) {
            return Err(Error::in_options(
                "every observed output is an alarm, so none can be wrong",
            ));
        }
        let most = self.multiplicity.map_or(1, NonZeroUsize::get);
        let outcome = machine.decide_flips(&sites, most);
        context.proceed()?;
        Ok(Transients::new(
            &design,
            (sites.len(), most),
            &outcome,
            self.show,
        ))
    }

    fn sites(&self, netlist: &Netlist) -> Result<Vec<Site>> {
        let is_gate = |&net: &NetId| match netlist.driver(net) {
            Driver::Element(gate) if self.machine.flip_gates && !netlist.is_hidden(net) => {
                netlist.kind(gate).is_combinational() && !matches!(netlist.kind(gate), Kind::Tie(_))
            }
            _ => false,
        };
        let flip_flops = (0..netlist.flip_flops().len()).map(Site::FlipFlop);
        let all = Vec::from_iter(flip_flops.chain(netlist.nets().filter(is_gate).map(Site::Gate)));
        let names = Vec::from_iter(all.iter().map(|&site| site_name(netlist, site)));
        let sites = choose(all, &names, &self.machine.flip_only).map_err(|pattern| {
            Error::new(format!("there is nothing to flip at {}", quoted(pattern)))
        })?;
        match sites.is_empty() {
            true => Err(Error::new(
                "there are no faults: there is no flip-flop, and no --flip-gates",
            )),
            false => Ok(sites),
        }
    }
}
