//! `sim` on faults that are in no fault list: bit flips, and several faults at once.

use std::num::NonZeroU64;
use std::ops::Range;

use altsim_circuit::error::{Error, Result, counted, quoted};
use altsim_circuit::fault::case::Case;
use altsim_circuit::fault::flip::{Flip, Population};
use altsim_circuit::fault::selection::model_of;
use altsim_circuit::fault::{Counts, Description, Fault, Model, transition};
use altsim_circuit::netlist::{Netlist, find_matching};
use altsim_circuit::support::text::{grouped, labelled};
use altsim_circuit::vectors::Stimulus;
use altsim_engine::safety::Paths;
use altsim_engine::sim::clocked::{self, Followed};
use altsim_engine::sim::sequential::{Defects, Network};
use altsim_engine::sim::{Options, Session};
use serde_json::json;

use super::clocked::Graded;
use super::recorder::Recorder;
use crate::campaign::ResultPath;
use crate::campaign::task::Part;
use crate::cli::stimulus::note_sampling;
use crate::cli::values::parse_window;
use crate::cli::{Console, Exit, Outcome};
use crate::report::coverage::describe_circuit;
use crate::report::fault_csv::{self, Column};
use crate::report::flips::{Fate, Upsets};

const HEADING: &str = "Bit flips, multiple faults and traces";

#[derive(Debug, clap::Args)]
#[group(skip)]
pub(super) struct Arguments {
    /// With --model bit-flip, the cycles in which to flip [default: all after the reset]
    #[arg(long, value_name = "FIRST:LAST", value_parser = parse_window, conflicts_with = "faults", help_heading = HEADING)]
    flip_window: Option<Range<u64>>,
    /// With --model bit-flip, only these flip-flops, buses or patterns with *
    #[arg(long, value_name = "NET,...", value_delimiter = ',', conflicts_with = "faults", help_heading = HEADING)]
    flip_only: Vec<String>,
    /// With --model bit-flip, simulate N flips, chosen by --seed
    #[arg(long, value_name = "N", conflicts_with = "faults", help_heading = HEADING)]
    flip_sample: Option<NonZeroU64>,
    /// Simulate one circuit that has all these faults
    #[arg(long, value_name = "FAULT,...", value_delimiter = ',', conflicts_with_all = ["faults", "model"], help_heading = HEADING)]
    inject: Vec<String>,
    /// The fault, or faults together, that --vcd-out shows [default: those of --inject]
    #[arg(long, value_name = "FAULT,...", value_delimiter = ',', requires = "vcd_out", help_heading = HEADING)]
    trace: Vec<String>,
    /// Write the good and the faulty waveforms of --trace or --inject
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    pub(super) vcd_out: Option<ResultPath>,
}

impl Arguments {
    /// Whether [`run`] is for this command line.
    pub(super) fn apply(&self, all: &super::Arguments) -> Result<bool> {
        let flips = all.subject.wants_bit_flips()?;
        if !flips
            && (self.flip_window.is_some()
                || self.flip_sample.is_some()
                || !self.flip_only.is_empty())
        {
            return Err(Error::new(
                "--flip-window, --flip-only and --flip-sample need --model bit-flip",
            ));
        }
        let applies = flips || !self.inject.is_empty();
        if applies
            && (all.reference
                || all.matrix.is_some()
                || all.curve.is_some()
                || all.n_detect.is_some())
        {
            let cause =
                "--reference, --matrix, --curve and --n-detect take no bit flips and no --inject";
            return Err(Error::new(cause));
        }
        Ok(applies)
    }

    /// What `--vcd-out` shows.
    pub(super) fn traced(&self, netlist: &Netlist, options: &Options) -> Result<Option<Case>> {
        let names = if self.trace.is_empty() {
            &self.inject
        } else {
            &self.trace
        };
        match self.vcd_out {
            None => Ok(None),
            Some(_) if names.is_empty() => Err(Error::new("--vcd-out needs --trace or --inject")),
            Some(_) => find_case(netlist, names, options).map(Some),
        }
    }
}

fn find_case(netlist: &Netlist, names: &[String], options: &Options) -> Result<Case> {
    let case =
        Case::find(netlist, names).map_err(|error| netlist.error_at(Default::default(), error))?;
    refuse_scan(options, !case.flips.is_empty())?;
    transition::check(netlist, &options.rules, &case.faults)?;
    Ok(case)
}

pub(in crate::cli) fn refuse_scan(options: &Options, has_flips: bool) -> Result<()> {
    if options.rules.scan && has_flips {
        return Err(Error::new(
            "under --scan the flip-flops hold nothing to flip",
        ));
    }
    Ok(())
}

