//! Shares failure rates out among faults, by the groups that a user names.

use std::path::Path;
use std::str::FromStr;

use foldhash::HashMap;

use super::Fault;
use crate::error::{Error, Result, counted, quoted};
use crate::files::cells::read_columns;
use crate::netlist::Netlist;

/// A failure rate, in failures per 10^9 hours.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(try_from = "f64")]
pub struct Fit(f64);

impl TryFrom<f64> for Fit {
    type Error = &'static str;

    fn try_from(rate: f64) -> Result<Self, Self::Error> {
        let is_rate = (0.0..=1e18).contains(&rate);
        is_rate
            .then_some(Self(rate.abs()))
            .ok_or("expected a rate in FIT, such as 2.5 or 1e-3")
    }
}

impl FromStr for Fit {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse().unwrap_or(f64::NAN).try_into()
    }
}

/// With no rate given at all, the rates are percentages of the whole.
const WHOLE: Fit = Fit(100.0);

/// Each fault's group and failure rate. `group_of` and `fit` are in the order of the faults.
pub struct Rates {
    /// In the order of their first rows.
    pub groups: Vec<String>,
    pub group_of: Vec<Option<usize>>,
    pub fit: Vec<f64>,
    /// Otherwise the faults that share a rate have equal parts of it.
    pub is_by_area: bool,
}

/// By fault, an equal part of its cell's area. One that lies in no cell with an area, as on a port,
/// gets the average of the others, so that no fault drops out of the metrics. None without areas.
pub fn areas(
    netlist: &Netlist,
    faults: &[Fault],
    of_types: &HashMap<String, f64>,
) -> Option<Vec<f64>> {
    let cell = |fault: &Fault| {
        let (type_name, elements) = netlist.cell_around(fault.element(netlist)?)?;
        Some((elements.start, *of_types.get(type_name)?))
    };
    let cells = Vec::from_iter(faults.iter().map(cell));
    let mut sharers = HashMap::<usize, usize>::default();
    (cells.iter().flatten()).for_each(|&(cell, _)| *sharers.entry(cell).or_default() += 1);
    let part = |&(cell, area): &(usize, f64)| area / sharers[&cell] as f64;
    let count = cells.iter().flatten().count();
    let average = cells.iter().flatten().map(part).sum::<f64>() / count as f64;
    (count > 0).then(|| {
        cells
            .iter()
            .map(|cell| cell.as_ref().map_or(average, part))
            .collect()
    })
}

impl Rates {
    /// A fault belongs to the first row of the file of `groups` whose path it is under. The faults
    /// to which no row gives a rate share the `rest`.
    pub fn new(
        netlist: &Netlist,
        faults: &[Fault],
        areas: Option<Vec<f64>>,
        groups: Option<&Path>,
        rest: Option<Fit>,
    ) -> Result<Self> {
        let mut rates = Self {
            groups: Vec::new(),
            group_of: vec![None; faults.len()],
            is_by_area: areas.is_some(),
            fit: areas.unwrap_or_else(|| vec![1.0; faults.len()]),
        };
        let mut is_rated = vec![false; faults.len()];
        if let Some(path) = groups {
            rates.read(netlist, faults, path, &mut is_rated)?;
        }
        let others = Vec::from_iter((0..faults.len()).filter(|&at| !is_rated[at]));
        let error = |cause: String| groups.into_iter().fold(Error::new(cause), Error::in_file);
        match (rest, others.first()) {
            (Some(_), None) => {
                return Err(error(
                    "every fault has its rate here, so none is left for --fit".into(),
                ));
            }
            (None, Some(&first)) if others.len() < faults.len() => {
                let (count, name) = (
                    counted(others.len(), "fault"),
                    faults[first].describe(netlist).site,
                );
                return Err(error(format!(
                    "no rate is given for {count}, first on {}: add a row with the path `*`, or give --fit",
                    quoted(&name)
                )));
            }
            _ => rates.share(rest.unwrap_or(WHOLE), &others),
        }
        Ok(rates)
    }

    fn read(
        &mut self,
        netlist: &Netlist,
        faults: &[Fault],
        path: &Path,
        is_rated: &mut [bool],
    ) -> Result<()> {
        let rows = read_columns(path, ["group", "path", "fit"])?;
        for row in rows.into_iter().filter(|row| !row.is_marked) {
            let ([name, under, rate], error) =
                (row.cells, |cause| Error::at(path, row.line, cause));
            if name.is_empty() || under.is_empty() {
                return Err(error("a row needs both a group and a path".into()));
            }
            let is_member =
                |&at: &usize| self.group_of[at].is_none() && faults[at].is_under(netlist, &under);
            let members = Vec::from_iter((0..faults.len()).filter(is_member));
            if members.is_empty() {
                return Err(error(format!(
                    "no fault is under the path {}, beyond those of earlier rows",
                    quoted(&under)
                )));
            }
            let group = self.groups.iter().position(|known| *known == name);
            let group = group.unwrap_or_else(|| {
                self.groups.push(name);
                self.groups.len() - 1
            });
            for &at in &members {
                (self.group_of[at], is_rated[at]) = (Some(group), !rate.is_empty());
            }
            if !rate.is_empty() {
                let fit = rate
                    .parse()
                    .map_err(|cause| error(format!("{cause}, found {}", quoted(&rate))))?;
                self.share(fit, &members);
            }
        }
        match self.groups.is_empty() {
            true => Err(Error::new("the file names no group").in_file(path)),
            false => Ok(()),
        }
    }

    /// Turns the weights of `members` into their parts of a rate.
    fn share(&mut self, Fit(rate): Fit, members: &[usize]) {
        let weight: f64 = members.iter().map(|&at| self.fit[at]).sum();
        members.iter().for_each(|&at| self.fit[at] *= rate / weight);
    }
}
