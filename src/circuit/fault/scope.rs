//! Faults by their place in the hierarchy, and waivers.

use std::borrow::Cow;
use std::path::Path;

use foldhash::HashMap;

use super::selection::without_comments;
use super::{Fault, FaultList};
use crate::error::{Error, Result, quoted};
use crate::files::cells::read_columns;
use crate::netlist::{Driver, ElementId, Load, Netlist, matches};

/// Faults that a user has taken out of the list, and why.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Waiver {
    /// A fault's name, perhaps with wildcards.
    pub fault: String,
    pub reason: String,
    /// How many it took out.
    pub faults: usize,
    #[serde(skip)]
    pub line: u64,
}

impl Fault {
    /// The element that it is at: the one that reads a branch or drives a stem. None at a port.
    pub fn element(self, netlist: &Netlist) -> Option<ElementId> {
        match self.as_drawn(netlist) {
            Self::Stem(net, _) | Self::SlowStem(net, _) => match netlist.driver(net) {
                Driver::Element(element) => Some(element),
                _ => None,
            },
            Self::Branch(load, _) | Self::SlowBranch(load, _) => match load {
                Load::Pin { element, .. } => Some(element),
                Load::Output(_) => None,
            },
            Self::Open(element) | Self::On(element) => Some(element),
        }
    }

    /// The name of the gate, cell or port that the fault is at.
    fn owner(self, netlist: &Netlist) -> Cow<'_, str> {
        match (self.element(netlist), self.as_drawn(netlist)) {
            (Some(at), _) => {
                (netlist.cell_name(at)).map_or_else(|| netlist.element_name(at), Cow::from)
            }
            (
                _,
                Self::Branch(Load::Output(index), _) | Self::SlowBranch(Load::Output(index), _),
            ) => netlist.output_name(index as usize).into(),
            _ => self.describe_by_net(netlist).site,
        }
    }

    /// The path of the instance that the fault is directly in; empty at the top.
    pub fn module(self, netlist: &Netlist) -> Cow<'_, str> {
        let owner = self.owner(netlist);
        let length = owner.rfind('/').unwrap_or(0);
        match owner {
            Cow::Borrowed(name) => name[..length].into(),
            Cow::Owned(name) => name[..length].to_owned().into(),
        }
    }

    /// Whether `path` matches its gate or its site, or an instance or bus that one is part of.
    pub(super) fn is_under(self, netlist: &Netlist, path: &str) -> bool {
        [self.owner(netlist), self.describe_by_net(netlist).site]
            .iter()
            .any(|name| {
                let mut ends = name
                    .match_indices(['/', '.', '['])
                    .map(|(end, _)| end)
                    .chain([name.len()]);
                ends.any(|end| matches(path.trim_end_matches('/'), &name[..end]))
            })
    }
}

impl FaultList {
    /// The faults under some path of `include`, if it has any, and under none of `exclude`. A path
    /// with no fault under it is an error.
    #[doc(hidden)]
    pub fn within(
        &self,
        netlist: &Netlist,
        include: &[String],
        exclude: &[String],
    ) -> Result<Self> {
        let has_no_fault = |path: &&String| {
            !self
                .faults
                .iter()
                .any(|fault| fault.is_under(netlist, path))
        };
        if let Some(path) = include.iter().chain(exclude).find(has_no_fault) {
            return Err(Error::new(format!(
                "no fault is under the path {}",
                quoted(path)
            )));
        }
        let is_under =
            |fault: Fault, paths: &[String]| paths.iter().any(|path| fault.is_under(netlist, path));
        Ok(self.filtered(|_, fault| {
            (include.is_empty() || is_under(fault, include)) && !is_under(fault, exclude)
        }))
    }

    /// Without the faults that the CSV at `path` waives. A fault counts for the row that names it,
    /// or else for the first whose pattern matches.
    #[doc(hidden)]
    pub fn waiving(&self, netlist: &Netlist, path: &Path) -> Result<Self> {
        let (entries, mut waivers) = (read_columns(path, ["fault", "reason"])?, Vec::new());
        for entry in without_comments(&entries, netlist, path)? {
            let ([fault, reason], line) = (entry.cells.clone(), entry.line);
            if fault.is_empty() || reason.is_empty() {
                return Err(Error::at(
                    path,
                    line,
                    "a waiver needs both a fault and a reason",
                ));
            }
            waivers.push(Waiver {
                fault,
                reason,
                faults: 0,
                line,
            });
        }
        let rows = waivers
            .iter()
            .map(|waiver| waiver.fault.clone())
            .zip(0..waivers.len());
        let (patterns, names): (Vec<_>, Vec<_>) = rows.partition(|(fault, _)| fault.contains('*'));
        let positions = self.find_all(netlist, names.iter().map(|(name, _)| name.as_str()));
        let named = positions.into_iter().zip(&names).rev();
        let named: HashMap<usize, usize> = named
            .filter_map(|(at, &(_, row))| Some((at?, row)))
            .collect();
        let mut list = self.filtered(|index, fault| {
            let by_pattern = || {
                let name = fault.name(netlist);
                let mut found = patterns
                    .iter()
                    .filter(|(pattern, _)| matches(pattern, &name));
                found.next().map(|(_, row)| row)
            };
            let row = named.get(&index).or_else(by_pattern);
            row.inspect(|&&row| waivers[row].faults += 1).is_none()
        });
        list.waivers = waivers;
        Ok(list)
    }

    #[doc(hidden)]
    pub fn waivers(&self) -> &[Waiver] {
        &self.waivers
    }
}
