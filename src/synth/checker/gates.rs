//! The gates of each kind of checker.

use std::collections::VecDeque;

use altsim_circuit::error::Result;
use altsim_circuit::netlist::{Builder, Kind, NetId};
use altsim_proof::check::split_berger;

use crate::drawing::{fresh_name, new_gate};

/// The outputs of a checker that is built into a design.
pub(crate) const ALARM: [&str; 2] = ["ok0", "ok1"];

/// Two lines that differ unless there is an error.
pub(crate) type TwoRail = [NetId; 2];

/// A two-rail checker of `pairs`, each a line and its value a period before. Returns its outputs,
/// which are named like `hints` and count only in second periods, as `sim --alarm` takes them.
pub(crate) fn add_alternation_checker(
    builder: &mut Builder,
    pairs: &[TwoRail],
    hints: [&str; 2],
) -> Result<String> {
    let mut gates = CheckerBuilder::new(builder);
    let last = gates.two_rail(pairs)?;
    Ok(gates.finish(&last, &hints)?.join(":") + "@2")
}

/// A checker's gates as they are added. The last two are held back, to take the outputs' names.
pub(super) struct CheckerBuilder<'a> {
    builder: &'a mut Builder,
    count: usize,
}

/// A gate that is not yet added.
type Planned = (Kind, Vec<NetId>);

fn wires(pair: TwoRail) -> [Planned; 2] {
    pair.map(|net| (Kind::Buf, vec![net]))
}

impl<'a> CheckerBuilder<'a> {
    pub(super) fn new(builder: &'a mut Builder) -> Self {
        Self { builder, count: 0 }
    }

    /// An AND, OR, XOR or buffer of one pin is that pin.
    fn add(&mut self, kind: Kind, pins: &[NetId]) -> Result<NetId> {
        if let (&[only], Kind::And | Kind::Or | Kind::Xor | Kind::Buf) = (pins, kind) {
            return Ok(only);
        }
        self.count += 1;
        new_gate(self.builder, &format!("check{}", self.count), kind, pins)
    }

    fn add_pair(&mut self, [a, b]: [Planned; 2]) -> Result<TwoRail> {
        Ok([self.add(a.0, &a.1)?, self.add(b.0, &b.1)?])
    }

    /// Returns the ports' names.
    pub(super) fn finish(self, last: &[Planned], hints: &[&str]) -> Result<Vec<String>> {
        let mut names = Vec::new();
        for ((kind, pins), hint) in last.iter().zip(hints) {
            let name = fresh_name(self.builder, hint);
            let net = self.builder.net(&name);
            let kind = match (pins.len(), kind) {
                (1, Kind::Not | Kind::Xnor) => Kind::Not,
                (1, _) => Kind::Buf,
                _ => *kind,
            };
            self.builder.gate(kind, net, pins)?;
            self.builder.output(&name, net)?;
            names.push(name);
        }
        Ok(names)
    }

    /// Carter and Schneider's cell. All four code words must reach it to test it.
    fn cell(&mut self, [a, not_a]: TwoRail, [b, not_b]: TwoRail) -> Result<[Planned; 2]> {
        let mut sum = |products: [TwoRail; 2]| -> Result<Planned> {
            let products = products.iter().map(|pins| self.add(Kind::And, pins));
            Ok((Kind::Or, products.collect::<Result<_>>()?))
        };
        Ok([
            sum([[a, b], [not_a, not_b]])?,
            sum([[a, not_b], [not_a, b]])?,
        ])
    }

    /// A balanced tree of cells.
    pub(super) fn two_rail(&mut self, pairs: &[TwoRail]) -> Result<[Planned; 2]> {
        if let [only] = pairs {
            return Ok(wires(*only));
        }
        let (low, high) = pairs.split_at(pairs.len() / 2);
        let (low, high) = (self.reduced(low)?, self.reduced(high)?);
        self.cell(low, high)
    }

    fn reduced(&mut self, pairs: &[TwoRail]) -> Result<TwoRail> {
        let last = self.two_rail(pairs)?;
        self.add_pair(last)
    }

    /// The pins of the root of a tree of XOR gates, each of `fan_in` pins.
    pub(super) fn parity_tree(&mut self, lines: &[NetId], fan_in: usize) -> Result<Vec<NetId>> {
        let mut queue = VecDeque::from(lines.to_vec());
        while queue.len() > fan_in {
            let pins: Vec<NetId> = queue.drain(..fan_in).collect();
            queue.push_back(self.add(Kind::Xor, &pins)?);
        }
        Ok(queue.into())
    }

    pub(super) fn parity(&mut self, lines: &[NetId], odd: bool) -> Result<[Planned; 2]> {
        let (low, high) = lines.split_at(lines.len() / 2);
        let second = if odd { Kind::Xor } else { Kind::Xnor };
        Ok([
            (Kind::Xor, self.parity_tree(low, 2)?),
            (second, self.parity_tree(high, 2)?),
        ])
    }

    /// The complement of the number of zeros, least significant bit first. A full adder is
    /// self-dual, so it takes the lines as they are.
    fn inverted_zero_count(&mut self, lines: &[NetId]) -> Result<Vec<NetId>> {
        let (mut column, mut digits) = (VecDeque::from(lines.to_vec()), Vec::new());
        while !column.is_empty() {
            let mut carries = VecDeque::new();
            while column.len() > 1 {
                let pins: Vec<NetId> = column.drain(..column.len().min(3)).collect();
                let (sum, carry) = match pins[..] {
                    [a, b, c] => {
                        let half = self.add(Kind::Xor, &[a, b])?;
                        let terms = [
                            self.add(Kind::And, &[a, b])?,
                            self.add(Kind::And, &[half, c])?,
                        ];
                        (
                            self.add(Kind::Xor, &[half, c])?,
                            self.add(Kind::Or, &terms)?,
                        )
                    }
                    _ => (self.add(Kind::Xnor, &pins)?, self.add(Kind::Or, &pins)?),
                };
                column.push_back(sum);
                carries.push_back(carry);
            }
            digits.push(column[0]);
            column = carries;
        }
        Ok(digits)
    }

