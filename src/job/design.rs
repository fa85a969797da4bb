//! The options that choose faults and rules, and the design that they give.

use std::path::{Path, PathBuf};

use altsim_circuit::design::Design;
use altsim_circuit::error::{Error, Result, listed};
use altsim_circuit::fault::selection::NamedFaults;
use altsim_circuit::fault::{FaultList, Model, transition};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::netlist::points::Request;
use altsim_circuit::rules::{Charge, Fight, Init, Rules};
use altsim_engine::sim::sequential::Network;
use altsim_engine::testability::scan;
use serde::{Deserialize, Serialize};

use super::settings::commas;
use super::values::{CHARGES, FIGHTS, INITS, one_of};
use super::{Context, NetlistSpec};

/// Which faults to list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum FaultModel {
    /// Each stem and branch stuck at 0, and at 1
    StuckAt,
    /// Each transistor never conducting
    StuckOpen,
    /// Each transistor always conducting
    StuckOn,
    /// Stuck-at, stuck-open and stuck-on
    All,
    /// Each stem and branch slow to rise, and slow to fall (not in check)
    Transition,
    /// Each flip-flop inverted in each cycle (not in atpg)
    BitFlip,
}

/// Where stuck-at and transition faults lie.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Sites {
    /// On each net, and on its branches if it has several
    #[default]
    Nets,
    /// On each port and cell pin, clock trees included, as commercial test tools count
    Pins,
}

/// A netlist, its faults, and the rules by which it behaves.
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct DesignSpec {
    /// The netlist.
    #[command(flatten)]
    pub source: NetlistSpec,
    /// Fault models [default: stuck-at, and stuck-open and stuck-on if there are transistors]
    #[arg(
        long,
        value_delimiter = ',',
        value_name = "MODEL,...",
        help_heading = "Faults"
    )]
    #[serde(deserialize_with = "commas")]
    pub model: Vec<FaultModel>,
    /// Where faults lie
    #[arg(long, value_enum, default_value_t, help_heading = "Faults")]
    pub sites: Sites,
    /// Only the faults in this file: one a line, a fault CSV, or a list of TetraMAX, Z01X or ITC-99
    #[arg(long, value_name = "FILE", help_heading = "Faults")]
    pub faults: Option<PathBuf>,
    /// Only the faults in this instance, gate or net; `*` matches any text
    #[arg(long, value_name = "PATH", help_heading = "Faults")]
    pub include: Vec<String>,
    /// Leave out the faults in this instance, gate or net
    #[arg(long, value_name = "PATH", help_heading = "Faults")]
    pub exclude: Vec<String>,
    /// Leave out the faults in this CSV, which has the columns `fault` and `reason`
    #[arg(long, value_name = "FILE", help_heading = "Faults")]
    pub waivers: Option<PathBuf>,
    /// Give every gate the transistors of a static CMOS cell
    #[arg(long, help_heading = "Faults")]
    pub cmos: bool,
    /// Ideal scan, without chains: make each flip-flop an extra input, and its D pin an extra output
    #[arg(long, help_heading = "Rules")]
    pub scan: bool,
    /// The first value of flip-flops for which the netlist states none
    #[arg(long, value_parser = one_of(INITS), default_value = "x", ignore_case = true, help_heading = "Rules")]
    pub init: Init,
    /// The value of a net that reaches both a 0 and a 1 [default: x with PMOS, else zero]
    #[arg(long, value_parser = one_of(FIGHTS), ignore_case = true, help_heading = "Rules")]
    pub fight: Option<Fight>,
    /// What floating nets do with their charge
    #[arg(long, value_parser = one_of(CHARGES), default_value = "keep", help_heading = "Rules")]
    pub charge: Charge,
    /// Allow for any skew between inputs
    #[arg(long, help_heading = "Rules")]
    pub robust: bool,
    /// Also detect a fault by a new path between a 0 and a 1 source
    #[arg(long, help_heading = "Rules")]
    pub iddq: bool,
}

impl DesignSpec {
    /// The files that [`load`](Self::load) reads.
    pub(crate) fn inputs(&self) -> Vec<&Path> {
        self.source
            .inputs()
            .into_iter()
            .chain(self.faults.as_deref())
            .chain(self.waivers.as_deref())
            .collect()
    }

    pub(crate) fn wants_bit_flips(&self) -> Result<bool> {
        match self.model.contains(&FaultModel::BitFlip) {
            true if self.model.len() > 1 => Err(Error::new(
                "bit flips need a run of their own, with no other model",
            )),
            wanted => Ok(wanted),
        }
    }

    /// For runs whose cases are not a fault list.
    pub(crate) fn refuse_narrowing(&self) -> Result<()> {
        if self.include.is_empty() && self.exclude.is_empty() && self.waivers.is_none() {
            return Ok(());
        }
        Err(Error::new(
            "--include, --exclude and --waivers do not apply to bit flips (see --flip-only and \
             --faults) or sets of faults",
        ))
    }

    pub(crate) fn refuse_flips_under_scan(&self) -> Result<()> {
        match self.scan {
            true => Err(Error::in_options(
                "under --scan the flip-flops hold nothing to flip",
            )),
            false => Ok(()),
        }
    }

    pub(crate) fn named_faults(&self) -> Result<Option<NamedFaults>> {
        self.faults.as_deref().map(NamedFaults::read).transpose()
    }

    /// Fails if the rules do not fit the netlist, or if no fault is left: whatever
    /// was asked of none would hold.
    pub(crate) fn load(&self, context: &Context) -> Result<Design> {
        self.load_watching(context, &Request::default())
    }

