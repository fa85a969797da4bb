//! What `altsim synth compare` reports.

use std::fmt;

use altsim_circuit::answer::Answer;
use altsim_circuit::support::text::aligned;
use altsim_synth::unit::Scheme;
use altsim_synth::{Built, Fact};
use serde::Serialize;

use super::construction::Construction;

/// One design, built by each scheme.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The plain circuit, and then each unit.
    pub schemes: Vec<SchemeRow>,
    /// The smallest that is proved fault-secure.
    pub best: Option<Scheme>,
    /// That one, if it was written.
    pub written: Option<Construction>,
}

/// The cost and the guarantees of one scheme.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SchemeRow {
    /// Which.
    pub scheme: Scheme,
    /// Of the whole unit, in the library's unit or else in transistors.
    pub area: f64,
    /// The most gates on a path, those of the checker included.
    pub depth: usize,
    /// How many clock periods a result takes.
    pub periods: usize,
    /// The unit is proved right, and no fault escapes that is not waived.
    pub fault_secure: Answer,
    /// Each of those faults can raise the alarm.
    pub self_testing: Answer,
    /// How many cannot.
    pub untestable: usize,
    /// How many faults are waived.
    pub waived: usize,
    /// How many escape.
    pub escapes: usize,
    /// If some do, the percentage of wrong results on random inputs that raise no alarm.
    pub escape_rate: Option<f64>,
}

impl SchemeRow {
    pub(crate) fn new(scheme: Scheme, built: &Built) -> Self {
        let claims = built.claims.iter().map(|&(_, holds)| holds);
        let mut row = Self {
            scheme,
            area: 0.0,
            depth: 0,
            periods: 1 + usize::from(scheme.takes_pairs()),
            fault_secure: Answer::all(claims).and((scheme != Scheme::Plain).into()),
            self_testing: Answer::No,
            untestable: 0,
            waived: 0,
            escapes: 0,
            escape_rate: None,
        };
        for fact in &built.facts {
            match *fact {
                Fact::Area(area) => row.area = area,
                Fact::Depth(depth) => row.depth = depth,
                Fact::FaultSecure(holds) => row.fault_secure = holds.into(),
                Fact::Tested(holds) => row.self_testing = holds,
                Fact::Untestable(ref all) => row.untestable = all.len(),
                Fact::Waived(ref all) => row.waived = all.len(),
                Fact::Escapes(ref all) => row.escapes = all.len(),
                Fact::EscapeRate(percent) => row.escape_rate = Some(percent),
                _ => {}
            }
        }
        row
    }

    fn cells(&self, plain: f64) -> Vec<String> {
        let mut cells = vec![
            self.scheme.name().into(),
            format!("{:.2}", self.area),
            format!("{:.2}", self.area / plain),
            self.depth.to_string(),
            self.periods.to_string(),
        ];
        if self.scheme != Scheme::Plain {
            let verdict = |holds: Answer| match holds {
                Answer::Yes => "proved".into(),
                _ => holds.to_string(),
            };
            let rate =
                (self.escape_rate).map_or(String::new(), |it| format!(" ({it:.2}% of errors)"));
            cells.extend([self.fault_secure, self.self_testing].map(verdict));
            cells.extend([self.untestable, self.waived].map(|count| count.to_string()));
            cells.push(format!("{}{rate}", self.escapes));
        }
        cells
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let titles =
            "scheme,area,x plain,depth,periods,fault-secure,self-testing,untestable,waived,escapes";
        let mut rows = vec![Vec::from_iter(titles.split(',').map(String::from))];
        rows.extend(
            self.schemes
                .iter()
                .map(|row| row.cells(self.schemes[0].area)),
        );
        writeln!(f, "{}", aligned(&rows, 1))?;
        match self.best {
            Some(best) => writeln!(
                f,
                "the smallest that is proved fault-secure: {}",
                best.name()
            )?,
            None => writeln!(f, "none is proved fault-secure")?,
        }
        (self.written.iter()).try_for_each(|unit| write!(f, "\n{unit}"))
    }
}
