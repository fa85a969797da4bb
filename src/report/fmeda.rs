//! The FMEDA table: classes, failure rates and metrics, for the design, its groups and its modules.

use std::collections::BTreeMap;
use std::fmt;
use std::io::Write;

use altsim_circuit::error::Result;
use altsim_circuit::fault::Fault;
use altsim_circuit::fault::rates::Rates;
use altsim_circuit::files::spreadsheet::{self, guarded};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::support::text::{aligned, grouped, percentage};
use altsim_engine::safety::metrics::{FailureRates, Share};
use altsim_engine::safety::{Class, Classes, Ends};
use serde::Serialize;

use super::modules::enclosing;

const MODULES_SHOWN: usize = 8;

/// The failure modes, effects and diagnostic analysis of one run.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Fmeda {
    /// Whether rates are shared out by the cells' areas, and not equally among faults.
    pub by_area: bool,
    /// All faults.
    pub total: FmedaRow,
    /// The user's groups, in the order of their file.
    pub groups: Vec<FmedaRow>,
    /// Each instance, with those inside it, in the order of their paths.
    pub modules: Vec<FmedaRow>,
}

/// Some faults. A percentage is none if it is a share of nothing, or the run is not valid.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct FmedaRow {
    /// The name of the circuit or group, or the instance's path.
    pub id: String,
    /// How many are in each class.
    pub classes: Classes,
    /// Their failure rate.
    pub fit: FailureRates,
    /// If every unobserved fault is dangerous.
    pub worst_diagnostic_coverage: Option<f64>,
    /// If none is.
    pub diagnostic_coverage: Option<f64>,
    /// The single-point fault metric, if every unobserved fault is dangerous.
    pub worst_spfm: Option<f64>,
    /// If none is.
    pub spfm: Option<f64>,
    /// The latent fault metric, if every fault that showed nothing and is not safe is latent.
    pub worst_lfm: Option<f64>,
    /// If only those in the checker are. Bit flips have neither end.
    pub lfm: Option<f64>,
}

impl FmedaRow {
    fn named(id: &str) -> Self {
        Self {
            id: id.to_owned(),
            ..Self::default()
        }
    }

    fn conclude(&mut self, is_lasting: bool) {
        let both = |ends: Option<Ends<f64>>| ends.map(|it| (it.worst, it.observed)).unzip();
        (self.worst_diagnostic_coverage, self.diagnostic_coverage) =
            both(self.classes.diagnostic_coverage());
        (self.worst_spfm, self.spfm) = both(self.fit.single_point_metric());
        (self.worst_lfm, self.lfm) = both(self.fit.latent_metric().filter(|_| is_lasting));
    }

    pub(super) fn ranges(&self) -> [[Option<f64>; 2]; 3] {
        [
            [self.worst_diagnostic_coverage, self.diagnostic_coverage],
            [self.worst_spfm, self.spfm],
            [self.worst_lfm, self.lfm],
        ]
    }

    fn rates(&self) -> [(&'static str, f64); 7] {
        let fit = &self.fit;
        [
            ("fit", fit.total),
            ("fit_safe", fit.safe),
            ("fit_detected", fit.detected),
            ("fit_residual", fit.residual),
            ("fit_latent", fit.latent),
            ("fit_dormant", fit.dormant),
            ("fit_unobserved", fit.unobserved),
        ]
    }
}

impl Fmeda {
    /// `faults` go as the `rates` do. Faults that are not `lasting` cannot wait for a second one.
    pub(crate) fn new(
        netlist: &Netlist,
        faults: impl Iterator<Item = (Fault, Class, Share)>,
        rates: &Rates,
        is_lasting: bool,
        is_valid: bool,
    ) -> Self {
        let mut total = FmedaRow::named(netlist.name());
        let mut groups = Vec::from_iter(rates.groups.iter().map(|name| FmedaRow::named(name)));
        let mut modules = BTreeMap::<String, FmedaRow>::new();
        for (at, (fault, class, share)) in faults.enumerate() {
            let add = |row: &mut FmedaRow| {
                row.classes.add(class);
                row.fit.add(share, rates.fit[at]);
            };
            add(&mut total);
            rates.group_of[at]
                .into_iter()
                .for_each(|group| add(&mut groups[group]));
            for path in enclosing(&fault.module(netlist)) {
                add(modules
                    .entry(path.to_owned())
                    .or_insert_with(|| FmedaRow::named(path)));
            }
        }
        let mut modules = Vec::from_iter(modules.into_values());
        let rows = groups.iter_mut().chain(&mut modules).chain([&mut total]);
        rows.filter(|_| is_valid)
            .for_each(|row| row.conclude(is_lasting));
        Self {
            by_area: rates.is_by_area,
            total,
            groups,
            modules,
        }
    }

