//! Why faults were not detected, and where most were lost.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;

use altsim_circuit::error::quoted;
use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::rtl_names::without_indices;
use altsim_circuit::netlist::{NetId, Netlist, Ports};
use altsim_circuit::support::text::grouped;
use altsim_engine::sim::sequential::{Loss, Spot};
use foldhash::HashMap;
use serde::Serialize;

use super::ByName;
use super::text::explained;

const PLACES_SHOWN: usize = 10;

const REASONS: [(&str, &str); 6] = [
    ("no-path", "no path leads to an observed point"),
    ("not-activated", "its line never had the other value"),
    ("blocked", "its effect never got through the gates"),
    ("latent", "its effect was stored, and never came out"),
    ("unknown", "an observed point was X"),
    (
        "unexplained",
        "it lies on a clock, or the circuit is beyond the analysis",
    ),
];

pub(super) fn meaning(reason: &str) -> &'static str {
    let found = REASONS.iter().find(|(name, _)| *name == reason);
    found.map_or("", |(_, meaning)| meaning)
}

fn reason(loss: Loss) -> &'static str {
    let at = match loss {
        Loss::NoPath => 0,
        Loss::NotActivated => 1,
        Loss::Blocked(_) => 2,
        Loss::Latent(_) => 3,
        Loss::Unknown => 4,
        Loss::Unexplained => 5,
    };
    REASONS[at].0
}

/// Why faults were not detected.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Why {
    /// How many faults have each reason, such as `not-activated`.
    pub reasons: ByName<usize>,
    /// The ten places where most are lost.
    pub places: Vec<LossPlace>,
}

/// The faults that were lost for one reason at one net or bus, or in the unnamed logic before it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LossPlace {
    /// The net, bus or memory.
    pub name: String,
    /// Its first line in the netlist's file.
    pub line: Option<u32>,
    /// Its `FILE:LINE` in the RTL, if the netlist has Yosys's `src` attributes.
    pub source: Option<String>,
    /// The reason.
    pub why: &'static str,
    /// How many faults.
    pub faults: usize,
}

/// A spot's own name, the nearest that a designer gave, and the line of that.
struct SpotNames {
    own: String,
    near: String,
    line: u32,
    source: Option<String>,
}

/// By fault, what its row says.
pub(crate) struct Losses {
    by_fault: Vec<Option<(Loss, Option<Spot>)>>,
    names: HashMap<Spot, SpotNames>,
}

/// The net that a fault's line carries.
fn net_of(netlist: &Netlist, fault: Fault) -> NetId {
    match fault {
        Fault::Stem(net, _) | Fault::SlowStem(net, _) => net,
        Fault::Branch(load, _) | Fault::SlowBranch(load, _) => netlist.net_of(load),
        Fault::Open(transistor) | Fault::On(transistor) => netlist.pins(transistor)[0],
    }
}

impl Losses {
    /// A fault that was detected has no loss.
    pub(crate) fn new(
        netlist: &Netlist,
        ports: &Ports,
        faults: &[Fault],
        losses: &[Option<Loss>],
    ) -> Self {
        let placed = |(&fault, loss): (&Fault, &Option<Loss>)| {
            let spot = match (*loss)? {
                Loss::Blocked(spot) | Loss::Latent(spot) => Some(spot),
                Loss::NotActivated => Some(Spot::Net(net_of(netlist, fault))),
                _ => None,
            };
            Some(((*loss)?, spot))
        };
        let by_fault = Vec::from_iter(faults.iter().zip(losses).map(placed));
        let alike = |name: &String, line| SpotNames {
            own: name.clone(),
            near: name.clone(),
            line,
            source: None,
        };
        let mut names = HashMap::default();
        for spot in by_fault.iter().flatten().filter_map(|&(_, spot)| spot) {
            names.entry(spot).or_insert_with(|| match spot {
                Spot::Net(net) => {
                    let named = netlist.named_after(net);
                    SpotNames {
                        own: netlist.driver_name(net).into(),
                        near: netlist.driver_name(named).into(),
                        line: netlist.net_place(named).line,
                        source: netlist.origin(named).map(String::from),
                    }
                }
                Spot::Memory(at) => alike(
                    &netlist.memories()[at].name,
                    netlist.memories()[at].place.line,
                ),
                Spot::Output(at) => alike(&ports.output_names[at], 0),
            });
        }
        Self { by_fault, names }
    }

    /// The columns `why`, `where` and `near`.
    pub(crate) fn cells(&self, fault: usize) -> [&str; 3] {
        let Some((loss, spot)) = self.by_fault[fault] else {
            return [""; 3];
        };
        let [own, near] = spot.map_or([""; 2], |spot| {
            [&self.names[&spot].own, &self.names[&spot].near]
        });
        [reason(loss), own, near]
    }

    pub(crate) fn sum_up(&self) -> Why {
        let mut places = BTreeMap::<_, (usize, u32, Option<&String>)>::new();
        for &(loss, spot) in self.by_fault.iter().flatten() {
            if let Some(SpotNames {
                near, line, source, ..
            }) = spot.map(|spot| &self.names[&spot])
            {
                let place = places
                    .entry((without_indices(near), reason(loss)))
                    .or_insert((0, *line, None));
                *place = (place.0 + 1, place.1.min(*line), place.2.or(source.as_ref()));
            }
        }
        let mut places = Vec::from_iter(places);
        places.sort_by_key(|&(_, (faults, ..))| Reverse(faults));
        let place =
            |((name, why), (faults, line, source)): ((&str, _), (_, _, Option<&String>))| {
                LossPlace {
                    name: name.to_owned(),
                    line: (line > 0).then_some(line),
                    source: source.cloned(),
                    why,
                    faults,
                }
            };
        let reasons = || self.by_fault.iter().flatten().map(|it| reason(it.0));
        let count = |name| reasons().filter(|&own| own == name).count();
        Why {
            reasons: REASONS
                .iter()
                .map(|&(name, _)| (name, count(name)))
                .collect(),
            places: places.into_iter().take(PLACES_SHOWN).map(place).collect(),
        }
    }
}

impl fmt::Display for Why {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let found = self.reasons.0.iter().filter(|(_, count)| *count > 0);
        let rows = found.map(|(name, count)| (vec![name.clone(), grouped(count)], meaning(name)));
        let table = explained(rows);
        if !table.is_empty() {
            write!(f, "\nwhy faults were not detected\n{table}")?;
        }
        if !self.places.is_empty() {
            writeln!(f, "\nmost are lost at or before:")?;
        }
        self.places.iter().try_for_each(|place| {
            let line = match (&place.source, place.line) {
                (Some(source), _) => format!(" ({})", source.escape_debug()),
                (_, Some(line)) => format!(" (line {line})"),
                _ => String::new(),
            };
            writeln!(
                f,
                "{:>8} {:13}  {}{line}",
                grouped(place.faults),
                place.why,
                quoted(&place.name)
            )
        })
    }
}
