//! Which options need or exclude each other. One table serves every caller.

mod given;

use altsim_circuit::error::{Error, Result};
use serde_json::Value;

use super::Job;

/// A rule between options, which go by their names on the command line, without `--`. An option
/// counts as given if it does not have its default.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Relation {
    /// Each of the first needs one of the second.
    Needs(&'static [&'static str], &'static [&'static str]),
    /// The same, but where other options exclude all of the second, the first are ignored. So a
    /// plan's default `scope` does no harm to a job with `random`. It is only for options that ask
    /// for no check and no result of their own.
    Qualifies(&'static [&'static str], &'static [&'static str]),
    /// None of the first goes with any of the second.
    Excludes(&'static [&'static str], &'static [&'static str]),
    /// At most one of these.
    AtMostOne(&'static [&'static str]),
    /// At least one of these.
    AtLeastOne(&'static [&'static str]),
}

impl Relation {
    /// Whether it forbids these two options together.
    pub(crate) fn separates(self, a: &str, b: &str) -> bool {
        match self {
            Self::Excludes(first, second) => {
                first.contains(&a) && second.contains(&b)
                    || first.contains(&b) && second.contains(&a)
            }
            Self::AtMostOne(options) => a != b && options.contains(&a) && options.contains(&b),
            Self::Needs(..) | Self::Qualifies(..) | Self::AtLeastOne(_) => false,
        }
    }

    #[cfg(test)]
    pub(crate) fn options(self) -> Vec<&'static str> {
        match self {
            Self::Needs(first, second)
            | Self::Qualifies(first, second)
            | Self::Excludes(first, second) => [first, second].concat(),
            Self::AtMostOne(options) | Self::AtLeastOne(options) => options.into(),
        }
    }

    fn check_exclusions(self, given: &[String]) -> Result<()> {
        let mut pairs = (given.iter()).flat_map(|a| given.iter().map(move |b| (a, b)));
        match pairs.find(|(a, b)| self.separates(a, b)) {
            Some((a, b)) => {
                Err(Error::in_options(format!("--{a} cannot be used with --{b}")).about(b))
            }
            None => Ok(()),
        }
    }

    /// `all` are the job's relations.
    fn check_needs(self, given: &[String], all: &[Self]) -> Result<()> {
        let is_given = |option: &&str| given.iter().any(|each| each == option);
        let is_excluded = |option: &&str| {
            (given.iter()).any(|other| all.iter().any(|relation| relation.separates(option, other)))
        };
        match self {
            Self::Qualifies(_, needed) if needed.iter().all(is_excluded) => Ok(()),
            Self::Needs(options, needed) | Self::Qualifies(options, needed) => {
                match options.iter().copied().find(is_given) {
                    Some(option) if !needed.iter().any(is_given) => {
                        let cause = format!("--{option} needs {}", any_of(needed));
                        Err(Error::in_options(cause).about(option))
                    }
                    _ => Ok(()),
                }
            }
            Self::AtLeastOne(options) if !options.iter().any(is_given) => Err(Error::in_options(
                format!("{} is required", any_of(options)),
            )),
            _ => Ok(()),
        }
    }
}

/// `--a, --b or --c`.
fn any_of(options: &[&str]) -> String {
    match options.split_last() {
        Some((last, rest @ [_, ..])) => format!("--{} or --{last}", rest.join(", --")),
        _ => format!("--{}", options.concat()),
    }
}

/// A spec as nested objects, whose leaves are its options.
pub(super) fn tree(spec: &impl serde::Serialize) -> Result<Value> {
    serde_json::to_value(spec).map_err(Error::in_options)
}

pub(crate) fn check<J: Job>(spec: &J) -> Result<()> {
    let given = given::given(spec).map_err(Error::in_options)?;
    let all = J::relations();
    // Exclusions come first, so that nobody is told to add an option that would be refused.
    (all.iter()).try_for_each(|relation| relation.check_exclusions(&given))?;
    (all.iter()).try_for_each(|relation| relation.check_needs(&given, &all))
}