    /// Writes the table as CSV.
    pub fn write_csv(&self, out: &mut dyn Write) -> Result<()> {
        let mut table = spreadsheet::writer(out);
        let classes = Class::ALL.map(|class| class.name().replace('-', "_"));
        let ends = ["diagnostic_coverage", "spfm", "lfm"]
            .map(|name| [format!("worst_{name}"), name.to_owned()]);
        let titles = ["kind", "name", "faults"]
            .map(String::from)
            .into_iter()
            .chain(classes);
        let titles = titles.chain(self.total.rates().map(|(title, _)| title.to_owned()));
        table.write_record(titles.chain(ends.into_iter().flatten()))?;
        let total = std::slice::from_ref(&self.total);
        for (kind, rows) in [
            ("total", total),
            ("group", &self.groups),
            ("module", &self.modules),
        ] {
            for row in rows {
                let labels = [
                    kind.to_owned(),
                    guarded(&row.id).into(),
                    row.classes.total.to_string(),
                ];
                let counts = Class::ALL.map(|class| row.classes.count(class).to_string());
                let rates = row.rates().map(|(_, fit)| significant(fit, 9));
                let ends = row.ranges().into_iter().flatten();
                let ends = ends.map(|end| end.map_or(String::new(), |end| significant(end, 9)));
                table.write_record(labels.into_iter().chain(counts).chain(rates).chain(ends))?;
            }
        }
        Ok(table.flush()?)
    }

    /// Why the run fails, given the worst cases that the two metrics must reach.
    pub(crate) fn failures(&self, spfm: Option<f64>, lfm: Option<f64>) -> Vec<String> {
        let metrics = [
            ("single-point", spfm, self.total.worst_spfm),
            ("latent", lfm, self.total.worst_lfm),
        ];
        let missed = metrics.into_iter().filter_map(|(name, least, found)| {
            let least = least.filter(|&least| found.is_none_or(|found| found < least))?;
            Some(format!(
                "the required {name} fault metric of {least}% is not reached in the worst case"
            ))
        });
        missed.collect()
    }
}

/// Without the digits that a long sum leaves at the end.
pub(crate) fn significant(number: f64, digits: usize) -> String {
    let rounded = format!("{number:.0$e}", digits - 1);
    rounded.parse().unwrap_or(number).to_string()
}

impl fmt::Display for Fmeda {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = if self.by_area { "area" } else { "faults" };
        writeln!(
            f,
            "\nFMEDA, from the worst case to what was observed, with rates shared out by {unit}"
        )?;
        let mut modules = Vec::from_iter(self.modules.iter().filter(|_| self.groups.is_empty()));
        modules.sort_by(|a, b| b.fit.total.total_cmp(&a.fit.total));
        modules.truncate(MODULES_SHOWN);
        modules.sort_by_key(|row| &row.id);
        let titles = ["", "faults", "FIT", "diagnostic coverage", "SPFM", "LFM"];
        let mut rows = vec![titles.map(String::from).to_vec()];
        for row in self.groups.iter().chain(modules).chain([&self.total]) {
            let name = if std::ptr::eq(row, &self.total) {
                "total"
            } else {
                &row.id
            };
            let ranges = row
                .ranges()
                .map(|ends| match ends.map(|end| end.map(percentage)) {
                    [Some(worst), Some(observed)] => format!("{worst} to {observed}"),
                    _ => "-".to_owned(),
                });
            let sizes = [
                name.to_owned(),
                grouped(row.classes.total),
                significant(row.fit.total, 4),
            ];
            rows.push([sizes, ranges].concat());
        }
        f.write_str(&aligned(&rows, 1))
    }
}
