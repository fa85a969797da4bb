//! What the kinds that build a whole unit have in common.

use std::path::{Path, PathBuf};

use altsim_circuit::design::Design;
use altsim_circuit::error::Result;
use altsim_circuit::fault::FaultList;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::rules::{Fight, Rules};
use altsim_circuit::support::text::shell_line;
use altsim_proof::sat::Limits;
pub use altsim_synth::unit::Scheme;
use altsim_synth::unit::{Options, Plan, Unit};
use altsim_synth::{Built, Fact, Library};
use serde::{Deserialize, Serialize};

use super::cells::write_waivers;
use super::self_checking::Work;
use super::{FaultSpec, MapSpec, Report, SourceSpec, TargetSpec};
use crate::job::check::MachineSpec;
use crate::job::values::{FIGHTS, ResetInput, word_for};
use crate::job::{Context, Files};

/// How to build a unit, by any scheme.
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct UnitSpec {
    /// How hard to try for a small area: low, normal, high, or a number (those are 1, 10 and 100)
    #[arg(long, default_value = "normal")]
    pub effort: Work,
    /// The synchronous reset of a unit with flip-flops: an input of the design, or a new one; ~NET
    /// is active low [default: rst]
    #[arg(long, value_name = "NET")]
    pub reset: Option<ResetInput>,
    /// Its cells.
    #[command(flatten)]
    pub cells: MapSpec,
    /// Its faults.
    #[command(flatten)]
    pub faults: FaultSpec,
}

/// The options that only some schemes have.
#[derive(Clone, Copy, Default)]
pub(super) struct SchemeOptions {
    pub(super) is_latched: bool,
    pub(super) groups: Option<usize>,
}

/// The spec and the job of a kind whose scheme takes pairs.
macro_rules! kind_in_pairs {
    ($(#[$about:meta])* $scheme:ident) => {
        pub use super::Report;
        use super::unit::{SchemeOptions, Scheme, UnitSpec};
        use super::{SourceSpec, TargetSpec};
        use crate::job::{Context, Job};

        $(#[$about])*
        #[derive(Clone, Debug, Default, clap::Args, serde::Serialize, serde::Deserialize)]
        #[serde(default)]
        pub struct Spec {
            /// The function.
            #[command(flatten)]
            pub source: SourceSpec,
            /// End the checker in flip-flops, so that it reports in the first period of the next pair
            #[arg(long)]
            pub latched: bool,
            /// Its effort, reset, cells and faults.
            #[command(flatten)]
            pub unit: UnitSpec,
            /// Where the result goes, and when to give up.
            #[command(flatten)]
            pub target: TargetSpec,
        }

        impl Job for Spec {
            from_source_to_unit!();

            fn perform(&self, context: &Context) -> altsim_circuit::error::Result<Report> {
                let own = SchemeOptions {
                    is_latched: self.latched,
                    ..SchemeOptions::default()
                };
                (self.unit).build((Scheme::$scheme, own), &self.source, &self.target, context)
            }
        }
    };
}
pub(super) use kind_in_pairs;

/// A unit with all its claims, and the options with which `check` repeats their proof.
pub(super) struct Proved {
    pub(super) built: Built,
    /// None without a checker.
    pub(super) checking: Option<Vec<String>>,
}

impl UnitSpec {
    /// Beside the unit's own file, unless it is named.
    fn waivers(&self, output: &Path) -> PathBuf {
        (self.faults.waivers.clone()).unwrap_or_else(|| output.with_extension("waivers.csv"))
    }

    /// `output` is the file of a unit that has a checker.
    pub(super) fn files(&self, source: &SourceSpec, output: Option<&Path>) -> Files {
        let results = output.map(|output| [output.to_owned(), self.waivers(output)]);
        (source.files().reading(&self.cells.map)).writing(results.iter().flatten())
    }

    pub(super) fn library(&self, source: &SourceSpec, context: &Context) -> Result<Library> {
        (self.cells).library(None, &self.faults, &source.file.cells, context)
    }

    pub(super) fn options<'a>(
        &self,
        library: &'a Library,
        own: SchemeOptions,
        limits: &Limits,
    ) -> Options<'a> {
        Options {
            library,
            effort: self.effort.0.into(),
            reset: (self.reset.as_ref()).map(|reset| (reset.net.clone(), reset.active)),
            is_latched: own.is_latched,
            groups: own.groups,
            limits: limits.clone(),
        }
    }

    /// The whole job of a kind that builds one unit.
    pub(super) fn build(
        &self,
        (scheme, own): (Scheme, SchemeOptions),
        source: &SourceSpec,
        target: &TargetSpec,
        context: &Context,
    ) -> Result<Report> {
        self.cells.check_format(&target.output)?;
        let wanted = self.cells.load(source, context)?;
        let (library, limits) = (self.library(source, context)?, target.start(context)?);
        let plan = Plan::new(&wanted, self.options(&library, own, &limits))?;
        let proved = prove(plan.unit(scheme, &limits)?, &library, source, &limits)?;
        self.deliver(proved, &wanted.netlist, target, context)
    }

    /// Writes the unit and its waivers, if all its claims are proved.
    pub(super) fn deliver(
        &self,
        Proved {
            mut built,
            checking,
        }: Proved,
        original: &Netlist,
        target: &TargetSpec,
        context: &Context,
    ) -> Result<Report> {
        let waivers = self.waivers(&target.output);
        if let Some(checking) = checking.as_ref().filter(|_| built.is_proved()) {
            let mut words = vec!["altsim".into(), "check".into(), word(&target.output)];
            if let Some(map) = &self.cells.map {
                words.extend(["--lib".into(), word(map)]);
            }
            words.extend(checking.iter().cloned());
            words.extend(["--waivers".into(), word(&waivers)]);
            built.facts.push(Fact::Check(shell_line(&words)));
        }
        let mut report = target.deliver(Some(original), &built, context)?;
        if checking.is_some() {
            write_waivers(&waivers, &mut report, context)?;
        }
        Ok(report)
    }
}

