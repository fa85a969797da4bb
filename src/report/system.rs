//! What `altsim system` reports.

use std::fmt;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::counted;
use altsim_circuit::support::text::labelled;
use altsim_synth::shortened;
use altsim_synth::system::diagnosis::TestModel;
use serde::Serialize;

use super::text::wrote;

/// How many faulty units a graph of tests identifies.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Diagnosability {
    /// What a test can give.
    pub model: TestModel,
    /// How many units there are.
    pub units: usize,
    /// How many tests.
    pub tests: usize,
    /// Up to this many faulty units are always identified.
    pub diagnosability: usize,
    /// Two sets of up to one more that can give the same syndrome.
    pub confused: [Vec<String>; 2],
    /// The graph's file, if it was written.
    pub output: Option<String>,
}

/// What a syndrome says.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Decoding {
    /// What a test can give.
    pub model: TestModel,
    /// How many units there are.
    pub units: usize,
    /// How many tests.
    pub tests: usize,
    /// Up to this many faulty units are always identified.
    pub diagnosability: usize,
    /// Whether no more than that explain the syndrome.
    pub identified: bool,
    /// The fewest units that were found to explain it, if any do.
    pub faulty: Option<Vec<String>>,
    /// No fewer do.
    pub at_least: Option<usize>,
    /// If none do: the units of a failed test, each of which has passed another.
    pub contradiction: Option<[String; 2]>,
}

/// Whether each link of a β-network can reach every other, and what it takes to end that.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Access {
    /// How many switches there are.
    pub switches: usize,
    /// Whether it has dynamic full access.
    pub full_access: bool,
    /// If not, links that no message can leave or enter.
    pub cut_off: Vec<String>,
    /// With full access, the most switches that a shortest route passes.
    pub delay: Option<usize>,
    /// The ends of such a route.
    pub farthest: Vec<String>,
    /// With full access, how many more switches may stick.
    pub tolerates: Option<usize>,
    /// False if a limit came first, and that is only a lower bound.
    pub exact: bool,
    /// One more that end it.
    pub critical: Option<CriticalFaults>,
    /// The route that was asked for.
    pub route: Option<Route>,
    /// The file that was written.
    pub output: Option<String>,
}

/// Stuck switches that end dynamic full access.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CriticalFaults {
    /// Each as `SWITCH=STATE`.
    pub faults: Vec<String>,
    /// Links that no message can then leave or enter.
    pub cut_off: Vec<String>,
}

/// A shortest route between two links.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Route {
    /// Its first link.
    pub from: String,
    /// Its last.
    pub to: String,
    /// Each switch that it passes, as `SWITCH=STATE`; none if there is no route.
    pub settings: Option<Vec<String>>,
}

/// The fewest failures that disconnect a multibus system.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Connectivity {
    /// How many processors there are.
    pub processors: usize,
    /// How many buses.
    pub buses: usize,
    /// How many times a processor is on a bus.
    pub connections: usize,
    /// The fewest buses that disconnect it.
    pub bus_connectivity: usize,
    /// The most that this can be with so many connections.
    pub bus_bound: usize,
    /// Those buses.
    pub bus_cut: Cut,
    /// The fewest processors that disconnect it, or that leave only one.
    pub processor_connectivity: usize,
    /// The most that this can be with so many connections, and no wider bus.
    pub processor_bound: usize,
    /// Those processors; none if every two share a bus.
    pub processor_cut: Option<Cut>,
    /// The system's file, if it was written.
    pub output: Option<String>,
}

/// Failures that disconnect a multibus system.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Cut {
    /// The buses or processors that fail.
    pub failed: Vec<String>,
    /// Processors that then cannot reach the others.
    pub cut_off: Vec<String>,
}

/// How many successive faults a task survives by regrouping its triad.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Survival {
    /// How many units there are.
    pub units: usize,
    /// How many faults it always survives from the best start.
    pub degree: usize,
    /// False if a limit came first, and the degrees are only lower bounds.
    pub exact: bool,
    /// The hosts of the best starts, or unless `exact` of the best that were found.
    pub centre: Vec<String>,
    /// The same number for each unit as the first host.
    pub degrees: Vec<UnitDegree>,
    /// How one more fault defeats the best regrouping from the first unit of the centre.
    pub defeat: Vec<Step>,
}

/// How good a start one unit is.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct UnitDegree {
    /// Its name.
    pub unit: String,
    /// How many faults a task always survives from there; none if it lacks two neighbours.
    pub degree: Option<usize>,
}

/// One fault of a sequence.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Step {
    /// The units that run the task before it, the host first.
    pub triad: Vec<String>,
    /// The unit that fails.
    pub fault: String,
}

