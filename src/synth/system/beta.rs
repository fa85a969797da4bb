//! β-networks: 2×2 switches that can stick straight or crossed (Shen and Hayes 1984).
//!
//! Link `2s + o` leaves output `o` of switch `s`, and inputs are numbered likewise. A straight switch
//! joins each input to the output of the same number.

use std::collections::VecDeque;

use altsim_circuit::error::Result;
use altsim_circuit::netlist::{Builder, Kind, Netlist};
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_engine::sim::reference::Reference;
use altsim_proof::sat::{Bit, Formula, Limits};
use rayon::prelude::*;

use super::{minimize, those};
use crate::drawing::{add_inputs, new_gate};

const SIMULATED_CYCLES: usize = 32;

#[derive(Clone, Debug)]
pub struct BetaNetwork {
    /// By link, the input that it feeds. No two feed the same.
    pub feeds: Vec<usize>,
    /// By switch, if it is stuck: whether crossed.
    pub stuck: Vec<Option<bool>>,
}

/// A switch, and whether it is crossed.
pub type Setting = (usize, bool);

/// `names` are by switch.
pub fn link_name(names: &[String], link: usize) -> String {
    format!("{}.{}", names[link / 2], link % 2)
}

impl BetaNetwork {
    /// The shuffle-exchange network of a power of two of switches. Its first and last links return
    /// to their own switches, where one fault cuts them off. The tolerant form swaps their ends.
    pub fn shuffle_exchange(switches: usize, is_tolerant: bool) -> Self {
        let links = 2 * switches;
        let mut feeds = Vec::from_iter((0..links).map(|link| 2 * link % links + link / switches));
        if is_tolerant {
            feeds.swap(0, links - 1);
        }
        let stuck = vec![None; switches];
        Self { feeds, stuck }
    }

    /// By link: how many switches a message from `start` must pass to get there, and the link before.
    fn paths(&self, start: usize) -> Vec<Option<(usize, usize)>> {
        let mut paths = vec![None; self.feeds.len()];
        paths[start] = Some((0, start));
        let mut queue = VecDeque::from([(start, 0)]);
        while let Some((link, delay)) = queue.pop_front() {
            let input = self.feeds[link];
            for is_crossed in [false, true] {
                let next = input ^ usize::from(is_crossed);
                if self.stuck[input / 2] != Some(!is_crossed) && paths[next].is_none() {
                    paths[next] = Some((delay + 1, link));
                    queue.push_back((next, delay + 1));
                }
            }
        }
        paths
    }

    /// Links that no message can leave or enter; none if there is dynamic full access. As many links
    /// enter any set as leave it, so one search decides.
    pub fn cut_off(&self) -> Vec<usize> {
        let paths = self.paths(0);
        let is_smaller = 2 * paths.iter().flatten().count() <= paths.len();
        those(paths.len(), |link| paths[link].is_some() == is_smaller)
    }

    /// The longest of the shortest routes, and its two ends.
    pub fn delay(&self) -> (usize, [usize; 2]) {
        let farthest = |start| {
            let paths = self.paths(start).into_iter().enumerate();
            paths
                .filter_map(|(end, path)| Some((path?.0, [start, end])))
                .max()
        };
        let all = (0..self.feeds.len()).into_par_iter().filter_map(farthest);
        all.max().expect("there are links")
    }

    /// The settings that a message meets on a shortest route.
    pub fn route(&self, from: usize, to: usize) -> Option<Vec<Setting>> {
        let (paths, mut route, mut link) = (self.paths(from), Vec::new(), to);
        while link != from {
            let (_, before) = paths[link]?;
            route.push((link / 2, self.feeds[before] != link));
            link = before;
        }
        route.reverse();
        Some(route)
    }

