//! Where the undetected faults are: by fanout-free region, each named after the net at its head.

use altsim_circuit::fault::{Fault, Status, Verdict};
use altsim_circuit::netlist::{Load, NetId, Netlist};

/// A fanout-free region with faults that are neither detected nor untestable.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Region {
    /// The net at its head.
    pub net: String,
    /// That net's line in the netlist's file.
    #[serde(skip)]
    pub line: Option<u64>,
    /// How many such faults it has.
    pub faults: usize,
}

/// The `count` regions with the most of them.
pub(super) fn worst<'a>(
    netlist: &Netlist,
    verdicts: impl Iterator<Item = (Fault, &'a Verdict)>,
    count: usize,
) -> Vec<Region> {
    let reader = |load: Load| match load {
        Load::Pin { element, .. } if !netlist.kind(element).is_flip_flop() => {
            netlist.visible_output(element)
        }
        _ => None,
    };
    let mut heads: Vec<Option<NetId>> = vec![None; netlist.net_count()];
    let mut missed = vec![0; netlist.net_count()];
    let mut path = Vec::new();
    for (fault, verdict) in verdicts {
        if matches!(verdict.status, Status::Detected | Status::Untestable) {
            continue;
        }
        let mut net = match fault {
            Fault::Stem(net, _) | Fault::SlowStem(net, _) => net,
            Fault::Branch(load, _) | Fault::SlowBranch(load, _) => {
                reader(load).unwrap_or(netlist.net_of(load))
            }
            Fault::Open(element) | Fault::On(element) => netlist
                .visible_output(element)
                .unwrap_or(netlist.pins(element)[0]),
        };
        let head = loop {
            if let Some(head) = heads[net.index()] {
                break head;
            }
            // Marking each net as its own head first ends the walk around a loop.
            heads[net.index()] = Some(net);
            path.push(net);
            if let [load] = *netlist.loads(net) {
                net = reader(load).unwrap_or(net);
            }
        };
        path.drain(..)
            .for_each(|net| heads[net.index()] = Some(head));
        missed[head.index()] += 1;
    }
    let mut regions: Vec<(NetId, usize)> = netlist
        .nets()
        .zip(missed)
        .filter(|&(_, missed)| missed > 0)
        .collect();
    let rank = |&(net, missed): &(NetId, usize)| (std::cmp::Reverse(missed), net);
    if regions.len() > count {
        regions.select_nth_unstable_by_key(count, rank);
        regions.truncate(count);
    }
    regions.sort_unstable_by_key(rank);
    let region = |(net, faults)| Region {
        net: netlist.net_name(net).into(),
        line: Some(netlist.net_place(net).line.into()).filter(|&line| line > 0),
        faults,
    };
    regions.into_iter().map(region).collect()
}
