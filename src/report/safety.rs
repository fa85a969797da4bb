//! The safety classes and diagnostic coverage, as text and JSON.

use std::fmt::Write;
use std::num::NonZeroU64;
use std::ops::RangeInclusive;
use std::sync::Arc;

use altsim_circuit::error::counted;
use altsim_circuit::support::text::grouped;
use altsim_engine::safety::{Class, Classes, Ends};
use altsim_engine::sim::sequential::{Observation, Record};
use serde::ser::{Serialize, SerializeMap, Serializer};

use super::ByName;
use super::statistics::{Delays, Proportion};
use super::text::explained;

const DANGEROUS_SHOWN: usize = 5;

pub(super) fn meaning(class: Class) -> &'static str {
    match class {
        Class::Caught => "an output was wrong, and the alarm came in time",
        Class::Dangerous => "an output was wrong, and the alarm came late or never",
        Class::AlarmOnly => "the alarm came, and no output was wrong",
        Class::Unknown => "an output was X, and the alarm came late or never",
        Class::Unobserved => "this stimulus showed nothing; another might",
        Class::Safe => "proved: it cannot change a data output",
    }
}

/// How well the alarms cover the faults, in one run or in several that are merged.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Safety {
    /// How many faults are in each class.
    #[serde(flatten)]
    pub classes: Classes,
    /// Caught faults, as a percentage of those that made a data output wrong or X. None if there
    /// are no such faults, or the run is not valid.
    pub diagnostic_coverage: Option<f64>,
    /// The same if every unobserved fault is dangerous.
    pub worst_diagnostic_coverage: Option<f64>,
    /// For a sample, the 95% confidence interval of each class and each of those two, in percent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub intervals: Option<ByName<[f64; 2]>>,
    /// For how many vectors, or pairs, after the first wrong output an alarm is in time.
    pub alarm_window: u64,
    /// Whether the fault-free circuit had a known data output, and raised no alarm.
    pub valid: bool,
    /// From the first wrong output to the alarm. Merged runs have none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alarm_latency: Option<Delays>,
    /// How many of the dangerous faults raise the alarm after all.
    #[serde(skip)]
    pub late: usize,
    /// The first five dangerous faults.
    #[serde(skip)]
    pub first_dangerous: Vec<DangerousFault>,
    /// Each fault's class, in the order of the report's verdicts.
    #[serde(skip)]
    pub by_fault: Arc<[Class]>,
}

/// A fault that makes a data output wrong, with no alarm in time.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DangerousFault {
    /// Its name.
    pub fault: String,
    /// The first vector, or pair, with a wrong output.
    pub wrong: u64,
    /// The first with an alarm.
    pub alarm: Option<NonZeroU64>,
}

/// For a flattened field: the key `safety`, with both ends of diagnostic coverage beside it.
pub(crate) fn with_coverage<S: Serializer>(
    safety: &Option<Safety>,
    to: S,
) -> Result<S::Ok, S::Error> {
    let Some(safety) = safety else {
        return ().serialize(to);
    };
    let mut keys = to.serialize_map(None)?;
    keys.serialize_entry("safety", safety)?;
    keys.serialize_entry("diagnostic_coverage", &safety.diagnostic_coverage)?;
    keys.serialize_entry(
        "worst_diagnostic_coverage",
        &safety.worst_diagnostic_coverage,
    )?;
    keys.end()
}

impl Safety {
    pub(crate) fn new(classes: Classes, alarm_window: u64, is_sample: bool, valid: bool) -> Self {
        let coverage = classes.diagnostic_coverage().filter(|_| valid);
        let mut safety = Self {
            classes,
            diagnostic_coverage: coverage.map(|ends| ends.observed),
            worst_diagnostic_coverage: coverage.map(|ends| ends.worst),
            intervals: is_sample.then(|| ByName(Vec::new())),
            alarm_window,
            valid,
            alarm_latency: None,
            late: 0,
            first_dangerous: Vec::new(),
            by_fault: Arc::default(),
        };
        let shares = Class::ALL.map(|class| (class.name().replace('-', "_"), safety.share(class)));
        let ends = safety.coverage().into_iter().flat_map(|ends| {
            [
                ("diagnostic_coverage".into(), ends.observed),
                ("worst_diagnostic_coverage".into(), ends.worst),
            ]
        });
        if let Some(intervals) = &mut safety.intervals {
            let interval = |(key, share): (String, Proportion)| Some((key, share.interval()?));
            intervals
                .0
                .extend(shares.into_iter().chain(ends).filter_map(interval));
        }
        safety
    }

