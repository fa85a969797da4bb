//! What a run grades: the faults of a list, bit flips, or several faults at once.
//!
//! Each target is a row of the fault CSV. A *machine* is one faulty circuit that is simulated:
//! equivalent faults share one, and every other target has its own.

use std::sync::Arc;

use altsim_circuit::design::Design;
use altsim_circuit::error::{Error, Result, counted};
use altsim_circuit::fault::case::Case;
use altsim_circuit::fault::flip::{Flip, Population};
use altsim_circuit::fault::rates::Rates;
use altsim_circuit::fault::selection::model_of;
use altsim_circuit::fault::{Description, Fault, transition};
use altsim_circuit::support::random;
use altsim_engine::safety::Paths;
use altsim_engine::sim::Session;

use super::Spec;
use crate::job::Context;

pub(super) struct Targets {
    pub(super) design: Arc<Design>,
    pub(super) kind: TargetKind,
    /// How many there were, before any sample was drawn.
    pub(super) population: u64,
    /// For the FMEDA table.
    pub(super) rates: Option<Rates>,
}

pub(super) enum TargetKind {
    /// The design's fault list, which is empty for the other kinds.
    List,
    /// Each flip alone.
    Flips(Vec<Flip>),
    /// One circuit with all these faults.
    Injected(Case),
}

impl Targets {
    pub(super) fn load(spec: &Spec, context: &Context) -> Result<Self> {
        let options = &spec.injection;
        let wants_flips = spec.design.wants_bit_flips()?;
        let chooses_flips = options.flip_window.is_some()
            || options.flip_sample.is_some()
            || !options.flip_only.is_empty();
        if chooses_flips && !wants_flips {
            let cause = "--flip-window, --flip-only and --flip-sample need --model bit-flip";
            return Err(Error::in_options(cause));
        }
        if wants_flips && spec.chains.is_given() {
            return Err(Error::in_options("--scan-enable takes no bit flips"));
        }
        if !wants_flips && options.inject.is_empty() {
            return Self::load_list(spec, context);
        }

        if spec.reference
            || spec.matrix.is_some()
            || spec.curve.is_some()
            || spec.n_detect.is_some()
        {
            let cause =
                "--reference, --matrix, --curve and --n-detect take no bit flips and no --inject";
            return Err(Error::in_options(cause));
        }
        spec.design.refuse_narrowing()?;
        let named = options.inject.iter().chain(&options.trace);
        let models: Vec<_> = named.filter_map(|name| model_of(name)).collect();
        let mut design = (spec.design).load_without_faults(context, &models, &spec.request())?;
        design.rules.seed = spec.stimulus.seed;
        let (kind, population) = match wants_flips {
            true => choose_flips(spec, &design)?,
            false => (
                TargetKind::Injected(find_case(spec, &design, &options.inject)?),
                1,
            ),
        };
        let rates = match &kind {
            TargetKind::Flips(flips) => {
                let places = flips.iter().map(|flip| flip.place(&design.netlist));
                spec.rates(&design.netlist, places, None)?
            }
            _ => None,
        };
        Ok(Self {
            design: Arc::new(design),
            kind,
            population,
            rates,
        })
    }

    fn load_list(spec: &Spec, context: &Context) -> Result<Self> {
        let mut design = spec.design.load_watching(context, &spec.request())?;
        design.rules.seed = spec.stimulus.seed;
        let population = design.faults.len() as u64;
        // A cell's area is shared by all its faults, and not only by those of a sample.
        let mut areas = spec.areas(&design.netlist, design.faults.faults())?;
        if let Some(chosen) = sample(spec, population) {
            let kept = (0..design.faults.len()).filter(|&at| chosen(at));
            areas = areas.map(|all| kept.map(|at| all[at]).collect());
            design.faults = design.faults.filtered(|at, _| chosen(at));
        }
        let faults = design.faults.faults().iter().copied();
        Ok(Self {
            rates: spec.rates(&design.netlist, faults, areas)?,
            design: Arc::new(design),
            kind: TargetKind::List,
            population,
        })
    }

    /// The faulty circuit that `--vcd-out` shows.
    pub(super) fn traced(&self, spec: &Spec) -> Result<Option<Case>> {
        match (spec.injection.trace.as_slice(), &self.kind) {
            ([], TargetKind::Injected(case)) => Ok(Some(case.clone())),
            ([], _) => Ok(None),
            (names, _) => find_case(spec, &self.design, names).map(Some),
        }
    }

    /// A flip after the last of so many `vectors` would pass for masked.
    pub(super) fn require_flips_within(&self, spec: &Spec, vectors: u64) -> Result<()> {
        let flips = match &self.kind {
            TargetKind::List => return Ok(()),
            TargetKind::Flips(flips) => flips,
            TargetKind::Injected(case) => &case.flips,
        };
        let cycles = vectors << u32::from(spec.alternating);
        let window = spec.injection.flip_window.iter().map(|window| window.0.end);
        match flips.iter().map(|flip| flip.cycle + 1).chain(window).max() {
            Some(last) if last > cycles => Err(Error::new(format!(
                "there can be no flip in cycle {last} of a run of {}",
                counted(cycles, "cycle")
            ))),
            _ => Ok(()),
        }
    }

