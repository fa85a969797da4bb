//! Irredundant sums of prime products, read from a decision diagram by the method of Morreale
//! (1970) and Minato (1992).

use foldhash::HashMap;

use super::bdd::{Bdd, BddFunction};

/// Pins and their values, ascending.
pub type Product = Vec<(usize, bool)>;

/// Sums that share their parts, so that each can be counted before it is listed.
pub struct Sums {
    most_products: u64,
    sums: Vec<Sum>,
    /// The sum that lies between two functions.
    between: HashMap<[BddFunction; 2], usize>,
}

#[derive(Clone, Copy)]
struct Sum {
    function: BddFunction,
    count: u64,
    /// Unless it is constant: a pin, and the sums of the products with 0, with 1 and with neither there.
    split: Option<(usize, [usize; 3])>,
}

impl Sums {
    pub fn new() -> Self {
        Self::at_most(u64::MAX)
    }

    /// [`between`](Self::between) then also gives none for a sum of more products.
    pub fn at_most(most_products: u64) -> Self {
        let constant = |bit: bool| Sum {
            function: BddFunction::constant(bit),
            count: bit.into(),
            split: None,
        };
        Self {
            most_products,
            sums: vec![constant(false), constant(true)],
            between: HashMap::default(),
        }
    }

    /// A sum that covers `lower` and stays within `upper`; none once the diagram's budget is spent.
    pub fn between(
        &mut self,
        bdd: &mut Bdd,
        lower: BddFunction,
        upper: BddFunction,
    ) -> Option<usize> {
        if lower == BddFunction::ZERO || upper == BddFunction::ONE {
            return Some(usize::from(lower != BddFunction::ZERO));
        }
        if let Some(&known) = self.between.get(&[lower, upper]) {
            return Some(known);
        }
        let pin = bdd.top(lower).min(bdd.top(upper));
        let [lowers, uppers] = [lower, upper].map(|bound| bdd.cofactors(bound, pin));
        let (mut parts, mut left) = ([0; 3], BddFunction::ZERO);
        for side in 0..2 {
            // Points that `upper` excludes in the other cofactor need a product with this literal.
            let needs_it = bdd.mux(uppers[1 - side], lowers[side], BddFunction::ZERO)?;
            parts[side] = self.between(bdd, needs_it, uppers[side])?;
            let covered = self.sums[parts[side]].function;
            let uncovered = bdd.mux(covered, lowers[side], BddFunction::ZERO)?;
            left = bdd.or(left, uncovered)?;
        }
        // What is still uncovered gets products without the variable.
        let shared = bdd.and(uppers[0], uppers[1])?;
        parts[2] = self.between(bdd, left, shared)?;
        let sums = parts.map(|part| self.sums[part]);
        let variable = bdd.pin(pin);
        let with_it = bdd.mux(variable, sums[0].function, sums[1].function)?;
        let sum = Sum {
            function: bdd.or(with_it, sums[2].function)?,
            count: sums
                .iter()
                .fold(0, |all, sum| sum.count.saturating_add(all)),
            split: Some((pin, parts)),
        };
        self.sums
            .push((sum.count <= self.most_products).then_some(sum)?);
        self.between.insert([lower, upper], self.sums.len() - 1);
        Some(self.sums.len() - 1)
    }

    /// How many products a sum has, or `u64::MAX` if no fewer.
    pub fn count(&self, sum: usize) -> u64 {
        self.sums[sum].count
    }

    /// The largest count so far, which the sum that was last asked for reaches at least.
    pub fn largest_count(&self) -> u64 {
        self.sums.iter().fold(0, |most, sum| sum.count.max(most))
    }

    pub fn products(&self, sum: usize) -> Vec<Product> {
        let (mut products, mut stack) = (Vec::new(), vec![(sum, Product::new())]);
        while let Some((sum, product)) = stack.pop() {
            match self.sums[sum].split {
                Some((pin, parts)) => {
                    let literals = [Some((pin, false)), Some((pin, true)), None];
                    for (part, literal) in parts.into_iter().zip(literals).rev() {
                        stack.push((part, product.iter().copied().chain(literal).collect()));
                    }
                }
                None if self.sums[sum].count == 1 => products.push(product),
                None => {}
            }
        }
        products
    }
}