    pub(super) fn berger(&mut self, lines: &[NetId]) -> Result<[Planned; 2]> {
        let (data, stated) = split_berger(lines);
        let counted = self.inverted_zero_count(data)?;
        let mut pairs: Vec<TwoRail> = stated
            .iter()
            .rev()
            .zip(counted)
            .map(|(&a, b)| [a, b])
            .collect();
        let mut top = pairs.pop().expect("there is a check bit");
        if pairs.is_empty() {
            return Ok(wires(top));
        }
        // Only one word sets the top bit of such a count, and the last cell needs two. So other
        // words invert both of its rails.
        if data.len().is_power_of_two() {
            for rail in &mut top {
                let invert = match data {
                    &[first, _] => self.add(Kind::And, &[first, pairs[0][0]])?,
                    _ => pairs[0][0],
                };
                *rail = self.add(Kind::Xor, &[*rail, invert])?;
            }
        }
        let low = self.reduced(&pairs)?;
        self.cell(low, top)
    }

    /// Element `k` is whether over `k` of the lines are 1. `[and, or]` may be swapped, for zeros.
    fn thresholds(
        &mut self,
        lines: &[NetId],
        most: usize,
        [and, or]: [Kind; 2],
    ) -> Result<Vec<NetId>> {
        if most == 1 {
            return Ok(vec![self.add(or, lines)?]);
        }
        let mut over: Vec<NetId> = Vec::new();
        for &line in lines {
            let mut next = Vec::new();
            for k in 0..most.min(over.len() + 1) {
                let gained = match k {
                    0 => line,
                    _ => self.add(and, &[over[k - 1], line])?,
                };
                next.push(match over.get(k) {
                    Some(&already) => self.add(or, &[already, gained])?,
                    None => gained,
                });
            }
            over = next;
        }
        Ok(over)
    }

    /// Anderson and Metze's checker on two halves: one output for an even share of the weight in
    /// the first, one for an odd share. It misses only excess weight that lies all in one half.
    fn shares(
        &mut self,
        halves: [Vec<NetId>; 2],
        weight: usize,
        kinds: [Kind; 2],
    ) -> Result<[Planned; 2]> {
        let first = self.thresholds(&halves[0], weight, kinds)?;
        let second = self.thresholds(&halves[1], weight, kinds)?;
        let mut sums = [(); 2].map(|()| (kinds[1], Vec::new()));
        for share in 0..=weight {
            let parts = [first[..share].last(), second[..weight - share].last()];
            let pins: Vec<NetId> = parts.into_iter().flatten().copied().collect();
            sums[share % 2].1.push(self.add(kinds[0], &pins)?);
        }
        Ok(sums)
    }

    /// For 1-of-3, or with NAND as `kind` for 2-of-3. Three words cannot test a two-rail cell, nor
    /// any checker of AND, OR and NOT alone (Chang and Wu 1997). Here each of the six gates sees the
    /// three tests that it needs, and the parity of two lines and all six is even just on code
    /// words. The chain's order keeps every link from being constant.
    fn three_words(&mut self, [a, b, c]: [NetId; 3], kind: Kind) -> Result<[Planned; 2]> {
        let mut gate = |pins: TwoRail| self.add(kind, &pins);
        let (ab, ac, bc) = (gate([a, b])?, gate([a, c])?, gate([b, c])?);
        let (links, last) = (
            [bc, ab, ac, gate([a, ab])?, gate([c, bc])?],
            gate([ab, bc])?,
        );
        let mut chain = c;
        for link in links {
            chain = self.add(Kind::Xor, &[chain, link])?;
        }
        Ok([(Kind::Buf, vec![a]), (Kind::Xnor, vec![chain, last])])
    }

    pub(super) fn constant_weight(&mut self, lines: &[NetId], ones: usize) -> Result<[Planned; 2]> {
        if let Ok(three) = lines.try_into() {
            return self.three_words(three, if ones == 1 { Kind::Nor } else { Kind::Nand });
        }
        let weight = ones.min(lines.len() - ones);
        let kinds = if weight == ones {
            [Kind::And, Kind::Or]
        } else {
            [Kind::Or, Kind::And]
        };
        // Enough ways to halve the lines that one of them parts any `weight + 1`. The labels come
        // in complementary pairs, so the halves are even, and the first four test every cell.
        let ways = lines.len().div_ceil(weight).next_power_of_two().ilog2();
        let mut result: Option<[Planned; 2]> = None;
        for way in 0..ways {
            let mut halves = [Vec::new(), Vec::new()];
            for (at, &line) in lines.iter().enumerate() {
                let label = at / 2 % (1 << (ways - 1));
                halves[(label >> way ^ at) & 1].push(line);
            }
            let shares = self.shares(halves, weight, kinds)?;
            result = Some(match result {
                None => shares,
                Some(earlier) => {
                    let (earlier, shares) = (self.add_pair(earlier)?, self.add_pair(shares)?);
                    self.cell(earlier, shares)?
                }
            });
        }
        Ok(result.expect("there is a way"))
    }
}
