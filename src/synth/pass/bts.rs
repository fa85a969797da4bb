//! Binary tree structured (BTS) networks, chapters 3 and 4, and their tests, chapter 6.

use std::num::NonZeroUsize;

use super::forest::Forest;
pub use super::forest::Share;
use super::partition::{KarnaughMap, Partitioner};
use super::wiring::Wiring;
use super::{MOST_INPUTS, prove_by_solver, search};
use crate::{Built, Fact, Specification};
use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result, listed, quoted};
use altsim_circuit::netlist::{Driver, Netlist};
use altsim_circuit::rules::Fight;
use altsim_circuit::value::Value;
use altsim_proof::check::bts::{Bts, FaultCategory, TestMaker};
use altsim_proof::sat::Limits;

const MOST_TRANSISTORS: usize = 1 << 21;
/// Up to this size the solver also examines the switches. It cannot do so for a large shared
/// network, whose possible paths are too many.
const MOST_FOR_SOLVER: usize = 200;
/// Trees are spelled out if they have at most this many transistors in all.
const MOST_SPELLED: usize = 40;

/// Which orders of the inputs to try.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Search {
    /// Keep the order
    #[default]
    None,
    /// One order for the whole network
    Order,
    /// Each branch may have its own order
    Branches,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The paper's algorithm, whose trees may be unreduced.
    pub as_printed: bool,
    /// The inputs nearest the outputs, by name. The others follow in their own order.
    pub order: Vec<String>,
    pub search: Search,
    pub share: Share,
    /// The most transistors in series between buffers.
    pub max_chain: Option<NonZeroUsize>,
}

pub fn build(specification: &Specification, options: &Options, limits: &Limits) -> Result<Built> {
    if options.as_printed && options.search == Search::Branches {
        return Err(Error::new(
            "the algorithm as printed has one order for all branches; use --search order",
        ));
    }
    let ports = specification.ports();
    let order = positions(&options.order, &ports.input_names)?;
    let tables = specification.truth_tables(MOST_INPUTS)?;
    let plan = OrderedForest::new(&tables, order, options, limits);
    let forest = &plan.forest;
    let [transistors, unshared, fewest] =
        [options.share, Share::None, Share::All].map(|share| forest.transistors(share));
    if transistors > MOST_TRANSISTORS {
        return Err(Error::new(format!(
            "the network would have {transistors} transistors, and the limit is \
            {MOST_TRANSISTORS}; with --share all it has {fewest}, and --search order may find fewer"
        )));
    }
    let mut wiring = Wiring::new(specification)?;
    let (longest_chain, buffers) = forest.lay(&mut wiring, options.share, options.max_chain)?;
    let mut built = Built::new(wiring.finish()?);
    built.note_stored_charge(specification, limits);

    if unshared <= MOST_SPELLED {
        let spell = |(name, &root)| format!("{name} = {}", forest.text(root, &ports.input_names));
        let functions = ports.output_names.iter().zip(&forest.roots).map(spell);
        built.facts.push(Fact::Functions(functions.collect()));
    }
    let order = plan.order.map(|order| {
        let names = order.iter().map(|&input| ports.input_names[input].clone());
        Fact::Order(names.collect())
    });
    built.facts.extend([
        order.unwrap_or(Fact::NoOrder("by branch")),
        Fact::Unshared(unshared),
        Fact::LongestChain(longest_chain),
        Fact::Buffers(buffers),
    ]);
    if options.as_printed {
        built.facts.push(Fact::Comparisons(plan.comparisons));
        if tables.iter().any(|table| table.contains(&Value::X)) {
            let note = "the algorithm as printed knows no don't-cares, so they were taken as 0";
            built.notes.push(note.into());
        }
    }
    if 2 * fewest <= transistors && transistors > MOST_SPELLED {
        let note = format!("with --share all it would have {fewest} transistors");
        built.notes.push(note);
    }
    prove(&mut built, specification, &tables, options, limits)?;
    Ok(built)
}

/// The positions of `first`, and then of the other inputs.
fn positions(first: &[String], input_names: &[String]) -> Result<Vec<usize>> {
    let mut order = Vec::new();
    for name in first {
        let refuse = |cause| Error::new(format!("--order names {} {cause}", quoted(name)));
        match input_names.iter().position(|input| input == name.trim()) {
            None => {
                return Err(refuse(format!(
                    "but the inputs are {}",
                    listed(input_names)
                )));
            }
            Some(input) if order.contains(&input) => return Err(refuse("twice".into())),
            Some(input) => order.push(input),
        }
    }
    let others = (0..input_names.len()).filter(|input| !order.contains(input));
    Ok(order.iter().copied().chain(others).collect())
}

