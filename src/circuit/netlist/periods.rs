//! The periods that `--clock a=10,b=14` gives the clocks.

use super::Netlist;
use crate::error::{Error, Result, listed, quoted};
use crate::support::time::Time;

/// The most times that one clock may be slower than another.
const MOST_RATIO: u128 = 1_000_000;

type Periods<'a> = Vec<(&'a str, Time)>;

/// The nets of the entries `NET` and `NET=PERIOD`, and the periods.
pub(crate) fn split(entries: &[String]) -> Result<(Vec<String>, Periods<'_>)> {
    let (mut names, mut periods) = (Vec::new(), Vec::new());
    for entry in entries {
        let Some((name, period)) = entry.rsplit_once('=') else {
            names.push(entry.clone());
            continue;
        };
        let period = period
            .parse()
            .and_then(|period: Time| match period.femtos() {
                0 => Err("a period is above 0"),
                _ => Ok(period),
            });
        let period = period.map_err(|cause| refusal(format!("{}: {cause}", quoted(entry))))?;
        names.push(name.to_owned());
        periods.push((name, period));
    }
    Ok((names, periods))
}

fn refusal(cause: impl std::fmt::Display) -> Error {
    Error::in_options(format!("--clock: {cause}")).about("clock")
}

impl Netlist {
    /// By [clock](Self::clocks). There are none unless they differ.
    #[doc(hidden)]
    pub fn periods(&self) -> &[Time] {
        &self.clocking.periods
    }

    pub(crate) fn set_periods(&mut self, given: &[(&str, Time)]) -> Result<()> {
        if given.is_empty() {
            return Ok(());
        }
        let names = || self.clocks().iter().map(|clock| &clock.name);
        let mut periods = vec![None; self.clocks().len()];
        for &(name, period) in given {
            let Some(clock) = names().position(|own| own == name) else {
                let (name, known) = (quoted(name), listed(names()));
                return Err(refusal(format!("{name} is none of the clocks: {known}")));
            };
            if periods[clock].replace(period).is_some() {
                return Err(refusal(format!("{} has two periods", quoted(name))));
            }
        }
        let lacking = names().zip(&periods).filter(|(_, period)| period.is_none());
        let Some(periods) = periods.iter().copied().collect::<Option<Vec<_>>>() else {
            let names = listed(lacking.map(|(name, _)| name));
            return Err(refusal(format!("give a period to {names} too, or to none")));
        };
        let pairs = || (periods.iter()).flat_map(|a| periods.iter().map(move |b| (a, b)));
        if pairs().any(|(a, b)| a.has_unit() != b.has_unit()) {
            return Err(refusal("give a unit to every period, or to none"));
        } else if pairs().any(|(a, b)| a.femtos() > b.femtos().saturating_mul(MOST_RATIO)) {
            let cause = format!("one period is over {MOST_RATIO} times another");
            return Err(refusal(cause));
        } else if pairs().any(|(a, b)| a != b) {
            let cause = format!("the clocks {} have different periods", listed(names()));
            self.clocking.unrelated = Some(self.error_at(Default::default(), cause));
            self.clocking.periods = periods;
        }
        Ok(())
    }
}
