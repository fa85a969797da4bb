//! Codes as formulas.

use altsim_circuit::value::Value;

use super::code::{Code, split_berger};
use crate::sat::{Bit, Formula, Trit};

impl Code {
    /// The first vector of an unknown code word. Where the code allows, check bits are functions of
    /// the others rather than constrained, so that hashing sees through them.
    pub(super) fn unknown_word(&self, formula: &mut Formula, width: usize) -> Vec<Trit> {
        let mut bits: Vec<Bit> = (0..width).map(|_| formula.variable()).collect();
        match *self {
            Self::TwoRail => bits.chunks_mut(2).for_each(|pair| pair[1] = !pair[0]),
            Self::Even | Self::Odd => {
                let odd = *self == Self::Odd;
                bits[width - 1] = parity(formula, &bits[..width - 1]).inverted_if(odd);
            }
            Self::Berger => {
                let check = count_zeros(formula, split_berger(&bits).0);
                bits[width - check.len()..].copy_from_slice(&check);
            }
            _ => {}
        }
        let word: Vec<Trit> = bits.into_iter().map(Trit::from).collect();
        if matches!(self, Self::MOfN { .. } | Self::Words(_)) {
            let ruled_out = self.rules_out_trits(formula, &word);
            formula.clause([!ruled_out]);
        }
        word
    }

    /// [`judge`](Self::judge) for the solver.
    pub(super) fn judge_trits(&self, formula: &mut Formula, periods: &[Vec<Trit>]) -> Trit {
        let objections: Vec<Bit> = match periods {
            [first, second] if *self == Self::Alternating => (first.iter().zip(second))
                .map(|(&a, &b)| formula.agree(a, b))
                .collect(),
            _ => (periods.iter())
                .map(|vector| self.rules_out_trits(formula, vector))
                .collect(),
        };
        let zero = formula.or(objections);
        let known = all_known(formula, &periods.concat());
        let one = formula.and([known, !zero]);
        Trit { one, zero }
    }

    pub(super) fn rules_out_trits(&self, formula: &mut Formula, vector: &[Trit]) -> Bit {
        let objections: Vec<Bit> = match *self {
            Self::Any | Self::Alternating => Vec::new(),
            Self::TwoRail => (vector.chunks(2))
                .map(|pair| formula.agree(pair[0], pair[1]))
                .collect(),
            Self::Even | Self::Odd => {
                let odd = *self == Self::Odd;
                let is_wrong = parity(formula, &rail(vector, true)).is(!odd);
                let known = all_known(formula, vector);
                vec![formula.and([is_wrong, known])]
            }
            Self::MOfN { ones, .. } => {
                let possible: Vec<Bit> = vector.iter().map(|trit| !trit.zero).collect();
                let too_many = formula.at_least(&rail(vector, true), ones + 1)[ones + 1];
                vec![too_many, !formula.at_least(&possible, ones)[ones]]
            }
            Self::Berger => berger_objections(formula, vector),
            Self::Words(ref words) => {
                let conflicts = words.iter().map(|word| conflicts(formula, vector, word));
                let conflicts: Vec<Bit> = conflicts.collect();
                vec![formula.and(conflicts)]
            }
        };
        formula.or(objections)
    }
}

fn berger_objections(formula: &mut Formula, vector: &[Trit]) -> Vec<Bit> {
    let (data, check) = split_berger(vector);
    if data.iter().all(|trit| trit.is_binary()) {
        let digits = count_zeros(formula, &rail(data, true)).into_iter();
        return (digits.zip(check))
            .map(|(digit, &given)| formula.differ(digit.into(), given))
            .collect();
    }
    let [zeros, ones] =
        [false, true].map(|value| formula.at_least(&rail(data, value), data.len() + 1));
    let excluded = (0..=data.len()).map(|count| {
        let places = (0..check.len()).rev();
        let digits: Vec<Value> = places.map(|at| (count >> at & 1 == 1).into()).collect();
        let misspelt = conflicts(formula, check, &digits);
        formula.or([zeros[count + 1], ones[data.len() - count + 1], misspelt])
    });
    let excluded: Vec<Bit> = excluded.collect();
    vec![formula.and(excluded)]
}

/// Whether a known bit of `vector` contradicts a known bit of `word`.
fn conflicts(formula: &mut Formula, vector: &[Trit], word: &[Value]) -> Bit {
    let pairs = vector.iter().zip(word);
    formula.or(pairs.filter_map(|(trit, value)| Some(trit.is(!value.known()?))))
}

fn rail(trits: &[Trit], value: bool) -> Vec<Bit> {
    trits.iter().map(|trit| trit.is(value)).collect()
}

fn all_known(formula: &mut Formula, trits: &[Trit]) -> Bit {
    let known = trits.iter().map(|trit| formula.or([trit.one, trit.zero]));
    let known: Vec<Bit> = known.collect();
    formula.and(known)
}

fn parity(formula: &mut Formula, bits: &[Bit]) -> Bit {
    (bits.iter()).fold(Bit::FALSE, |parity, &bit| formula.xor(parity, bit))
}

/// Most significant bit first.
fn count_zeros(formula: &mut Formula, bits: &[Bit]) -> Vec<Bit> {
    let zeros: Vec<Bit> = bits.iter().map(|&bit| !bit).collect();
    formula.count(&zeros).into_iter().rev().collect()
}
