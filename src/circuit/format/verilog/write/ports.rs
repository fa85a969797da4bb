//! Gathers lines such as `d[1]` and `d[0]` back into the bus ports of a Verilog module.

use std::ops::Range;

use foldhash::HashMap;

use super::identifier::spelled;
use crate::format::naming::Namer;
use crate::format::verilog::WIDEST_BUS;
use crate::support::names::split_index;

/// A scalar port or a bus.
pub(super) struct ModulePort {
    pub(super) name: String,
    /// A bus's left and right index.
    pub(super) bounds: Option<[i32; 2]>,
    /// Its positions among the inputs, or among the outputs.
    pub(super) lines: Range<usize>,
}

impl ModulePort {
    /// Such as `[7:0] d`.
    pub(super) fn declaration(&self) -> String {
        match self.bounds {
            Some([left, right]) => format!("[{left}:{right}] {}", spelled(&self.name)),
            None => spelled(&self.name),
        }
    }

    /// For a bus, each of its lines among `names`, with the select that stands for it.
    pub(super) fn selects(&self, names: &[String]) -> impl Iterator<Item = (String, String)> {
        let bits = names[self.lines.clone()]
            .iter()
            .filter(|_| self.bounds.is_some());
        bits.map(|bit| (bit.clone(), spelled(&self.name) + &bit[self.name.len()..]))
    }
}

/// How to refer to the net or port `name`, which may have one of the [`ModulePort::selects`].
pub(super) fn line(selects: &HashMap<String, String>, name: &str) -> String {
    (selects.get(name).cloned()).unwrap_or_else(|| spelled(name))
}

fn bus_and_index(name: &str) -> Option<(&str, i32)> {
    let (bus, digits) = split_index(name)?;
    let index: i32 = digits.parse().ok()?;
    (index.to_string() == digits).then_some((bus, index))
}

/// Neighbours whose indices count up or down become a bus, if they all `can_be_bit` and `namer`
/// still has its name. The order of the lines stays. `names` are unique.
pub(super) fn gather(
    names: &[String],
    can_be_bit: impl Fn(usize) -> bool,
    namer: &mut Namer,
) -> Vec<ModulePort> {
    let bits: Vec<_> = names.iter().map(|name| bus_and_index(name)).collect();
    let are_neighbours = |left: &Option<(&str, i32)>, right: &Option<(&str, i32)>| {
        (left.zip(*right)).is_some_and(|((a, i), (b, j))| a == b && i.abs_diff(j) == 1)
    };
    let (mut ports, mut start) = (Vec::new(), 0);
    for run in bits.chunk_by(are_neighbours) {
        let lines = start..start + run.len();
        start = lines.end;
        if let (Some((bus, left)), Some((_, right))) = (run[0], run[run.len() - 1])
            && run.len() <= WIDEST_BUS
            && lines.clone().all(&can_be_bit)
            && let Some(name) = namer.keep(bus)
        {
            let bounds = Some([left, right]);
            ports.push(ModulePort {
                name,
                bounds,
                lines,
            });
        } else {
            ports.extend(lines.map(|line| ModulePort {
                name: names[line].clone(),
                bounds: None,
                lines: line..line + 1,
            }));
        }
    }
    ports
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::verilog::RULES;

    #[test]
    fn only_runs_with_a_free_name_become_buses() {
        let names = "a[1] a[0] a[7] b[-1] b[0] c c[0] d[01] [0] e[0] e[1] f[2][3]";
        let names: Vec<String> = names.split(' ').map(String::from).collect();
        let mut namer = Namer::new(RULES);
        assert!(names.iter().all(|name| namer.keep(name).is_some()));
        let ports = gather(&names, |line| names[line] != "e[1]", &mut namer);
        let shown = ports.iter().map(|port| match port.bounds {
            Some([left, right]) => format!("{}<{left}:{right}>", port.name),
            None => port.name.clone(),
        });
        assert_eq!(
            shown.collect::<Vec<_>>().join(" "),
            "a<1:0> a[7] b<-1:0> c c[0] d[01] [0] e[0] e[1] f[2]<3:3>"
        );
        assert!(ports.iter().flat_map(|port| port.lines.clone()).eq(0..12));
    }
}