/// One circuit with all the faults of a case, or one for each flip.
enum Machines {
    Injected(Case),
    Flipped { flips: Vec<Flip>, population: u64 },
}

impl Machines {
    fn faults(&self) -> &[Fault] {
        match self {
            Self::Injected(case) => &case.faults,
            Self::Flipped { .. } => &[],
        }
    }

    fn flips(&self) -> &[Flip] {
        match self {
            Self::Injected(case) => &case.flips,
            Self::Flipped { flips, .. } => flips,
        }
    }

    fn len(&self) -> usize {
        match self {
            Self::Injected(_) => 1,
            Self::Flipped { flips, .. } => flips.len(),
        }
    }

    fn defects(&self, netlist: &Netlist, network: &Network, part: &Part) -> Defects {
        let mut defects = Defects::default();
        for index in (0..self.len()).filter(|&index| part.has(index, self.len())) {
            match self {
                Self::Injected(case) => {
                    defects.push(&network.overrides(netlist, &case.faults), &case.flips)
                }
                Self::Flipped { flips, .. } => defects.push(&[], &[flips[index]]),
            }
        }
        defects
    }

    fn has_path(&self, paths: &Paths, index: usize) -> bool {
        let flips = match self {
            Self::Injected(case) => &case.flips[..],
            Self::Flipped { flips, .. } => &flips[index..=index],
        };
        self.faults().iter().any(|&fault| paths.lead_from(fault))
            || flips.iter().any(|&flip| paths.lead_from_flip(flip))
    }

    fn name(&self, netlist: &Netlist, index: usize) -> String {
        match self {
            Self::Injected(case) => case.name(netlist),
            Self::Flipped { flips, .. } => flips[index].name(netlist),
        }
    }

    fn describe<'a>(&self, netlist: &'a Netlist, index: usize) -> Description<'a> {
        let (kind, site) = match (self, self.flips()) {
            (Self::Injected(case), []) if case.faults.len() == 1 => {
                return case.faults[0].describe(netlist);
            }
            (Self::Injected(case), flips) if case.faults.len() + flips.len() > 1 => {
                ("multiple", "".into())
            }
            (_, flips) => ("flip", flips[index].site(netlist)),
        };
        Description {
            kind,
            site,
            load: "".into(),
            pin: "".into(),
        }
    }
}

fn choose_flips(
    all: &super::Arguments,
    netlist: &Netlist,
    stimulus: &Stimulus,
    options: &Options,
) -> Result<Machines> {
    let arguments = &all.cases;
    refuse_scan(options, true)?;
    if let Some(named) = all.subject.named_faults()? {
        let flips = named.flips(netlist)?;
        return Ok(Machines::Flipped {
            population: flips.len() as u64,
            flips,
        });
    }
    let names: Vec<_> = (netlist.flip_flops().iter())
        .map(|&each| netlist.element_name(each))
        .collect();
    let mut is_chosen = vec![arguments.flip_only.is_empty(); names.len()];
    for pattern in &arguments.flip_only {
        let cause = || format!("the netlist has no flip-flop {}", quoted(pattern));
        let found = find_matching(&names, pattern)
            .ok_or_else(|| netlist.error_at(Default::default(), cause()))?;
        found.into_iter().for_each(|index| is_chosen[index] = true);
    }
    let population = Population {
        flip_flops: (0..names.len() as u32)
            .filter(|&index| is_chosen[index as usize])
            .collect(),
        cycles: match &arguments.flip_window {
            Some(window) => window.clone(),
            None => Session::cycles_after_reset(netlist, stimulus, options)?,
        },
    };
    Ok(Machines::Flipped {
        flips: population.sample(
            arguments.flip_sample.map_or(u64::MAX, u64::from),
            all.stimulus.seed,
        )?,
        population: population.len(),
    })
}