    pub(super) fn len(&self) -> usize {
        match &self.kind {
            TargetKind::List => self.design.faults.len(),
            TargetKind::Flips(flips) => flips.len(),
            TargetKind::Injected(_) => 1,
        }
    }

    pub(super) fn machine_count(&self) -> usize {
        match self.kind {
            TargetKind::List => self.design.faults.class_count(),
            _ => self.len(),
        }
    }

    pub(super) fn machine_of(&self, target: usize) -> usize {
        match self.kind {
            TargetKind::List => self.design.faults.class_of(target),
            _ => target,
        }
    }

    /// The lasting faults and the flips that make up a target.
    pub(super) fn defects(&self, target: usize) -> (&[Fault], &[Flip]) {
        match &self.kind {
            TargetKind::List => (&self.design.faults.faults()[target..=target], &[]),
            TargetKind::Flips(flips) => (&[], &flips[target..=target]),
            TargetKind::Injected(case) => (&case.faults, &case.flips),
        }
    }

    /// A lasting fault that lies where the target, or its first member, does.
    pub(super) fn place(&self, target: usize) -> Fault {
        match self.defects(target) {
            ([fault, ..], _) => *fault,
            (_, flips) => flips[0].place(&self.design.netlist),
        }
    }

    /// Whether one of the `paths` leads from the target.
    pub(super) fn has_path(&self, paths: &Paths, target: usize) -> bool {
        let (faults, flips) = self.defects(target);
        faults.iter().any(|&fault| paths.lead_from(fault))
            || flips.iter().any(|&flip| paths.lead_from_flip(flip))
    }

    /// Also replaces `name` with the target's.
    pub(super) fn describe(&self, target: usize, name: &mut String) -> Description<'_> {
        let netlist = &self.design.netlist;
        let (kind, site) = match self.defects(target) {
            ([fault], []) => {
                let description = fault.describe(netlist);
                name.clear();
                description.push_name(name);
                return description;
            }
            ([], [flip]) => {
                *name = flip.name(netlist);
                ("flip", flip.site(netlist))
            }
            (faults, flips) => {
                let (faults, flips) = (faults.to_vec(), flips.to_vec());
                *name = Case { faults, flips }.name(netlist);
                ("multiple", "".into())
            }
        };
        Description {
            kind,
            site,
            load: "".into(),
            pin: "".into(),
        }
    }

    pub(super) fn name(&self, target: usize) -> String {
        let mut name = String::new();
        self.describe(target, &mut name);
        name
    }
}

/// With `--sample`, a test of whether it chooses a position in the list.
fn sample(spec: &Spec, population: u64) -> Option<impl Fn(usize) -> bool> {
    let chosen = random::sample(population, spec.sample?.get(), spec.stimulus.seed);
    Some(move |at: usize| chosen.binary_search(&(at as u64)).is_ok())
}

fn find_case(spec: &Spec, design: &Design, names: &[String]) -> Result<Case> {
    let Design { netlist, rules, .. } = design;
    let case =
        Case::find(netlist, names).map_err(|error| netlist.error_at(Default::default(), error))?;
    if !case.flips.is_empty() {
        spec.design.refuse_flips_under_scan()?;
    }
    transition::check(netlist, rules, &case.faults)?;
    Ok(case)
}

/// Those that `--faults` names, or else the chosen flip-flops in the chosen cycles; and how many
/// there are before any sample.
fn choose_flips(spec: &Spec, design: &Design) -> Result<(TargetKind, u64)> {
    let (netlist, options) = (&design.netlist, &spec.injection);
    spec.design.refuse_flips_under_scan()?;
    let (population, flips) = if let Some(named) = spec.design.named_faults()? {
        let flips = named.flips(netlist)?;
        let population = flips.len() as u64;
        let chosen = sample(spec, population);
        let kept = (0..flips.len()).filter(|&at| chosen.as_ref().is_none_or(|has| has(at)));
        (population, kept.map(|at| flips[at]).collect())
    } else {
        let cycles = match &options.flip_window {
            Some(window) => window.0.clone(),
            None => Session::cycles_after_reset(netlist, &spec.stimulus(), &spec.options(design))?,
        };
        let population = Population::matching(netlist, &options.flip_only, cycles)?;
        let count = (spec.sample.or(options.flip_sample)).map_or(u64::MAX, u64::from);
        (
            population.len(),
            population.sample(count, spec.stimulus.seed)?,
        )
    };
    if flips.is_empty() {
        let cause = "there are no faults: no flip-flop or no cycle is left to flip";
        return Err(netlist.error_at(Default::default(), cause));
    }
    Ok((TargetKind::Flips(flips), population))
}