fn word(path: &Path) -> String {
    path.display().to_string()
}

/// Examines its faults as `check` would.
pub(super) fn prove(
    unit: Unit,
    library: &Library,
    source: &SourceSpec,
    limits: &Limits,
) -> Result<Proved> {
    if unit.scheme == Scheme::Plain {
        let (built, checking) = (unit.built, None);
        return Ok(Proved { built, checking });
    }
    let pairs = unit.scheme.takes_pairs();
    let reset = (unit.reset.clone()).map(|(net, active)| ResetInput { net, active });
    let checking = MachineSpec {
        alarm: unit.alarms.clone(),
        alarm_window: unit.window,
        alternating: pairs,
        steady: reset
            .iter()
            .filter(|_| pairs)
            .map(|it| it.net.clone())
            .collect(),
        observe: Vec::from_iter((unit.scheme == Scheme::SelfDualParity).then(|| "*@1".into())),
        reset: reset.into_iter().collect(),
        ..MachineSpec::default()
    };
    let drawn = library.with_transistors(&unit.built.netlist)?;
    let netlist = (drawn.with_points(&checking.request(pairs), false)?).unwrap_or(drawn);
    let design = Design {
        faults: FaultList::new(&netlist, &library.models),
        rules: Rules::with_fight(library.fight),
        without_cells: None,
        netlist,
    };
    let (machine, outcome) = checking.examine(&design, pairs, None, limits)?;
    let mut options = fault_options(library, &source.file.cells);
    options.extend(machine_options(&checking));
    Ok(Proved {
        built: unit.judge(&design, &machine, &outcome),
        checking: Some(options),
    })
}

fn fault_options(library: &Library, subcircuits: &[PathBuf]) -> Vec<String> {
    let mut words = Vec::new();
    if library.models.len() > 1 {
        if library.is_liberty() {
            words.push("--cells".into());
            words.extend(subcircuits.iter().map(|path| word(path)));
        }
        let models = Vec::from_iter(library.models.iter().map(|model| model.name()));
        words.extend(["--model".into(), models.join(",")]);
        if library.fight != Fight::X {
            words.extend(["--fight", word_for(FIGHTS, library.fight)].map(String::from));
        }
    }
    words
}

fn machine_options(spec: &MachineSpec) -> Vec<String> {
    let reset = spec.reset.iter().map(|reset| match reset.active {
        true => reset.net.clone(),
        false => reset.to_string(),
    });
    let window = (spec.alarm_window > 0).then(|| spec.alarm_window.to_string());
    let lists = [
        ("--reset", reset.collect()),
        ("--steady", spec.steady.clone()),
        ("--observe", spec.observe.clone()),
        ("--alarm", spec.alarm.clone()),
        ("--alarm-window", Vec::from_iter(window)),
    ];
    let given = lists.into_iter().filter(|(_, values)| !values.is_empty());
    let given = given.flat_map(|(option, values)| [option.into(), values.join(",")]);
    let pairs = spec.alternating.then(|| "--alternating".into());
    pairs.into_iter().chain(given).collect()
}