    /// The same, with the observed points of `request`.
    pub(crate) fn load_watching(&self, context: &Context, request: &Request) -> Result<Design> {
        let design = self.load_with_any_clocking(context, request)?;
        design.rules.check(&design.netlist)?;
        if design.faults.is_empty() {
            let cause = "there are no faults: the models, --faults, --include, --exclude and --waivers leave none";
            return Err(design.netlist.error_at(Default::default(), cause));
        }
        Ok(design)
    }

    /// The same, but it refuses neither the clocking nor an empty fault list.
    pub(crate) fn load_with_any_clocking(
        &self,
        context: &Context,
        request: &Request,
    ) -> Result<Design> {
        if self.wants_bit_flips()? {
            return Err(Error::new(
                "only sim, check and diagnose take --model bit-flip",
            ));
        }
        let named = self.named_faults()?;
        let mut models: Vec<Model> = self
            .model
            .iter()
            .flat_map(|choice| choice.models())
            .copied()
            .collect();
        if models.is_empty() {
            models.extend(named.iter().flat_map(NamedFaults::models));
        }
        let (netlist, rules, without_cells) = self.load_circuit(context, &models, request)?;
        let models = if models.is_empty() {
            &Model::ALL[..]
        } else {
            &models
        };
        let mut faults = FaultList::new(&netlist, models);
        let whole_list = faults.len();
        if let Some(named) = named {
            faults = named.select(&netlist, &faults)?;
        }
        if !self.include.is_empty() || !self.exclude.is_empty() {
            faults = faults.within(&netlist, &self.include, &self.exclude)?;
        }
        if faults.len() < whole_list {
            let kept = faults.len();
            context.note(format!(
                "the results speak of only the {kept} chosen faults, out of {whole_list}"
            ));
        }
        if let Some(path) = &self.waivers {
            faults = faults.waiving(&netlist, path)?;
            let idle = Vec::from_iter(faults.waivers().iter().filter(|it| it.faults == 0));
            if let Some(first) = idle.first() {
                let names = listed(idle.iter().map(|waiver| &waiver.fault));
                let cause = format!("nothing is waived by {names}");
                context.warn(Error::at(path, first.line, cause));
            }
        }
        transition::check(&netlist, &rules, faults.transitions())?;
        Ok(Design {
            netlist,
            without_cells,
            faults,
            rules,
        })
    }

    /// With an empty fault list, for a job that grades bit flips or the faults that it names.
    pub(crate) fn load_without_faults(
        &self,
        context: &Context,
        models: &[Model],
        request: &Request,
    ) -> Result<Design> {
        let (netlist, rules, without_cells) = self.load_circuit(context, models, request)?;
        Ok(Design {
            faults: FaultList::new(&netlist, &[]),
            netlist,
            without_cells,
            rules,
        })
    }

    /// The netlist, with the transistors that faults of `models` need and the points of `request`;
    /// its rules; and the netlist as drawn, if it lacked those.
    fn load_circuit(
        &self,
        context: &Context,
        models: &[Model],
        request: &Request,
    ) -> Result<(Netlist, Rules, Option<Netlist>)> {
        let mut netlist = self.source.load_with(context, |options| {
            options.pin_sites = self.sites == Sites::Pins;
            // TetraMAX does not count them, but a list may name them.
            options.open_pin_sites = self.faults.is_some();
            options.watched = request.names();
        })?;
        let implies_cmos = netlist.transistors().is_empty()
            && models.iter().any(|model| model.needs_transistors());
        let is_cmos = self.cmos || implies_cmos;
        let with_cells = is_cmos.then(|| netlist.with_cmos_cells()).transpose()?;
        let without_cells = with_cells.map(|cells| std::mem::replace(&mut netlist, cells));
        let default_fight = if is_cmos {
            Fight::X
        } else {
            Rules::new(&netlist).fight
        };
        let rules = Rules {
            scan: self.scan,
            init: self.init,
            charge: self.charge,
            robust: self.robust,
            iddq: self.iddq,
            ..Rules::with_fight(self.fight.unwrap_or(default_fight))
        };
        if let Some(note) = scan::check(without_cells.as_ref().unwrap_or(&netlist), &rules)? {
            context.note(note);
        }
        let with_points = netlist.with_points(request, rules.scan)?;
        let without_points = with_points.map(|points| std::mem::replace(&mut netlist, points));
        Ok((netlist, rules, without_cells.or(without_points)))
    }
}

/// Names the faults that a proof through flip-flops will leave undecided for lying on a clock.
pub(crate) fn note_clock_faults(design: &Design, context: &Context) -> Result<()> {
    let Design { netlist, rules, .. } = design;
    if rules.scan || netlist.has_one_phase() {
        return Ok(());
    }
    let (logic, faults) = (Network::new(netlist, rules)?.logic, &design.faults);
    let names = design.fault_names(|fault| {
        logic.is_off_phase(netlist, faults.representative(faults.class_of(fault)))
    });
    if !names.is_empty() {
        context.note(format!(
            "nothing can be proved of faults on a clock's own lines: {}",
            listed(names)
        ));
    }
    Ok(())
}

impl FaultModel {
    pub(super) fn models(self) -> &'static [Model] {
        match self {
            Self::StuckAt => &[Model::StuckAt],
            Self::StuckOpen => &[Model::StuckOpen],
            Self::StuckOn => &[Model::StuckOn],
            Self::All => &Model::ALL,
            Self::Transition => &[Model::Transition],
            Self::BitFlip => &[],
        }
    }
}

impl<P: Into<PathBuf>> From<P> for DesignSpec {
    fn from(netlist: P) -> Self {
        Self {
            source: netlist.into().into(),
            ..Self::default()
        }
    }
}
