//! `altsim system beta`.

use std::path::PathBuf;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result, quoted};
use altsim_circuit::files::read_names;
use altsim_circuit::netlist::Netlist;
use altsim_synth::system::beta::{BetaNetwork, Setting, link_name};
use serde::{Deserialize, Serialize};

use super::{Nodes, bit, each_row};
use crate::job::settings::commas;
use crate::job::{Context, Files, Job, LimitSpec, Relation, convert};
pub use crate::report::system::{Access as Report, CriticalFaults, Route};

pub(super) const COLUMNS: [&str; 4] = ["from", "output", "to", "input"];
pub(super) const MOST_SWITCHES: usize = 4_096;
const STATES: [&str; 2] = ["straight", "crossed"];

/// Check a network of 2x2 switches for dynamic full access, and find the fewest faults that end it
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// A CSV of links with the columns from, output, to and input: two switches, each with a port 0 or 1
    pub graph: PathBuf,
    /// These switches are stuck already, each straight or crossed
    #[arg(long, value_name = "SWITCH=STATE,...", value_delimiter = ',')]
    #[serde(deserialize_with = "commas")]
    pub stuck: Vec<String>,
    /// Find a shortest route from this link, which is named SWITCH.OUTPUT
    #[arg(long, value_name = "LINK")]
    pub from: Option<String>,
    /// The link at which that route ends
    #[arg(long, value_name = "LINK")]
    pub to: Option<String>,
    /// Write the network as a netlist; the extension names the format
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// When to give up.
    #[command(flatten)]
    pub limits: LimitSpec,
}

impl Job for Spec {
    type Report = Report;

    fn relations() -> Vec<Relation> {
        vec![
            Relation::Needs(&["from"], &["to"]),
            Relation::Needs(&["to"], &["from"]),
        ]
    }

    fn files(&self) -> Files {
        Files::default()
            .reading([&self.graph])
            .writing(&self.output)
    }

    fn perform(&self, context: &Context) -> Result<Report> {
        (self.output.iter()).try_for_each(|path| Netlist::check_format(path))?;
        let (mut network, names) = self.read()?;
        for text in &self.stuck {
            let setting = text.rsplit_once('=').and_then(|(switch, state)| {
                let state = STATES
                    .iter()
                    .position(|it| it.eq_ignore_ascii_case(state.trim()));
                names.numbers.get(switch.trim()).zip(state)
            });
            let error = |cause| Error::in_options(format!("--stuck: {} {cause}", quoted(text)));
            let (&switch, state) =
                setting.ok_or_else(|| error("is not a switch with =straight or =crossed"))?;
            if network.stuck[switch].replace(state == 1) == Some(state != 1) {
                return Err(error("contradicts an earlier state"));
            }
        }
        let names = &names.all;
        let link = |option: &str, name: &String| {
            let link = (0..network.feeds.len()).find(|&link| link_name(names, link) == *name);
            link.ok_or_else(|| {
                Error::in_options(format!("--{option}: no link is named {}", quoted(name)))
            })
        };
        let mut route = None;
        if let (Some(from), Some(to)) = (&self.from, &self.to) {
            let found = network.route(link("from", from)?, link("to", to)?);
            let settings = found.map(|route| setting_names(names, &route));
            route = Some(Route {
                from: from.clone(),
                to: to.clone(),
                settings,
            });
        }
        let report = analyse(&network, names, &self.limits, context)?;
        if let Some(path) = &self.output {
            convert::write(&network.netlist(names)?, path, context)?;
        }
        let output = self.output.as_ref().map(|path| path.display().to_string());
        Ok(Report {
            route,
            output,
            ..report
        })
    }
}

impl Spec {
    fn read(&self) -> Result<(BetaNetwork, Nodes)> {
        let path = &self.graph;
        let mut names = Nodes::new("switches", MOST_SWITCHES);
        let mut is_used = [[false; 2 * MOST_SWITCHES]; 2];
        let links = each_row(
            path,
            &read_names(path, COLUMNS, 2 * MOST_SWITCHES)?,
            |cells| {
                let mut end = |end: usize| {
                    let (switch, port, title) =
                        (&cells[2 * end], &cells[2 * end + 1], COLUMNS[2 * end + 1]);
                    let number = bit(port).map(usize::from).ok_or_else(|| {
                        Error::new(format!("an {title} is 0 or 1, not {}", quoted(port)))
                    })?;
                    let at = 2 * names.number(switch)? + number;
                    match std::mem::replace(&mut is_used[end][at], true) {
                        true => Err(Error::new(format!(
                            "{title} {port} of {} has a link already",
                            quoted(switch)
                        ))),
                        false => Ok(at),
                    }
                };
                Ok((end(0)?, end(1)?))
            },
        )?;
        // With every output in use, so is every input.
        if let Some(at) = (0..2 * names.all.len()).find(|&at| !is_used[0][at]) {
            let cause = format!(
                "output {} of {} has no link",
                at % 2,
                quoted(&names.all[at / 2])
            );
            return Err(Error::new(cause).in_file(path));
        }
        let mut feeds = vec![0; links.len()];
        links
            .into_iter()
            .for_each(|(link, input)| feeds[link] = input);
        let stuck = vec![None; names.all.len()];
        Ok((BetaNetwork { feeds, stuck }, names))
    }
}

impl crate::job::Report for Report {
    fn holds(&self) -> Answer {
        Answer::from(self.full_access).and(Answer::proved(self.exact))
    }
}

/// As `--stuck` takes them.
fn setting_names(names: &[String], settings: &[Setting]) -> Vec<String> {
    let name = |&(switch, is_crossed): &Setting| {
        format!("{}={}", names[switch], STATES[usize::from(is_crossed)])
    };
    settings.iter().map(name).collect()
}

pub(super) fn analyse(
    network: &BetaNetwork,
    names: &[String],
    limits: &LimitSpec,
    context: &Context,
) -> Result<Report> {
    let links = |links: &[usize]| Vec::from_iter(links.iter().map(|&link| link_name(names, link)));
    let cut_off = links(&network.cut_off());
    let mut report = Report {
        switches: names.len(),
        full_access: cut_off.is_empty(),
        cut_off,
        exact: true,
        ..Report::default()
    };
    if report.full_access {
        let (delay, ends) = network.delay();
        (report.delay, report.farthest) = (Some(delay), links(&ends));
        match network.critical_faults(&limits.start(context)) {
            Ok(Some(faults)) => {
                report.tolerates = Some(faults.len() - 1);
                let cut_off = links(&network.with(&faults).cut_off());
                report.critical = Some(CriticalFaults {
                    faults: setting_names(names, &faults),
                    cut_off,
                });
            }
            Ok(None) => report.tolerates = Some(0),
            Err(least) => (report.tolerates, report.exact) = (Some(least - 1), false),
        }
    }
    context.proceed()?;
    Ok(report)
}
