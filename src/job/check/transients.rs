//! `check --model bit-flip`.

use std::num::NonZeroUsize;

use altsim_circuit::design::Design;
use altsim_circuit::error::{Error, Result, quoted};
use altsim_circuit::fault::FaultList;
use altsim_circuit::netlist::{Driver, Kind, NetId, Netlist, find_matching};
use altsim_proof::reach::transient::Site;

use super::{Spec, Transients};
use crate::job::Context;
use crate::job::start::Premises;
use crate::report::check::transients::site_name;

/// The counters in the formula grow with it, and no proof gets near it.
const MOST_FLIPS: usize = 64;

impl Spec {
    pub(super) fn check_flips(&self, context: &Context) -> Result<Transients> {
        let (codes, rules) = (&self.codes, &self.design);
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
                rules.faults.is_some() || self.results.faults_csv.is_some(),
            ),
            ("--robust or --iddq", rules.robust || rules.iddq),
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
        let (netlist, rules, without_cells) =
            self.design.load_circuit(context, &[], &self.request())?;
        netlist.check_clocking()?;
        rules.require_definite_start(&netlist, "a proof")?;
        let sites =
            (self.sites(&netlist)).map_err(|error| netlist.error_at(Default::default(), error))?;
        let design = Design {
            faults: FaultList::new(&netlist, &[]),
            netlist,
            without_cells,
            rules,
        };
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
        let mut is_chosen = vec![self.machine.flip_only.is_empty(); all.len()];
        for pattern in &self.machine.flip_only {
            let missing = || Error::new(format!("there is nothing to flip at {}", quoted(pattern)));
            (find_matching(&names, pattern)
                .ok_or_else(missing)?
                .into_iter())
            .for_each(|at| is_chosen[at] = true);
        }
        let sites = Vec::from_iter(
            all.into_iter()
                .zip(is_chosen)
                .filter_map(|(site, is)| is.then_some(site)),
        );
        match sites.is_empty() {
            true => Err(Error::new(
                "there are no faults: there is no flip-flop, and no --flip-gates",
            )),
            false => Ok(sites),
        }
    }
}
