//! A checker's outputs.

use std::ops::Range;

use altsim_circuit::error::{Error, Result, quoted};
use altsim_circuit::netlist::Ports;
use altsim_circuit::word::{Signal, Word};

use crate::logic::Lit;

/// When an output raises the alarm. An X never does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    High,
    Low,
    /// With this output, it is a two-rail pair.
    EqualTo(usize),
    /// It fails to alternate.
    Steady,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Alarm {
    pub output: usize,
    pub sense: Sense,
    /// The one period of a pair in which it is sampled, from 0.
    pub only_period: Option<usize>,
}

/// By period.
const SUFFIXES: [&str; 2] = ["@1", "@2"];

impl Alarm {
    /// Reads `OUT` or `OUT=1`, `~OUT` or `OUT=0`, `A:B` or `alt:OUT`, perhaps with `@1` or `@2`. A
    /// bus gives one alarm a bit.
    pub fn parse(text: &str, ports: &Ports, alternating: bool) -> Result<Vec<Self>> {
        // A port's own name may hold any of the marks.
        let is_port = |name: &str| ports.output_names.iter().any(|port| port == name);
        let ends_in_port = is_port(text)
            || text.strip_prefix('~').is_some_and(is_port)
            || text.split_once(':').is_some_and(|(_, last)| is_port(last));
        let only_period = (0..2).find(|&at| text.ends_with(SUFFIXES[at]) && !ends_in_port);
        let name = &text[..text.len() - only_period.map_or(0, |at| SUFFIXES[at].len())];
        let each = |name: &str, sense: Sense| -> Result<Vec<(usize, Sense)>> {
            let outputs = ports
                .find_outputs(name)
                .map_err(|error| match name.contains('=') {
                    true => Error::new(format!(
                        "the alarm {}: expected OUT or OUT=1, or if active low ~OUT or OUT=0",
                        quoted(text)
                    )),
                    false => error,
                })?;
            Ok(outputs.into_iter().map(|output| (output, sense)).collect())
        };
        let senses = if is_port(name) {
            each(name, Sense::High)?
        } else if let Some(name) = name.strip_prefix('~') {
            each(name, Sense::Low)?
        } else if let Some(name) = name.strip_suffix("=0") {
            each(name, Sense::Low)?
        } else if let Some(name) = name.strip_suffix("=1") {
            each(name, Sense::High)?
        } else if let Some(name) = name.strip_prefix("alt:") {
            each(name, Sense::Steady)?
        } else if let Some((a, b)) = name.split_once(':') {
            let (a, b) = (ports.find_outputs(a)?, ports.find_outputs(b)?);
            if a.len() != b.len() || a.iter().any(|output| b.contains(output)) {
                return Err(Error::new(format!(
                    "the two rails of the alarm {} must be different outputs, equally many",
                    quoted(text)
                )));
            }
            (a.into_iter().zip(b.into_iter().map(Sense::EqualTo))).collect()
        } else {
            each(name, Sense::High)?
        };
        if !alternating && (only_period.is_some() || senses[0].1 == Sense::Steady) {
            let cause = format!("the alarm {} needs --alternating", quoted(text));
            return Err(Error::new(cause));
        }
        let alarm = |(output, sense)| Self {
            output,
            sense,
            only_period,
        };
        Ok(senses.into_iter().map(alarm).collect())
    }

    /// Which of a step's `periods` are sampled.
    #[inline(always)]
    pub fn sampled(self, periods: usize) -> Range<usize> {
        match self.only_period {
            Some(period) if periods == 2 => period..period + 1,
            _ => 0..periods,
        }
    }

    /// The lanes in which it is raised, given each output in each period. Period 1 is the second of
    /// a pair, and the only one unless `alternating`.
    #[inline(always)]
    pub fn raised(self, alternating: bool, read: impl Fn(usize, usize) -> Signal) -> Word {
        let mut raised = Word::ZERO;
        for period in if alternating { self.sampled(2) } else { 1..2 } {
            let other = match self.sense {
                Sense::High => Signal::known(Word::ONES),
                Sense::Low => Signal::known(Word::ZERO),
                Sense::EqualTo(rail) => read(rail, period),
                Sense::Steady => read(self.output, 1 - period),
            };
            raised |= read(self.output, period).opposes(other.inverted_if(true));
        }
        raised
    }

    /// Whether its state follows from the wiring alone, given what each output comes to.
    pub fn is_constant(self, outputs: &[Lit]) -> bool {
        let output = outputs[self.output];
        match self.sense {
            Sense::EqualTo(rail) => output.node() == outputs[rail].node(),
            _ => output.is_constant(),
        }
    }

    /// As it would be given to `--alarm`.
    pub fn name(self, ports: &Ports) -> String {
        let name = &ports.output_names[self.output];
        let suffix = self.only_period.map_or("", |period| SUFFIXES[period]);
        match self.sense {
            Sense::High => format!("{name}{suffix}"),
            Sense::Low => format!("~{name}{suffix}"),
            Sense::EqualTo(rail) => format!("{name}:{}{suffix}", ports.output_names[rail]),
            Sense::Steady => format!("alt:{name}{suffix}"),
        }
    }

    pub fn outputs(self) -> impl Iterator<Item = usize> {
        let other_rail = match self.sense {
            Sense::EqualTo(other) => Some(other),
            _ => None,
        };
        [self.output].into_iter().chain(other_rail)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use altsim_circuit::testing::parse;

    #[test]
    fn an_alarm_is_named_as_it_was_given() {
        let netlist = parse(
            "INPUT(a)\nOUTPUT(p)\nOUTPUT(n)\nOUTPUT(q@1)\np = BUFF(a)\nn = NOT(a)\nq@1 = NOT(a)",
        );
        let ports = Ports::new(&netlist, false);
        for (text, output, sense, only_period) in [
            ("n", 1, Sense::High, None),
            ("~p", 0, Sense::Low, None),
            ("p:n", 0, Sense::EqualTo(1), None),
            ("q@1", 2, Sense::High, None),
            ("~q@1", 2, Sense::Low, None),
            ("p:q@1", 0, Sense::EqualTo(2), None),
            ("alt:n", 1, Sense::Steady, None),
            ("n:p@1", 1, Sense::EqualTo(0), Some(0)),
            ("~n@2", 1, Sense::Low, Some(1)),
        ] {
            let alarm = Alarm {
                output,
                sense,
                only_period,
            };
            assert_eq!(Alarm::parse(text, &ports, true).unwrap(), [alarm]);
            assert_eq!(alarm.name(&ports), text);
            let needs_pairs = sense == Sense::Steady || only_period.is_some();
            assert_eq!(
                Alarm::parse(text, &ports, false).is_err(),
                needs_pairs,
                "{text}"
            );
            assert_eq!(alarm.sampled(1), 0..1);
        }
        for (level, mark) in [
            ("p=0", "~p"),
            ("p=1", "p"),
            ("n=0@2", "~n@2"),
            ("q@1=0", "~q@1"),
        ] {
            let [level, mark] = [level, mark].map(|text| Alarm::parse(text, &ports, true).unwrap());
            assert_eq!(level, mark);
        }
        for text in [
            "p:p", "p:*", "missing", "p=x", "p=", "~p=0", "alt:p=1", "p:n=0",
        ] {
            assert!(Alarm::parse(text, &ports, true).is_err(), "{text}");
        }
    }
}
