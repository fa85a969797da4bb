//! Checks that a one-way assignment may be read as two names of one net.
//!
//! Joined, the source also sees whatever else drives the target. That changes nothing if the source
//! is always driven, or if only the assignment reads it.

use super::{Direction, FlatDesign, Net};
use crate::error::{Result, quoted};
use crate::format::power;
use crate::netlist::Place;
use crate::support::rows::Rows;

pub(super) struct OneWay {
    pub(super) target: Net,
    pub(super) source: Net,
    pub(super) place: Place,
}

/// What is on a set of nets that are joined both ways.
#[derive(Clone, Copy, Default)]
struct JoinedNets {
    /// Something other than an assignment can give it a value.
    has_driver: bool,
    never_floats: bool,
    /// Something reads it, or it has a pull, which an assignment would pass on at full strength.
    is_exposed: bool,
}

impl FlatDesign {
    fn groups(&self, group_of: &[usize]) -> Vec<JoinedNets> {
        let mut groups = vec![JoinedNets::default(); group_of.len()];
        for (index, usage) in self.uses().into_iter().enumerate() {
            let group = &mut groups[group_of[index]];
            let is_constant = Net::new(index).as_constant().is_some();
            group.has_driver |= usage.driven || usage.touched || is_constant;
            group.never_floats |= usage.driven && !usage.three_state || is_constant;
            group.is_exposed |= usage.read;
        }
        for (net, _) in &self.pulls {
            let group = &mut groups[group_of[net.index()]];
            (group.has_driver, group.is_exposed) = (true, true);
        }
        for (direction, port) in &self.boundary.declared {
            let group = &mut groups[group_of[port.net.index()]];
            let is_rail = *direction == Direction::Inout && power::rail(&port.name).is_some();
            group.has_driver |= *direction != Direction::Output;
            group.never_floats |= *direction == Direction::Input || is_rail;
            group.is_exposed = true;
        }
        for pin in &self.boundary.box_pins {
            groups[group_of[pin.net.index()]].is_exposed = true;
        }
        groups
    }

    /// Joins the nets of each one-way assignment, unless a value would be seen to run backwards.
    pub(super) fn join_one_way(&mut self) -> Result<()> {
        let assignments = std::mem::take(&mut self.one_way);
        if assignments.is_empty() {
            return Ok(());
        }
        let mut sets = self.nets.joined();
        let group_of: Vec<usize> = (0..self.nets.len()).map(|net| sets.find(net)).collect();
        let mut groups = self.groups(&group_of);
        let ends = |each: &OneWay| [each.source, each.target].map(|net| group_of[net.index()]);
        let mut edges: Vec<&OneWay> = assignments.iter().collect();
        edges.retain(|each| ends(each)[0] != ends(each)[1]);
        edges.sort_by_key(|each| ends(each));
        edges.dedup_by_key(|each| ends(each));
        let [leaving, entering] = [0, 1].map(|end| {
            let numbered = edges.iter().enumerate();
            let pairs = numbered.map(|(index, each)| (ends(each)[end], index as u32));
            Rows::group(groups.len(), pairs)
        });

        // A group that is assigned one that never floats does not float either.
        let mut pending: Vec<usize> = (0..groups.len()).collect();
        pending.retain(|&group| groups[group].never_floats);
        while let Some(group) = pending.pop() {
            for &edge in &leaving[group] {
                let [_, target] = ends(edges[edge as usize]);
                if !std::mem::replace(&mut groups[target].never_floats, true) {
                    pending.push(target);
                }
            }
        }

        // From each group with several sources, go back through those that can float. Joined, they
        // would see the other sources, which is harmless only if nothing else sees them.
        let mut is_mixed: Vec<bool> = (groups.iter().enumerate())
            .map(|(index, group)| entering[index].len() + usize::from(group.has_driver) > 1)
            .collect();
        pending.extend((0..groups.len()).filter(|&group| is_mixed[group]));
        while let Some(group) = pending.pop() {
            for edge in entering[group].iter().map(|&edge| edges[edge as usize]) {
                let [source, _] = ends(edge);
                if groups[source].never_floats {
                    continue;
                } else if groups[source].is_exposed || leaving[source].len() > 1 {
                    let [to, from] = [edge.target, edge.source].map(|n| quoted(&self.nets.name(n)));
                    let cause = format!(
                        "{from} can float and is assigned to {to}, which has another driver or a \
                         pull: a one-way connection is not modelled, so put the drivers on one net"
                    );
                    return Err(self.builder.error_at(edge.place, cause));
                } else if !std::mem::replace(&mut is_mixed[source], true) {
                    pending.push(source);
                }
            }
        }
        (assignments.iter()).for_each(|each| self.nets.join(each.target, each.source));
        Ok(())
    }
}