struct OrderedForest {
    forest: Forest,
    /// None if it differs between branches.
    order: Option<Vec<usize>>,
    /// Those of the paper's algorithm, for all outputs.
    comparisons: usize,
}

impl OrderedForest {
    fn new(
        tables: &[Vec<Value>],
        mut order: Vec<usize>,
        options: &Options,
        limits: &Limits,
    ) -> Self {
        let transistors = |forest: &Forest| forest.transistors(options.share);
        if options.search != Search::None {
            order = search::best_order(order, limits, |order| {
                let (plan, work) = Self::in_order(tables, order, options.as_printed);
                (transistors(&plan.forest), work)
            });
        }
        let mut plan = Self::in_order(tables, &order, options.as_printed).0;
        if options.search == Search::Branches {
            // Smaller trees can have less in common.
            let forest = search::best_branches(tables, &order);
            if transistors(&forest) < transistors(&plan.forest) {
                (plan.forest, plan.order) = (forest, None);
            }
        }
        plan
    }

    /// Also returns the work, in cells handled.
    fn in_order(tables: &[Vec<Value>], order: &[usize], as_printed: bool) -> (Self, usize) {
        /// What one of the paper's comparisons costs, in cells.
        const COMPARISON: usize = 16;
        let (mut forest, mut comparisons) = (Forest::default(), 0);
        let work;
        if as_printed {
            for table in tables {
                let (root, more) = KarnaughMap::new(table, order).as_printed(&mut forest);
                forest.roots.push(root);
                comparisons += more;
            }
            work = COMPARISON * comparisons;
        } else {
            (forest, work) = Partitioner::run(tables, order, 0);
        }
        let plan = Self {
            forest,
            order: Some(order.to_vec()),
            comparisons,
        };
        (plan, work)
    }
}

/// Reads the structure back from the netlist. In a BTS network exactly one transistor below each
/// node conducts, so joined nets reach exactly one source: nothing fights or floats, and an
/// output has the value at the end of its path.
fn prove(
    built: &mut Built,
    specification: &Specification,
    tables: &[Vec<Value>],
    options: &Options,
    limits: &Limits,
) -> Result<()> {
    let transistors = built.netlist.transistors().len();
    if transistors <= MOST_FOR_SOLVER {
        prove_by_solver(built, specification, limits)?;
    }
    if transistors == 0 {
        return Ok(());
    }
    let fail = |cause| Error::new(format!("the construction does not work here: {cause}"));
    let bts = Bts::recognize(&built.netlist).map_err(fail)?;
    let survey = bts.survey(&built.netlist, tables);
    if !survey.agrees {
        return Err(fail("an output is wrong".into()));
    }
    if transistors > MOST_FOR_SOLVER {
        let claims = ["equivalent", "never_fights", "never_floats"];
        built.claims.extend(claims.map(|key| (key, Answer::Yes)));
    }
    built.claims.push(("bts", bts.is_free().into()));
    if survey.is_reduced || !options.as_printed {
        built.claims.push(("reduced", survey.is_reduced.into()));
    } else {
        built.facts.push(Fact::Reduced(false));
    }
    Ok(())
}

/// Chapter 6's tests for a network made by [`build`], to be applied in order, with 0 winning
/// fights. None if the time ran out.
pub fn test_set(netlist: &Netlist, limits: &Limits) -> Option<Vec<Vec<Value>>> {
    // A question given up for its conflicts would silently lose a test.
    let limits = limits.uncapped();
    let mut vectors = Bts::recognize(netlist).map_or(Vec::new(), |bts| {
        TestMaker::new(netlist, &bts, Fight::Zero, limits.clone()).test_set(&FaultCategory::ALL)
    });
    // The chapter has nothing for an output that is a constant, an input or its complement.
    if (netlist.outputs().iter()).any(|&net| netlist.driver(net) != Driver::Storage) {
        let width = netlist.inputs().len();
        vectors.extend([Value::Zero, Value::One].map(|value| vec![value; width]));
    }
    (!limits.is_expired()).then_some(vectors)
}
