//! Puts each gate of a sweep after its pins and its guard.

use altsim_circuit::support::rows::Rows;

use super::guards::{ALWAYS, Guards};
use super::network::Network;
use super::wiring::{edges, followers};
use crate::logic::Node;

/// By node and then by guard. A gate lies one level above all that it needs. A guard, mesh or read
/// port lies at the level of the last thing that it needs, and is computed after that level.
pub(super) fn levels(network: &Network, nodes: &[Node], guards: &Guards) -> Vec<u32> {
    let at = |guard: u32| nodes.len() as u32 + guard;
    let guarded = (guards.of.iter().enumerate()).filter(|&(_, &guard)| guard != ALWAYS);
    let opened = (guards.all.iter().zip(nodes.len()..).skip(1))
        .flat_map(|(guard, own)| [(own, at(guard.parent)), (own, guard.enable.node() as u32)]);
    let needs = (edges(network, nodes).chain(followers(network)))
        .chain(guarded.map(|(node, &guard)| (node, at(guard))))
        .chain(opened);
    let needs = Rows::group(nodes.len() + guards.all.len(), needs);
    // A guard's enable may be a later node than its gates, so node order does not do.
    let (mut levels, mut stack) = (vec![None; needs.len()], Vec::new());
    for first in 0..needs.len() {
        stack.push(first);
        while let Some(&top) = stack.last() {
            let (height, mut level) = (stack.len(), 0);
            for &need in &needs[top] {
                match levels[need as usize] {
                    Some(below) => level = level.max(below),
                    None => stack.push(need as usize),
                }
            }
            if stack.len() == height {
                levels[top] = Some(level + u32::from(nodes.get(top).is_some_and(Node::is_gate)));
                stack.pop();
            }
        }
    }
    levels.into_iter().flatten().collect()
}