fn write(
    f: &mut fmt::Formatter<'_>,
    lines: Vec<(&str, String)>,
    output: &Option<String>,
) -> fmt::Result {
    f.write_str(&labelled(lines))?;
    wrote(f, output)
}

fn bound(count: usize, is_exact: bool) -> String {
    match is_exact {
        true => count.to_string(),
        false => format!("at least {count}; a limit came first"),
    }
}

fn diagnosis_lines(
    model: TestModel,
    units: usize,
    tests: usize,
    diagnosability: usize,
) -> Vec<(&'static str, String)> {
    let model = format!("{model:?}").to_lowercase();
    vec![
        (
            "system",
            format!("{units} units, {}, model {model}", counted(tests, "test")),
        ),
        ("diagnosability", diagnosability.to_string()),
    ]
}

impl fmt::Display for Diagnosability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = diagnosis_lines(self.model, self.units, self.tests, self.diagnosability);
        lines.push(("cannot tell", shortened(&self.confused[0])));
        lines.push(("from", shortened(&self.confused[1])));
        write(f, lines, &self.output)
    }
}

impl fmt::Display for Decoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = diagnosis_lines(self.model, self.units, self.tests, self.diagnosability);
        match (self.faulty.as_ref().zip(self.at_least), &self.contradiction) {
            (Some((faulty, _)), _) if self.identified => lines.push(("faulty", shortened(faulty))),
            (Some((faulty, least)), _) => lines.extend([
                (
                    "identified",
                    format!("no: it takes at least {}", counted(least, "faulty unit")),
                ),
                ("explained by", shortened(faulty)),
            ]),
            (None, test) => lines.extend(test.iter().map(|[tester, tested]| {
                (
                    "identified",
                    format!(
                        "no: {tester} fails {tested}, but each has passed a test, and so is good"
                    ),
                )
            })),
        }
        write(f, lines, &None)
    }
}

impl fmt::Display for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = vec![
            ("switches", self.switches.to_string()),
            ("full access", Answer::from(self.full_access).to_string()),
        ];
        lines.extend((!self.full_access).then(|| ("cut off", shortened(&self.cut_off))));
        lines.extend((self.delay).map(|delay| {
            (
                "delay",
                format!("{delay}, as from {}", self.farthest.join(" to ")),
            )
        }));
        lines.extend((self.tolerates).map(|count| ("tolerates", bound(count, self.exact))));
        if let Some(CriticalFaults { faults, cut_off }) = &self.critical {
            lines.extend([
                ("critical faults", shortened(faults)),
                ("they cut off", shortened(cut_off)),
            ]);
        }
        if let Some(Route { from, to, settings }) = &self.route {
            let text = match settings.as_deref() {
                None => "there is none".into(),
                Some([]) => "no switch".into(),
                Some(settings) => settings.join(", "),
            };
            lines.push(("route", format!("{from} to {to}: {text}")));
        }
        write(f, lines, &self.output)
    }
}

impl fmt::Display for Cut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}; cut off: {}",
            shortened(&self.failed),
            shortened(&self.cut_off)
        )
    }
}

impl fmt::Display for Connectivity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            processors,
            buses,
            connections,
            ..
        } = self;
        let plural = if *buses == 1 { "" } else { "es" };
        let uncut = || "none: every two processors share a bus".into();
        let lines = vec![
            (
                "system",
                format!("{processors} processors, {buses} bus{plural}, {connections} connections"),
            ),
            (
                "bus connectivity",
                format!("{}, of at most {}", self.bus_connectivity, self.bus_bound),
            ),
            ("  cut", self.bus_cut.to_string()),
            (
                "processor connectivity",
                format!(
                    "{}, of at most {}",
                    self.processor_connectivity, self.processor_bound
                ),
            ),
            (
                "  cut",
                self.processor_cut
                    .as_ref()
                    .map_or_else(uncut, Cut::to_string),
            ),
        ];
        write(f, lines, &self.output)
    }
}

impl fmt::Display for Survival {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = vec![
            ("units", self.units.to_string()),
            ("faults survived", bound(self.degree, self.exact)),
            (
                if self.exact { "centre" } else { "best so far" },
                shortened(&self.centre),
            ),
        ];
        for (at, Step { triad, fault }) in self.defeat.iter().enumerate() {
            let label = if at == 0 { "defeat" } else { "" };
            let end = if at == self.degree {
                ", and no triad can follow"
            } else {
                ""
            };
            lines.push((
                label,
                format!("triad {}: {fault} fails{end}", triad.join(", ")),
            ));
        }
        write(f, lines, &None)
    }
}
