//! The arguments of `sim` for resets, held inputs and alarms, and what they add to its results.

use std::num::NonZeroU64;
use std::path::PathBuf;

use altsim_circuit::error::Result;
use altsim_circuit::netlist::{Netlist, Ports};
use altsim_circuit::value::Value;
use altsim_circuit::vectors::Stimulus;
use altsim_engine::safety::{Class, Ends, Paths};
use altsim_engine::sim::roles::Roles;
use altsim_engine::sim::sequential::{Event, Record};
use altsim_engine::sim::{Options, Reset};

use crate::cli::safety::judge_safety;
use crate::cli::values::parse_held;
use crate::cli::{Outcome, parse_percent};
use crate::report::fault_csv::{Cell, Column};
use crate::report::safety::{Alarms, Safety};
use crate::report::statistics::Delays;

#[derive(Debug, clap::Args)]
#[group(skip)]
pub(super) struct Arguments {
    /// Hold these inputs, or buses, at 0, 1 or X
    #[arg(long, value_name = "NET=V,...", value_delimiter = ',', value_parser = parse_held, help_heading = "Stimulus")]
    constrain: Vec<(String, Value)>,
    /// Assert these inputs for some cycles first, then release them; NET=0 or ~NET is active low
    #[arg(long, value_name = "NET,...", value_delimiter = ',', value_parser = parse_reset, conflicts_with = "vectors", help_heading = "Stimulus")]
    reset: Vec<(String, Value)>,
    /// How many cycles the reset lasts
    #[arg(
        long,
        value_name = "N",
        default_value = "2",
        requires = "reset",
        help_heading = "Stimulus"
    )]
    reset_cycles: NonZeroU64,
    /// A file of vectors to apply before the generated ones
    #[arg(long, value_name = "FILE", conflicts_with_all = ["vectors", "reset_cycles"], help_heading = "Stimulus")]
    pub(super) reset_vectors: Option<PathBuf>,
    /// A checker's outputs: OUT or OUT=1, OUT=0 or ~OUT (active low), A:B (two-rail) or alt:OUT, with @1 or @2 for one period of a pair only
    #[arg(
        long,
        value_name = "OUT,...",
        value_delimiter = ',',
        conflicts_with = "reference",
        help_heading = "Alarms"
    )]
    pub(super) alarm: Vec<String>,
    /// An alarm is in time up to N vectors, or pairs, after the first wrong output
    #[arg(
        long,
        value_name = "N",
        default_value_t = 0,
        requires = "alarm",
        help_heading = "Alarms"
    )]
    alarm_window: u64,
    /// Compare only these outputs, buses or patterns with *
    #[arg(
        long,
        value_name = "OUT,...",
        value_delimiter = ',',
        conflicts_with = "reference",
        help_heading = "Alarms"
    )]
    observe: Vec<String>,
    /// Exit with status 1 if the worst case is lower: caught / (caught + dangerous + unknown + unobserved)
    #[arg(long, value_name = "PERCENT", value_parser = parse_percent, requires = "alarm", help_heading = "Alarms")]
    min_diagnostic_coverage: Option<f64>,
    /// The same without the unobserved faults, for a stimulus that you trust to show every harm
    #[arg(long, value_name = "PERCENT", value_parser = parse_percent, requires = "alarm", help_heading = "Alarms")]
    min_observed_diagnostic_coverage: Option<f64>,
}

fn parse_reset(text: &str) -> Result<(String, Value), &'static str> {
    match (text.strip_prefix('~'), parse_held(text)) {
        (None, Ok((name, active))) if active != Value::X => Ok((name, active)),
        _ if text.contains('=') => Err("expected NET or NET=1, or if active low ~NET or NET=0"),
        (Some(name), _) => Ok((name.to_owned(), Value::Zero)),
        (None, _) => Ok((text.to_owned(), Value::One)),
    }
}

/// The faults in scope, by position, after a run on the sequential engine.
pub(super) struct Graded<'a> {
    pub(super) count: usize,
    pub(super) record: &'a (dyn Fn(usize) -> &'a Record + Sync),
    pub(super) name: &'a (dyn Fn(usize) -> String + Sync),
    /// Whether the fault is not proved safe.
    pub(super) has_path: &'a (dyn Fn(usize) -> bool + Sync),
    pub(super) alternating: bool,
    pub(super) is_sample: bool,
    /// The good circuit had a known data output, and raised no alarm.
    pub(super) is_valid: bool,
}