    /// `records` and `name` go by fault, as `by_fault` does.
    pub(crate) fn of_run<'a>(
        by_fault: Arc<[Class]>,
        records: impl Iterator<Item = &'a Record>,
        name: impl Fn(usize) -> String,
        alarm_window: u64,
        is_sample: bool,
        valid: bool,
    ) -> Self {
        let (mut classes, mut latency) = (Classes::default(), Delays::default());
        let (mut late, mut first_dangerous) = (0, Vec::new());
        for (index, (&class, record)) in by_fault.iter().zip(records).enumerate() {
            let (wrong, alarm) = (record.corruption(), record.first(Observation::Alarm));
            classes.add(class);
            latency.add(wrong, alarm);
            late += usize::from(class == Class::Dangerous && alarm.is_some());
            // One that only a proof found dangerous has no time in this run.
            if let (Class::Dangerous, Some(wrong), ..DANGEROUS_SHOWN) =
                (class, wrong, first_dangerous.len())
            {
                let (fault, wrong) = (name(index), wrong.get());
                first_dangerous.push(DangerousFault {
                    fault,
                    wrong,
                    alarm,
                });
            }
        }
        Self {
            alarm_latency: Some(latency),
            late,
            first_dangerous,
            by_fault,
            ..Self::new(classes, alarm_window, is_sample, valid)
        }
    }

    /// Diagnostic coverage in percent, from the worst case to what was observed.
    pub fn range(&self) -> Option<RangeInclusive<f64>> {
        Some(self.worst_diagnostic_coverage?..=self.diagnostic_coverage?)
    }

    fn share(&self, class: Class) -> Proportion {
        let Self { classes, .. } = self;
        Proportion::new(
            classes.count(class),
            classes.total,
            self.intervals.is_some(),
        )
    }

    fn coverage(&self) -> Option<Ends<Proportion>> {
        let harmful = self.classes.harmful().filter(|_| self.valid)?;
        Some(
            harmful
                .map(|whole| Proportion::new(self.classes.caught, whole, self.intervals.is_some())),
        )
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
        let text = explained(Class::ALL.map(|class| {
            let share = self.share(class).to_string();
            (
                vec![class.name().into(), count(class), share],
                meaning(class),
            )
        }));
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

    /// A hint, if some dangerous faults do raise the alarm.
    pub(super) fn lateness(&self) -> Option<String> {
        let late = counted(grouped(self.late), "dangerous fault");
        let hint = "--alarm-window allows for a checker's delay";
        (self.late > 0).then(|| format!("the alarm is only late for {late}: {hint}"))
    }

    /// The [`text`](Self::text), and when the alarms came. `unit` is `vector` or `pair`.
    pub(crate) fn text_of_run(&self, unit: &str) -> String {
        let mut text = format!(
            "\nsafety classes of the {} in scope, with an alarm window of {}\n",
            counted(grouped(self.classes.total), "fault"),
            counted(self.alarm_window, unit),
        );
        text += &self.text();
        text += &self
            .alarm_latency
            .unwrap_or_default()
            .line("from the first wrong output to the alarm", unit);
        text.extend(self.lateness().map(|hint| hint + "\n"));
        if !self.first_dangerous.is_empty() {
            text += "\nthe first dangerous faults (--trace FAULT --vcd-out FILE shows why):\n";
        }
        for DangerousFault {
            fault,
            wrong,
            alarm,
        } in &self.first_dangerous
        {
            let alarm = alarm.map_or("no alarm".to_owned(), |time| {
                format!("alarm at {}", grouped(time))
            });
            let _ = writeln!(
                text,
                "  {fault}: wrong at {unit} {}, {alarm}",
                grouped(wrong)
            );
        }
        text
    }
}
