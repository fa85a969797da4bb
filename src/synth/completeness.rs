//! Whether a set of modules can build every function (Reynolds 1976, sections 7.1 and 7.2).

use altsim_circuit::error::{Error, Result, quoted};

use super::Specification;

const MOST_INPUTS: usize = 20;

/// Which of Post's five classes a function is in.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Module {
    /// The output that computes it.
    pub name: String,
    /// Whether all zeros give 0.
    pub preserves_zero: bool,
    /// Whether all ones give 1.
    pub preserves_one: bool,
    /// Whether inverting all inputs inverts it.
    pub self_dual: bool,
    /// Whether it is a parity of some inputs, or the complement of one.
    pub linear: bool,
    /// Whether no rising input makes it fall.
    pub monotonic: bool,
}

impl Module {
    pub fn new(name: &str, table: &[bool]) -> Self {
        let rows = || 0..table.len();
        let bits = || (0..table.len().ilog2()).map(|bit| 1 << bit);
        let flips_always =
            |bit: usize| rows().all(|row| table[row] ^ table[row ^ bit] == table[0] ^ table[bit]);
        Self {
            name: name.into(),
            preserves_zero: !table[0],
            preserves_one: table[table.len() - 1],
            self_dual: table.iter().zip(table.iter().rev()).all(|(a, b)| a != b),
            linear: bits().all(flips_always),
            monotonic: bits().all(|bit| rows().all(|row| table[row] <= table[row | bit])),
        }
    }

    /// Each output of `specification`.
    pub fn all_of(specification: &Specification) -> Result<Vec<Self>> {
        let module = |(name, table): (String, Vec<altsim_circuit::value::Value>)| {
            let table: Option<Vec<bool>> = table.iter().map(|value| value.known()).collect();
            let cause = || {
                Error::new(format!(
                    "the module {} has don't-cares or Xs",
                    quoted(&name)
                ))
            };
            Ok(Self::new(&name, &table.ok_or_else(cause)?))
        };
        let names = specification.ports().output_names.into_iter();
        names
            .zip(specification.truth_tables(MOST_INPUTS)?)
            .map(module)
            .collect()
    }
}

/// Why `modules` and a period clock cannot build every alternating circuit; empty if they can
/// (Theorem 7.1). They then can with the clock on one pin of a module at most (Theorem 7.4).
pub fn alternating_obstacles(modules: &[Module]) -> Vec<String> {
    let odd_ones = modules.iter().filter(|module| !module.self_dual);
    let odd_ones = odd_ones.map(|module| format!("{} is not self-dual", quoted(&module.name)));
    let classes = [CLASSES[0], CLASSES[3]];
    odd_ones.chain(shared(modules, &classes)).collect()
}

/// Why `modules` alone cannot build every Boolean function; empty if they can (Theorem 7.2).
pub fn ordinary_obstacles(modules: &[Module]) -> Vec<String> {
    shared(modules, &CLASSES).collect()
}

/// The modules of which any one could be left out of a complete set.
pub fn spare(modules: &[Module], obstacles: fn(&[Module]) -> Vec<String>) -> Vec<&str> {
    let is_spare =
        |&at: &usize| obstacles(&[&modules[..at], &modules[at + 1..]].concat()).is_empty();
    (0..modules.len())
        .filter(is_spare)
        .map(|at| modules[at].name.as_str())
        .collect()
}

type PostClass = (fn(&Module) -> bool, &'static str);

const CLASSES: [PostClass; 5] = [
    (
        |module| module.preserves_zero,
        "gives 0 on all zeros, so none can invert",
    ),
    (
        |module| module.preserves_one,
        "gives 1 on all ones, so none can invert",
    ),
    (
        |module| module.self_dual,
        "is self-dual, so none can give a constant",
    ),
    (
        |module| module.linear,
        "is linear (an XOR of inputs, or its complement), so none can give an AND",
    ),
    (
        |module| module.monotonic,
        "is monotonic, so none can invert",
    ),
];

fn shared<'a>(
    modules: &'a [Module],
    classes: &'a [PostClass],
) -> impl Iterator<Item = String> + 'a {
    let holding = classes
        .iter()
        .filter(|(is_in, _)| modules.iter().all(is_in));
    holding.map(|(_, reason)| format!("every module {reason}"))
}