impl Arguments {
    pub(super) fn apply_to(&self, options: &mut Options) {
        options.held.clone_from(&self.constrain);
        options.alarms.clone_from(&self.alarm);
        options.observed.clone_from(&self.observe);
        let generated = (!self.reset.is_empty()).then(|| Stimulus::Random {
            count: self.reset_cycles.get(),
            seed: 0,
        });
        let sequence = self.reset_vectors.clone().map(Stimulus::File).or(generated);
        options.reset = sequence.map(|sequence| Reset {
            sequence,
            inputs: self.reset.clone(),
        });
    }

    /// The paths to the data outputs, if there are alarms to class the faults by.
    pub(super) fn paths<'a>(
        &self,
        netlist: &'a Netlist,
        options: &Options,
    ) -> Result<Option<Paths<'a>>> {
        if self.alarm.is_empty() {
            return Ok(None);
        }
        let scan = options.rules.scan;
        let roles = Roles::new(&Ports::new(netlist, scan), options)?;
        Ok(Some(Paths::new(netlist, scan, &roles.is_data)))
    }

    fn class(&self, graded: &Graded, index: usize) -> Class {
        Class::of(
            (graded.record)(index),
            self.alarm_window,
            (graded.has_path)(index),
        )
    }

    /// What to add to the description of the stimulus.
    pub(super) fn describe(&self) -> String {
        let mut text = match &self.reset_vectors {
            Some(path) => format!(", the first from {}", path.display()),
            None if self.reset.is_empty() => String::new(),
            None => format!(", the first {} in reset", self.reset_cycles),
        };
        for (name, value) in &self.constrain {
            text += &format!("; {name} held at {value}");
        }
        text
    }

    /// Calls `write` with the columns that follow those of every fault CSV.
    pub(super) fn with_columns<T>(
        &self,
        graded: Option<&Graded>,
        first: Vec<Column>,
        write: impl FnOnce(&[Column]) -> T,
    ) -> T {
        let Some(
            graded @ &Graded {
                record,
                alternating,
                ..
            },
        ) = graded
        else {
            return write(&first);
        };
        let number = |time: Option<NonZeroU64>| time.map_or(String::new(), |time| time.to_string());
        let time_of = |event: Event| move |index| number(record(index).first(event));
        let (alarm, effect) = (time_of(Event::Alarm), time_of(Event::Effect));
        let class = |index| self.class(graded, index).name().to_owned();
        let wrong = |index| number(record(index).corruption());
        let has_alarms = !self.alarm.is_empty();
        let all: [(bool, &str, Cell); 4] = [
            (has_alarms, "alarm", &alarm),
            (has_alarms, "class", &class),
            (alternating, "effect", &effect),
            (alternating, "wrong", &wrong),
        ];
        let shown = all.into_iter().filter(|&(is_shown, ..)| is_shown);
        let added = shown.map(|(_, title, cell)| Column { title, cell });
        write(&first.into_iter().chain(added).collect::<Vec<_>>())
    }

    /// Adds the delay of flags, and the safety classes with their threshold.
    pub(super) fn report(&self, graded: &Graded, outcome: &mut Outcome) {
        let records = (0..graded.count).map(graded.record);
        let unit = if graded.alternating { "pair" } else { "vector" };
        if graded.alternating {
            let mut delays = Delays::default();
            for record in records.clone() {
                delays.add(record.first(Event::Effect), record.first(Event::Detection));
            }
            outcome.json["flag_delay"] = delays.json();
            match delays.line("from a fault's first effect to its flag", unit) {
                line if line.is_empty() => {}
                line => outcome.text += &format!("\n{line}"),
            }
        }
        if self.alarm.is_empty() {
            return;
        }
        let mut alarms = Alarms::default();
        for (index, record) in records.enumerate() {
            alarms.add(self.class(graded, index), record, || (graded.name)(index));
        }
        let safety = Safety::new(
            alarms.classes,
            self.alarm_window,
            graded.is_sample,
            graded.is_valid,
        );
        outcome.text += &alarms.text(&safety, unit);
        let least = Ends {
            worst: self.min_diagnostic_coverage,
            observed: self.min_observed_diagnostic_coverage,
        };
        judge_safety(&safety, least, outcome);
        outcome.json["safety"]["alarm_latency"] = alarms.latency.json();
    }
}
