//! The safety classes and diagnostic coverage, as text and JSON.

use std::fmt::Write;

use altsim_circuit::error::counted;
use altsim_circuit::support::text::{aligned, grouped};
use altsim_engine::safety::{Class, Classes, Ends};
use altsim_engine::sim::sequential::{Event, Record};
use serde::Serialize;
use serde_json::{Map, Value};

use super::statistics::{Delays, Share};

const DANGEROUS_SHOWN: usize = 5;

fn meaning(class: Class) -> &'static str {
    match class {
        Class::Caught => "an output was wrong, and the alarm came in time",
        Class::Dangerous => "an output was wrong, and the alarm came late or never",
        Class::AlarmOnly => "the alarm came, and no output was wrong",
        Class::Unknown => "an output was X, and the alarm came late or never",
        Class::Unobserved => "this stimulus showed nothing; another might",
        Class::Safe => "proved: no path leads to a data output",
    }
}

/// The key `safety` of a run, or of merged runs.
#[derive(Serialize)]
pub(crate) struct Safety {
    #[serde(flatten)]
    classes: Classes,
    pub(crate) diagnostic_coverage: Option<f64>,
    pub(crate) worst_diagnostic_coverage: Option<f64>,
    /// Of a sample, by key.
    #[serde(skip_serializing_if = "Option::is_none")]
    intervals: Option<Map<String, Value>>,
    alarm_window: u64,
    /// Without faults, a data output was known and no alarm was raised.
    pub(crate) valid: bool,
}

impl Safety {
    pub(crate) fn new(classes: Classes, alarm_window: u64, is_sample: bool, valid: bool) -> Self {
        let coverage = classes.diagnostic_coverage().filter(|_| valid);
        let mut safety = Self {
            classes,
            diagnostic_coverage: coverage.map(|ends| ends.observed),
            worst_diagnostic_coverage: coverage.map(|ends| ends.worst),
            intervals: is_sample.then(Map::new),
            alarm_window,
            valid,
        };
        let shares = Class::ALL.map(|class| (class.name().replace('-', "_"), safety.share(class)));
        let ends = safety.coverage().into_iter().flat_map(|ends| {
            [
                ("diagnostic_coverage".into(), ends.observed),
                ("worst_diagnostic_coverage".into(), ends.worst),
            ]
        });
        if let Some(intervals) = &mut safety.intervals {
            let interval = |(key, share): (String, Share)| Some((key, share.interval()?.into()));
            intervals.extend(shares.into_iter().chain(ends).filter_map(interval));
        }
        safety
    }

    fn share(&self, class: Class) -> Share {
        let Self { classes, .. } = self;
        Share::new(
            classes.count(class),
            classes.total,
            self.intervals.is_some(),
        )
    }

    fn coverage(&self) -> Option<Ends<Share>> {
        let harmful = self.classes.harmful().filter(|_| self.valid)?;
        Some(harmful.map(|whole| Share::new(self.classes.caught, whole, self.intervals.is_some())))
    }

    /// Why the run fails, given the percentages that it must reach.
    pub(crate) fn failures(&self, least: Ends<Option<f64>>) -> Vec<String> {
        if !self.valid {
            let cause = "without a fault, an alarm is raised or no data output is ever known";
            return vec![format!("the run is not valid: {cause}")];
        }
        let ends = [
            (
                least.worst,
                self.worst_diagnostic_coverage,
                "in the worst case",
            ),
            (least.observed, self.diagnostic_coverage, "as observed"),
        ];
        let missed = ends.into_iter().filter_map(|(least, found, end)| {
            let least = least.filter(|&least| found.is_none_or(|found| found < least))?;
            Some(format!(
                "the required diagnostic coverage of {least}% is not reached {end}"
            ))
        });
        missed.collect()
    }

    pub(crate) fn text(&self) -> String {
        let count = |class| grouped(self.classes.count(class));
        let row = |class: Class| {
            vec![
                class.name().into(),
                count(class),
                self.share(class).to_string(),
            ]
        };
        let mut text = String::new();
        for (row, class) in aligned(&Class::ALL.map(row), 1).lines().zip(Class::ALL) {
            let _ = writeln!(text, "{row}  {}", meaning(class));
        }
        let Some(Ends { worst, observed }) = self.coverage() else {
            return text
                + match self.valid {
                    true => "\ndiagnostic coverage is undefined: no fault corrupted an output\n",
                    false => {
                        "\nTHESE CLASSES MEAN NOTHING, and there is no diagnostic coverage: see the warnings about the fault-free circuit\n"
                    }
                };
        };
        let [caught, dangerous, unknown, unobserved] = [
            Class::Caught,
            Class::Dangerous,
            Class::Unknown,
            Class::Unobserved,
        ]
        .map(|class| format!("{} {}", count(class), class.name()));
        let harmful = format!("{caught} + {dangerous} + {unknown}");
        format!(
            "{text}\ndiagnostic coverage {worst} to {observed}\n  \
             worst case:  {caught} / ({harmful} + {unobserved})\n  \
             as observed: {caught} / ({harmful})\n"
        )
    }
}

/// The classes of one run, and when its alarms came.
#[derive(Default)]
pub(crate) struct Alarms {
    pub(crate) classes: Classes,
    /// From the first wrong output to the alarm, for the faults that have both.
    pub(crate) latency: Delays,
    /// How many of the dangerous faults raise the alarm after all.
    late: usize,
    first_dangerous: Vec<(String, Record)>,
}

impl Alarms {
    pub(crate) fn add(&mut self, class: Class, record: &Record, name: impl FnOnce() -> String) {
        self.classes.add(class);
        (self.latency).add(record.corruption(), record.first(Event::Alarm));
        self.late += usize::from(class == Class::Dangerous && record.has(Event::Alarm));
        if class == Class::Dangerous && self.first_dangerous.len() < DANGEROUS_SHOWN {
            self.first_dangerous.push((name(), *record));
        }
    }

    /// `unit` is `vector` or `pair`.
    pub(crate) fn text(&self, safety: &Safety, unit: &str) -> String {
        let mut text = format!(
            "\nsafety classes of the {} in scope, with an alarm window of {}\n",
            counted(grouped(self.classes.total), "fault"),
            counted(safety.alarm_window, unit),
        );
        text += &safety.text();
        text += &(self.latency).line("from the first wrong output to the alarm", unit);
        if self.late > 0 {
            let _ = writeln!(
                text,
                "the alarm is only late for {}: --alarm-window allows for a checker's delay",
                counted(grouped(self.late), "dangerous fault")
            );
        }
        if !self.first_dangerous.is_empty() {
            text += "\nthe first dangerous faults (--trace FAULT --vcd-out FILE shows why):\n";
        }
        for (name, record) in &self.first_dangerous {
            let wrong = record.corruption().map_or(0, u64::from);
            let alarm = record.first(Event::Alarm);
            let alarm = alarm.map_or("no alarm".to_owned(), |time| {
                format!("alarm at {}", grouped(time))
            });
            let _ = writeln!(
                text,
                "  {name}: wrong at {unit} {}, {alarm}",
                grouped(wrong)
            );
        }
        text
    }
}
