//! The arguments of `sim` for resets, held inputs and alarms, and what they add to its results.

use std::num::NonZeroU64;
use std::path::PathBuf;

use crate::cli::safety::judge_diagnostic_coverage;
use crate::cli::values::parse_held;
use crate::cli::{Outcome, parse_percent};
use crate::report::fault_csv::{Cell, Column};
use crate::report::safety::{Class, Safety};
use crate::report::statistics::Delays;
use crate::sim::sequential::{Event, Record};
use crate::sim::{Options, Reset};
use crate::value::Value;
use crate::vectors::Stimulus;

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
    /// Exit with status 1 if caught / (caught + dangerous + unknown) is lower
    #[arg(long, value_name = "PERCENT", value_parser = parse_percent, requires = "alarm", help_heading = "Alarms")]
    min_diagnostic_coverage: Option<f64>,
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
    pub(super) alternating: bool,
    pub(super) is_sample: bool,
    /// The good circuit was all X or raised the alarm, so no threshold can be met.
    pub(super) is_void: bool,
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
        let Some(&Graded {
            record,
            alternating,
            ..
        }) = graded
        else {
            return write(&first);
        };
        let number = |time: Option<NonZeroU64>| time.map_or(String::new(), |time| time.to_string());
        let time_of = |event: Event| move |index| number(record(index).first(event));
        let (alarm, effect) = (time_of(Event::Alarm), time_of(Event::Effect));
        let class = |index| {
            Class::of(record(index), self.alarm_window)
                .name()
                .to_owned()
        };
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
        let safety = Safety::new(
            records,
            graded.name,
            self.alarm_window,
            unit,
            graded.is_sample,
        );
        outcome.text += &safety.text();
        outcome.json["safety"] = safety.json();
        judge_diagnostic_coverage(
            &safety.classes,
            graded.is_void,
            self.min_diagnostic_coverage,
            outcome,
        );
    }
}