pub(super) fn run(all: &super::Arguments, console: &Console) -> Result<Outcome> {
    let injected = &all.cases.inject;
    let models: Vec<Model> = injected
        .iter()
        .chain(&all.cases.trace)
        .filter_map(|name| model_of(name))
        .collect();
    all.subject.refuse_narrowing()?;
    let (netlist, rules, _) = &all.subject.load_circuit(console, &models)?;
    let (stimulus, options) = (&all.stimulus(), &all.options(rules));
    let machines = match injected.as_slice() {
        [] => choose_flips(all, netlist, stimulus, options)?,
        names => Machines::Injected(find_case(netlist, names, options)?),
    };
    if machines.len() == 0 {
        let cause = "there are no faults: no flip-flop or no cycle is left to flip";
        return Err(netlist.error_at(Default::default(), cause));
    }
    let faults_csv = all
        .faults_csv
        .as_deref()
        .map(|path| console.create(path))
        .transpose()?;
    let traced = all.cases.traced(netlist, options)?;
    let mut recorder = Recorder::new(all, netlist, rules, traced.as_ref(), console)?;
    let Followed {
        run,
        mut records,
        disturbed,
        ..
    } = clocked::follow(
        netlist,
        || Network::with_slow_lines_and_meshes(netlist, rules, machines.faults()),
        |simulator, _| machines.defects(netlist, &simulator.network, &all.part),
        stimulus,
        options,
        &mut |block, outputs, total| recorder.observe(block, outputs, total),
    )?;
    if let Some(failure) = &run.failure {
        drop(recorder);
        return Ok(super::stopped(all, netlist, failure, console));
    }
    let cycles = run.vectors << u32::from(all.alternating);
    let last_flip = machines.flips().iter().map(|flip| flip.cycle + 1).max();
    if let Some(last) = last_flip.max(all.cases.flip_window.as_ref().map(|window| window.end))
        && last > cycles
    {
        let cycles = counted(cycles, "cycle");
        return Err(Error::new(format!(
            "there can be no flip in cycle {last} of a run of {cycles}"
        )));
    }
    let fate = |(index, record)| Fate::of(record, disturbed.binary_search(&index).is_ok());
    let mut fates: Vec<Fate> = records.iter().enumerate().map(fate).collect();
    all.part
        .exchange(console, "records", machines.len(), &mut records)?;
    all.part
        .exchange(console, "fates", machines.len(), &mut fates)?;
    if all.part.is_shard() {
        return Ok(Outcome::nothing());
    }
    recorder.commit()?;
    note_sampling(run.sampling.as_deref(), console);
    run.warnings
        .iter()
        .for_each(|warning| console.warn(warning));

    let upsets = match &machines {
        Machines::Flipped { flips, population } => {
            Some(Upsets::new(netlist, flips, &fates, *population))
        }
        Machines::Injected(_) => None,
    };
    let paths = all.clocked.paths(netlist, options)?;
    let graded = Graded {
        count: records.len(),
        record: &|index| &records[index],
        name: &|index| machines.name(netlist, index),
        has_path: &|index| (paths.as_ref()).is_none_or(|paths| machines.has_path(paths, index)),
        alternating: all.alternating,
        is_sample: upsets.as_ref().is_some_and(Upsets::is_sample),
        is_valid: !run.is_blind && !run.has_false_alarm,
    };
    if let Some(file) = faults_csv {
        let row = |index, name: &mut String| {
            *name = machines.name(netlist, index);
            (machines.describe(netlist, index), records[index].verdict())
        };
        let cycle = |index: usize| (machines.flips()[index].cycle + 1).to_string();
        let fate = |index: usize| fates[index].name().to_owned();
        let columns = [
            Column {
                title: "cycle",
                cell: &cycle,
            },
            Column {
                title: "outcome",
                cell: &fate,
            },
        ];
        let columns = columns.into_iter().filter(|_| upsets.is_some()).collect();
        all.clocked
            .with_columns(Some(&graded), columns, |columns| {
                file.finish(|out| fault_csv::write_rows(out, records.len(), row, columns))
            })?;
    }

    let mut counts = Counts::default();
    records
        .iter()
        .for_each(|record| counts.add(&record.verdict()));
    let heading = [
        ("circuit", describe_circuit(netlist)),
        ("stimulus", all.describe_stimulus(run.vectors)),
    ];
    let mut outcome = Outcome {
        text: labelled(heading),
        json: json!({
            "circuit": netlist.size(),
            "rules": rules,
            "alternating": all.alternating,
            "vectors": run.vectors,
            "faults": counts,
            "collapsed": counts,
            "coverage": counts.coverage(),
            "test_coverage": counts.test_coverage(),
        }),
        exit: Exit::Holds,
    };
    if let Some(upsets) = &upsets {
        outcome.text += &upsets.text();
        outcome.json["bit_flips"] = upsets.json();
    } else {
        let (name, verdict) = (machines.name(netlist, 0), records[0].verdict());
        let unit = if all.alternating { "pair" } else { "vector" };
        let first = verdict
            .first
            .map(|time| format!(" at {unit} {}", grouped(time)));
        let escape = verdict
            .escape
            .map(|time| format!("; escapes at {unit} {}", grouped(time)));
        let (status, when) = (
            verdict.status.name(),
            first.into_iter().chain(escape).collect::<String>(),
        );
        outcome.text += &format!("\n{name}: {status}{when}\n");
        outcome.json["injected"] = json!({ "fault": name, "status": status, "first": verdict.first, "escape": verdict.escape });
    }
    all.clocked.report(&graded, &mut outcome);
    all.judge(|| counts, graded.is_valid, &mut outcome);
    Ok(outcome)
}
