//! The sums of products of `altsim info --components` and `--difference`.

use std::fmt;

use altsim_circuit::support::text::grouped;
use altsim_proof::four_valued::MOST_TERMS;
use serde::{Serialize, Serializer};

use crate::report::ByName;

/// The products beyond these are only in the JSON.
const MOST_SHOWN: usize = 50;

/// A sum of products, each a list of factors.
pub type Products = Vec<Vec<String>>;

/// Sums of products, in the order asked. One that is too large to build is `None`.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Expansion {
    /// The outputs' components.
    #[serde(skip_serializing_if = "Vec::is_empty", serialize_with = "by_output")]
    pub components: Vec<Components>,
    /// The Boolean differences.
    #[serde(skip_serializing_if = "Vec::is_empty", serialize_with = "by_ports")]
    pub differences: Vec<Difference>,
}

/// What an output does over two periods.
#[derive(Clone, Debug, Serialize)]
pub struct Components {
    /// The output.
    #[serde(skip)]
    pub output: String,
    /// When it stays 0.
    pub zero: Option<Products>,
    /// When it stays 1.
    pub one: Option<Products>,
    /// When it falls.
    pub star: Option<Products>,
    /// When it rises.
    pub star_bar: Option<Products>,
}

/// A Boolean difference.
#[derive(Clone, Debug)]
pub struct Difference {
    /// The output.
    pub output: String,
    /// The input.
    pub input: String,
    /// When inverting the input inverts the output.
    pub sum: Option<Products>,
}

/// What a net's components are called, in the order of [`Components`].
pub(crate) fn component_names(net: &str) -> [String; 4] {
    [("", '0'), ("", '1'), ("", '*'), ("~", '*')].map(|(bar, mark)| format!("{bar}{net}^{mark}"))
}

fn by_output<S: Serializer>(all: &[Components], to: S) -> Result<S::Ok, S::Error> {
    to.collect_map(all.iter().map(|each| (&each.output, each)))
}

fn by_ports<S: Serializer>(all: &[Difference], to: S) -> Result<S::Ok, S::Error> {
    let mut seen = foldhash::HashSet::default();
    let outputs = all.iter().map(|each| &each.output);
    to.collect_map(outputs.filter(|&name| seen.insert(name)).map(|name| {
        let own = all.iter().filter(|each| each.output == *name);
        (
            name,
            ByName::from_iter(own.map(|each| (&each.input, &each.sum))),
        )
    }))
}

impl Components {
    fn sums(&self) -> [&Option<Products>; 4] {
        [&self.zero, &self.one, &self.star, &self.star_bar]
    }
}

impl Expansion {
    /// Whether every sum was built.
    pub(crate) fn is_whole(&self) -> bool {
        let components = self.components.iter().flat_map(Components::sums);
        (components.chain(self.differences.iter().map(|each| &each.sum))).all(Option::is_some)
    }
}

impl fmt::Display for Expansion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for all in &self.components {
            writeln!(f)?;
            for (title, sum) in component_names(&all.output).iter().zip(all.sums()) {
                equation(f, title, sum.as_ref())?;
            }
        }
        if !self.differences.is_empty() {
            writeln!(f)?;
        }
        (self.differences.iter()).try_for_each(|Difference { output, input, sum }| {
            equation(f, &format!("d{output}/d{input}"), sum.as_ref())
        })
    }
}

fn equation(f: &mut fmt::Formatter<'_>, title: &str, sum: Option<&Products>) -> fmt::Result {
    let Some(products) = sum else {
        let most = grouped(MOST_TERMS);
        return writeln!(
            f,
            "UNDECIDED: {title} is too large to build in {most} products"
        );
    };
    let text = |product: &Vec<String>| match product.is_empty() {
        true => "1".to_owned(),
        false => product.join(" "),
    };
    let mut shown = Vec::from_iter(products.iter().take(MOST_SHOWN).map(text));
    match products.len() {
        0 => shown.push("0".into()),
        1..=MOST_SHOWN => {}
        count => shown.push(format!("{} more: see --json", grouped(count - MOST_SHOWN))),
    }
    writeln!(f, "{title} = {}", shown.join(" + "))
}
