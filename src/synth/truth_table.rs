//! Functions of up to six pins, as truth tables and as sums of products.

use std::ops::{BitAnd, BitOr, Not};

pub(crate) const MOST_PINS: usize = 6;

/// Bit `m` is the value where pin `i` has bit `i` of `m`. A function of fewer pins repeats.
pub(crate) type Table = u64;

/// By pin.
pub(crate) const PINS: [Table; MOST_PINS] = [
    0xaaaa_aaaa_aaaa_aaaa,
    0xcccc_cccc_cccc_cccc,
    0xf0f0_f0f0_f0f0_f0f0,
    0xff00_ff00_ff00_ff00,
    0xffff_0000_ffff_0000,
    0xffff_ffff_0000_0000,
];

pub(crate) fn tabulated(pins: usize, mut value: impl FnMut(usize) -> bool) -> Table {
    let rows = (0..1usize << pins).map(|row| Table::from(value(row)) << row);
    repeated(rows.sum(), pins)
}

/// The table whose first rows, those of `pins` pins, are these.
pub(crate) fn repeated(rows: Table, pins: usize) -> Table {
    (pins..MOST_PINS).fold(rows, |table, pin| table | table << (1 << pin))
}

pub(crate) fn inverted_if(table: Table, invert: bool) -> Table {
    if invert { !table } else { table }
}

pub(crate) fn majority([a, b, c]: [Table; 3]) -> Table {
    a & b | c & (a | b)
}

/// With `pin` at 0, and at 1.
pub(crate) fn cofactors(table: Table, pin: usize) -> [Table; 2] {
    let (low, high, step) = (table & !PINS[pin], table & PINS[pin], 1 << pin);
    [low | low << step, high | high >> step]
}

pub(crate) fn depends_on(table: Table, pin: usize) -> bool {
    let [low, high] = cofactors(table, pin);
    low != high
}

/// A sum of products, or its complement: the form in which a function is quick to evaluate.
#[derive(Clone, Debug)]
pub(crate) struct SumOfProducts {
    /// Each literal is a pin and its level.
    pub(crate) products: Vec<Vec<(u8, bool)>>,
    pub(crate) is_inverted: bool,
}

impl SumOfProducts {
    pub(crate) fn new(table: Table) -> Self {
        let both = [false, true].map(|is_inverted| {
            let (ones, mut products) = (inverted_if(table, is_inverted), Vec::new());
            irredundant(ones, ones, MOST_PINS, &mut products);
            Self {
                products,
                is_inverted,
            }
        });
        let literals = |sum: &Self| sum.products.iter().map(Vec::len).sum::<usize>();
        both.into_iter()
            .min_by_key(literals)
            .expect("there are two")
    }

    /// Its value in many cases at once. `ones` is true in all of them.
    #[inline(always)]
    pub(crate) fn evaluate<T>(&self, ones: T, pin: impl Fn(usize) -> T) -> T
    where
        T: Copy + BitAnd<Output = T> + BitOr<Output = T> + Not<Output = T>,
    {
        let mut sum = !ones;
        for literals in &self.products {
            let mut product = ones;
            for &(at, level) in literals {
                let value = pin(at.into());
                product = product & if level { value } else { !value };
            }
            sum = sum | product;
        }
        if self.is_inverted { !sum } else { sum }
    }
}

/// Adds products of the first `pins` pins that cover `lower` within `upper`, and returns their sum
/// (Minato 1992).
fn irredundant(
    lower: Table,
    upper: Table,
    pins: usize,
    products: &mut Vec<Vec<(u8, bool)>>,
) -> Table {
    if lower == 0 {
        return 0;
    } else if upper == !0 {
        products.push(Vec::new());
        return !0;
    }
    let pin = pins - 1;
    let (lower, upper) = (cofactors(lower, pin), cofactors(upper, pin));
    let halves = [0, 1].map(|own| {
        let first = products.len();
        let sum = irredundant(lower[own] & !upper[1 - own], upper[own], pin, products);
        (products[first..].iter_mut()).for_each(|product| product.push((pin as u8, own == 1)));
        sum
    });
    let rest = lower[0] & !halves[0] | lower[1] & !halves[1];
    irredundant(rest, upper[0] & upper[1], pin, products)
        | halves[0] & !PINS[pin]
        | halves[1] & PINS[pin]
}
