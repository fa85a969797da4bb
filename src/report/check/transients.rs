//! The proof against bit flips.

use std::borrow::Cow;
use std::fmt;

use altsim_circuit::answer::Answer;
use altsim_circuit::design::Design;
use altsim_circuit::error::counted;
use altsim_circuit::netlist::{Netlist, Size};
use altsim_circuit::rules::Rules;
use altsim_circuit::support::text::{grouped, labelled};
use altsim_proof::check::sequence;
use altsim_proof::reach::transient::{Escape, Outcome, Site, Upset};
use serde::Serialize;

use super::proof::{list_line, paragraph};
use crate::report::coverage::describe_size;

/// Whether some bit flips make an output wrong, with no alarm in time.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Transients {
    /// The circuit's name.
    #[serde(skip)]
    pub name: String,
    /// Its size.
    pub circuit: Size,
    /// How it behaves.
    pub rules: Rules,
    /// How many flip-flops and gates may flip.
    pub sites: usize,
    /// How many flips there may be in all.
    pub multiplicity: usize,
    /// None do.
    pub fault_secure: Answer,
    /// None do that spare the [exposed](Self::exposed) sites.
    pub secure_elsewhere: Answer,
    /// The sites of the counterexamples.
    pub exposed: Vec<String>,
    /// No two of them share a site.
    pub counterexamples: Vec<FlipEscape>,
    /// If the rest is undecided, the length up to which all sequences were tried.
    pub depth: Option<usize>,
    /// No sequence was found that makes every data output known.
    pub blind: bool,
    /// The names of a vector's bits.
    #[serde(skip)]
    pub(crate) inputs: Vec<String>,
    #[serde(skip)]
    most_shown: usize,
}

/// Bit flips that make an output wrong, with no alarm in time.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FlipEscape {
    /// Their names, such as `q/flip@7`.
    pub flips: Vec<String>,
    /// The vectors from power-up, as bits in input order and apart by spaces.
    pub vectors: String,
}

pub(crate) fn site_name(netlist: &Netlist, site: Site) -> Cow<'_, str> {
    match site {
        Site::FlipFlop(at) => netlist.element_name(netlist.flip_flops()[at]),
        Site::Gate(net) => netlist.net_name(net),
    }
}

impl Transients {
    pub(crate) fn new(
        design: &Design,
        (sites, multiplicity): (usize, usize),
        outcome: &Outcome,
        most_shown: usize,
    ) -> Self {
        let netlist = &design.netlist;
        let flip = |upset: &Upset| {
            let kind = if let Site::Gate(_) = upset.site {
                "glitch"
            } else {
                "flip"
            };
            format!(
                "{}/{kind}@{}",
                site_name(netlist, upset.site),
                upset.cycle + 1
            )
        };
        let shown = |Escape { upsets, steps }: &Escape| FlipEscape {
            flips: upsets.iter().map(flip).collect(),
            vectors: sequence(steps),
        };
        let upsets = outcome.escapes.iter().flat_map(|escape| &escape.upsets);
        let mut exposed =
            Vec::from_iter(upsets.map(|upset| site_name(netlist, upset.site).into_owned()));
        exposed.sort_unstable();
        exposed.dedup();
        let secure_elsewhere = Answer::proved(outcome.is_rest_secure);
        Self {
            name: netlist.name().to_owned(),
            circuit: netlist.size(),
            rules: design.rules,
            sites,
            multiplicity,
            fault_secure: secure_elsewhere.and(exposed.is_empty().into()),
            secure_elsewhere,
            exposed,
            counterexamples: outcome.escapes.iter().map(shown).collect(),
            depth: (!outcome.is_rest_secure).then_some(outcome.depth),
            blind: outcome.is_blind,
            inputs: netlist.input_names(&design.rules),
            most_shown,
        }
    }
}

impl fmt::Display for Transients {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for FlipEscape { flips, vectors } in self.counterexamples.iter().take(self.most_shown) {
            writeln!(f, "escapes: {}\n  inputs: {vectors}\n", flips.join(","))?;
        }
        let (most, sites) = (self.multiplicity, counted(grouped(self.sites), "site"));
        f.write_str(&labelled([
            ("circuit", describe_size(&self.name, self.circuit)),
            (
                "flips",
                format!("up to {most} among {sites}, in any cycles after the reset"),
            ),
            (
                "inputs",
                "all that raise no alarm without a flip".to_owned(),
            ),
        ]))?;
        paragraph(f, &list_line("exposed sites", &self.exposed))?;
        let elsewhere = (!self.exposed.is_empty())
            .then(|| ("secure-elsewhere", self.secure_elsewhere.to_string()));
        paragraph(
            f,
            &labelled(
                [("fault-secure", self.fault_secure.to_string())]
                    .into_iter()
                    .chain(elsewhere),
            ),
        )?;
        if self.blind {
            f.write_str("\nno sequence was found that makes every data output known: try --reset or --init 0\n")?;
        }
        self.depth.map_or(Ok(()), |depth| {
            let depth = counted(depth, "vector");
            writeln!(
                f,
                "\nNOT A PROOF: the rest was tried on all sequences of up to {depth} (see --depth)"
            )
        })
    }
}