    /// The fewest further faults that end full access; none if every switch is stuck already. If a
    /// limit comes first, the error is how many it takes at least.
    pub fn critical_faults(&self, limits: &Limits) -> Result<Option<Vec<Setting>>, usize> {
        let free = those(self.stuck.len(), |switch| self.stuck[switch].is_none());
        if free.is_empty() {
            return Ok(None);
        }
        // The links lie on two sides, and a switch that has both must be stuck to keep them apart.
        let mut formula = Formula::default();
        let side = Vec::from_iter(self.feeds.iter().map(|_| formula.variable()));
        formula.clause([!side[0]]);
        formula.clause(side.iter().copied());
        let arriving = Vec::from_iter(self.feeders().iter().map(|&link| side[link]));
        for (switch, stuck) in self.stuck.iter().enumerate() {
            let is_crossed = stuck.map_or_else(|| formula.variable(), Bit::constant);
            for link in [2 * switch, 2 * switch + 1] {
                let leaving = formula.mux(is_crossed, arriving[link], arriving[link ^ 1]);
                formula.clause([leaving, !side[link]]);
                formula.clause([!leaving, side[link]]);
            }
        }
        let has_both = |&switch: &usize| formula.xor(side[2 * switch], side[2 * switch + 1]);
        let has_both = Vec::from_iter(free.iter().map(has_both));
        minimize(&mut formula, &has_both, 1, limits)?;

        let faulty = (free.iter().zip(has_both)).filter(|&(_, bit)| formula.value(bit));
        let is_crossed = |at: usize| formula.value(arriving[2 * at]) != formula.value(side[2 * at]);
        let faults = Vec::from_iter(faulty.map(|(&switch, _)| (switch, is_crossed(switch))));
        assert!(
            !self.with(&faults).cut_off().is_empty(),
            "the witness is wrong"
        );
        Ok(Some(faults))
    }

    /// The same network with more switches stuck.
    pub fn with(&self, faults: &[Setting]) -> Self {
        let mut faulty = self.clone();
        (faults.iter()).for_each(|&(switch, is_crossed)| faulty.stuck[switch] = Some(is_crossed));
        faulty
    }

    /// By input, its link.
    fn feeders(&self) -> Vec<usize> {
        let mut feeders = vec![0; self.feeds.len()];
        (self.feeds.iter().enumerate()).for_each(|(link, &input)| feeders[input] = link);
        feeders
    }

    /// A flip-flop for each link, which takes `LINK.in` under `load` and else what its switch passes.
    /// `SWITCH.cross` sets a switch that is not stuck. `names` are by switch.
    pub fn netlist(&self, names: &[String]) -> Result<Netlist> {
        let link_name = |link| link_name(names, link);
        let links = 0..self.feeds.len();
        let mut builder = Builder::new("beta");
        let load = add_inputs(&mut builder, ["load"])?[0];
        let loaded = add_inputs(
            &mut builder,
            links.clone().map(|link| link_name(link) + ".in"),
        )?;
        let held = Vec::from_iter(links.clone().map(|link| builder.net(&link_name(link))));
        let mut controls = Vec::new();
        for (name, stuck) in names.iter().zip(&self.stuck) {
            let name = format!("{name}.cross");
            controls.push(match *stuck {
                Some(is_crossed) => {
                    new_gate(&mut builder, &name, Kind::Tie(is_crossed.into()), &[])?
                }
                None => add_inputs(&mut builder, [name])?[0],
            });
        }
        let feeders = self.feeders();
        for link in links {
            let name = link_name(link);
            let pins = [
                controls[link / 2],
                held[feeders[link]],
                held[feeders[link ^ 1]],
            ];
            let passed = new_gate(&mut builder, &format!("{name}.passed"), Kind::Mux, &pins)?;
            let pins = [load, passed, loaded[link]];
            let next = new_gate(&mut builder, &format!("{name}.next"), Kind::Mux, &pins)?;
            builder.gate(Kind::Dff(Value::X), held[link], &[next])?;
            builder.output(&name, held[link])?;
        }
        let netlist = builder.finish()?;
        assert!(self.is_modelled_by(&netlist), "the netlist is wrong");
        Ok(netlist)
    }

    /// Whether random bits move through `netlist` as they do through the graph.
    fn is_modelled_by(&self, netlist: &Netlist) -> bool {
        let mut circuit = Reference::new(netlist, &Rules::new(netlist), &[]);
        let mut random = fastrand::Rng::with_seed(1);
        let mut held = vec![Value::X; self.feeds.len()];
        (0..SIMULATED_CYCLES).all(|cycle| {
            let mut vector =
                Vec::from_iter(netlist.inputs().iter().map(|_| Value::from(random.bool())));
            vector[0] = (cycle % 4 == 0).into();
            let (loaded, controls) = vector[1..].split_at(held.len());
            let mut controls = controls.iter().map(|&value| value == Value::One);
            let is_crossed = Vec::from_iter(
                self.stuck
                    .iter()
                    .filter_map(|stuck| stuck.or_else(|| controls.next())),
            );
            let mut next = loaded.to_vec();
            for (link, &input) in self.feeds.iter().enumerate().filter(|_| cycle % 4 != 0) {
                next[input ^ usize::from(is_crossed[input / 2])] = held[link];
            }
            circuit.apply(&vector) == std::mem::replace(&mut held, next)
        })
    }
}
