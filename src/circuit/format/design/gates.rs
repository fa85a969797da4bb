//! Turns a cell's function into primitives that give X only where the function is undecided.
//!
//! That holds for an AND, OR or XOR of exact parts with no variable in common, and for a
//! multiplexer whose select shares none with its exact data inputs. A function written any other
//! way is brought into this form through a BDD. Where that would be too large it stays as written,
//! which is exact too if no variable occurs in both polarities.

use foldhash::{HashMap, HashSet};

use super::Expr;
use crate::netlist::Kind;
use crate::netlist::bdd::{Bdd, BddFunction};
use crate::value::Value;

/// Up to this many variables, every way of splitting them in two is tried.
const SEARCHED_VARIABLES: usize = 8;
/// The BDD's operations recurse once for each variable.
const MOST_VARIABLES: usize = 256;
const MOST_STEPS: usize = 1 << 20;
/// A function may take this many gates, and four more for each leaf that it is written with.
const FREE_GATES: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum CellOperand {
    Pin(u32),
    Supply(bool),
    /// The output of one of the cell's gates, or a net among its transistors.
    Inner(u32),
}

/// An operand or its complement. An inverter is added only if no gate can absorb the inversion.
#[derive(Clone, Copy)]
struct Literal {
    operand: CellOperand,
    inverted: bool,
}

/// Gates that only [`CellOperand::Inner`] connects. In a cell with state, gate 0 is the flip-flop.
#[derive(Debug, Default)]
pub(super) struct CellGates {
    pub(super) list: Vec<(Kind, Vec<CellOperand>)>,
    /// Whether the gates may give X where the function is decided.
    pub(super) is_inexact: bool,
}

impl CellGates {
    pub(super) fn push(&mut self, kind: Kind, operands: Vec<CellOperand>) -> CellOperand {
        self.list.push((kind, operands));
        CellOperand::Inner(self.list.len() as u32 - 1)
    }

    pub(super) fn add(&mut self, logic: &Expr) -> CellOperand {
        let signal = self.structure(logic, false);
        self.settle(signal)
    }

    /// The signal as a plain operand, with an inverter if it needs one.
    fn settle(&mut self, signal: Literal) -> CellOperand {
        match (signal.operand, signal.inverted) {
            (operand, false) => operand,
            (CellOperand::Supply(high), true) => CellOperand::Supply(!high),
            (operand, true) => self.push(Kind::Not, vec![operand]),
        }
    }

    fn structure(&mut self, logic: &Expr, inverted: bool) -> Literal {
        let leaf = |operand| Literal { operand, inverted };
        let kind = match logic {
            Expr::Pin(pin) => return leaf(CellOperand::Pin(*pin)),
            Expr::State => return leaf(CellOperand::Inner(0)),
            Expr::Constant(value) => {
                return leaf(match value.known() {
                    Some(high) => CellOperand::Supply(high),
                    None => self.push(Kind::Tie(Value::X), Vec::new()),
                });
            }
            Expr::Not(inner) => return self.structure(inner, !inverted),
            Expr::And(none) if none.is_empty() => return leaf(CellOperand::Supply(true)),
            _ if logic.operands().is_empty() => return leaf(CellOperand::Supply(false)),
            Expr::And(_) => Kind::And,
            Expr::Or(_) => Kind::Or,
            Expr::Xor(_) => Kind::Xor,
            Expr::Mux(_) => Kind::Mux,
        };
        // Operands that share a variable could give X where the function is decided.
        if !self.is_inexact && !has_independent_operands(logic) {
            let before = self.list.len();
            if let Some(signal) = Decomposition::of(logic, self, inverted) {
                return signal;
            }
            self.list.truncate(before);
            self.is_inexact = !logic.is_unate(true, &mut HashMap::default());
        }
        let operands = (logic.operands().iter()).map(|operand| self.structure(operand, false));
        let operands = operands.collect();
        self.combine(kind, operands, inverted)
    }

    /// An AND, OR, XOR or MUX, with as many inversions as possible taken into its kind.
    fn combine(
        &mut self,
        mut kind: Kind,
        mut operands: Vec<Literal>,
        mut inverted: bool,
    ) -> Literal {
        let all_inverted = operands.iter().all(|operand| operand.inverted);
        match kind {
            Kind::And | Kind::Or if all_inverted => {
                kind = if kind == Kind::And {
                    Kind::Or
                } else {
                    Kind::And
                };
                inverted = !inverted;
                operands.iter_mut().for_each(|each| each.inverted = false);
            }
            Kind::Xor => {
                for operand in &mut operands {
                    inverted ^= std::mem::take(&mut operand.inverted);
                }
            }
            Kind::Mux => {
                if std::mem::take(&mut operands[0].inverted) {
                    operands.swap(1, 2);
                }
                if operands[1].inverted && operands[2].inverted {
                    inverted = !inverted;
                    operands.iter_mut().for_each(|each| each.inverted = false);
                }
            }
            _ => {}
        }
        let (kind, inverted) = match (kind, inverted) {
            (Kind::And, true) => (Kind::Nand, false),
            (Kind::Or, true) => (Kind::Nor, false),
            (Kind::Xor, true) => (Kind::Xnor, false),
            other => other,
        };
        let operands = operands.into_iter().map(|each| self.settle(each)).collect();
        let operand = self.push(kind, operands);
        Literal { operand, inverted }
    }
}

fn has_independent_operands(logic: &Expr) -> bool {
    let mut first_user: HashMap<Expr, usize> = HashMap::default();
    let mut independent = true;
    for (position, operand) in logic.operands().iter().enumerate() {
        let user = match logic {
            Expr::Mux(_) => position.min(1),
            _ => position,
        };
        operand.for_each_leaf(&mut |leaf| {
            if !matches!(leaf, Expr::Constant(_)) {
                independent &= *first_user.entry(leaf.clone()).or_insert(user) == user;
            }
        });
    }
    independent
}

struct Decomposition<'a> {
    gates: &'a mut CellGates,
    bdd: Bdd,
    /// Each BDD variable's leaf. The constant X counts as a variable.
    leaves: Vec<Expr>,
    built: HashMap<(BddFunction, bool), Literal>,
    most_gates: usize,
}

impl Decomposition<'_> {
    fn of(logic: &Expr, gates: &mut CellGates, inverted: bool) -> Option<Literal> {
        let (mut leaves, mut seen) = (Vec::new(), HashSet::default());
        let mut written = 0;
        logic.for_each_leaf(&mut |leaf| {
            written += 1;
            let is_known = matches!(leaf, Expr::Constant(Value::Zero | Value::One));
            if !is_known && seen.insert(leaf.clone()) {
                leaves.push(leaf.clone());
            }
        });
        if leaves.len() > MOST_VARIABLES {
            return None;
        }
        if leaves.len() <= SEARCHED_VARIABLES {
            // A cell that is one gate then has its pins in order.
            leaves.sort_by_key(Expr::as_literal);
        }
        let mut this = Decomposition {
            most_gates: gates.list.len() + FREE_GATES + 4 * written,
            gates,
            bdd: Bdd::new(MOST_STEPS.min((written + 64) << 10)),
            leaves,
            built: HashMap::default(),
        };
        let root = this.node(logic)?;
        this.build(root, inverted)
    }

    fn node(&mut self, logic: &Expr) -> Option<BddFunction> {
        let operands = logic.operands().iter().map(|operand| self.node(operand));
        let operands = operands.collect::<Option<Vec<_>>>()?;
        let bdd = &mut self.bdd;
        match logic {
            Expr::Constant(Value::Zero) => Some(BddFunction::constant(false)),
            Expr::Constant(Value::One) => Some(BddFunction::constant(true)),
            Expr::Constant(Value::X) | Expr::Pin(_) | Expr::State => {
                let variable = self.leaves.iter().position(|leaf| leaf == logic);
                Some(bdd.pin(variable?))
            }
            Expr::Not(_) => bdd.not(operands[0]),
            Expr::And(_) | Expr::Or(_) => {
                let controlling = matches!(logic, Expr::Or(_));
                (operands.iter().rev())
                    .try_fold(BddFunction::constant(!controlling), |sofar, &next| {
                        join(bdd, controlling, next, sofar)
                    })
            }
            Expr::Xor(_) => (operands.iter())
                .try_fold(BddFunction::constant(false), |sofar, &next| {
                    bdd.xor(next, sofar)
                }),
            Expr::Mux(_) => bdd.mux(operands[0], operands[1], operands[2]),
        }
    }

    fn build(&mut self, node: BddFunction, inverted: bool) -> Option<Literal> {
        if let Some(bit) = node.as_constant() {
            return Some(self.gates.structure(&bit.into(), inverted));
        }
        if let Some(&signal) = self.built.get(&(node, inverted)) {
            return Some(signal);
        }
        if self.gates.list.len() > self.most_gates {
            return None;
        }
        let top = self.bdd.top(node);
        let signal = match self.bdd.cofactors(node, top).map(BddFunction::as_constant) {
            [Some(low), Some(_)] => self.gates.structure(&self.leaves[top], inverted ^ low),
            _ => {
                let (kind, parts) = self.split(node)?;
                let parts = parts.into_iter().map(|part| self.build(part, false));
                let parts = parts.collect::<Option<Vec<_>>>()?;
                self.gates.combine(kind, parts, inverted)
            }
        };
        self.built.insert((node, inverted), signal);
        Some(signal)
    }

    /// One gate, and the functions at its pins.
    fn split(&mut self, node: BddFunction) -> Option<(Kind, Vec<BddFunction>)> {
        let mut select = self.bdd.top(node);
        if let Some(support) = self.bdd.support(node, SEARCHED_VARIABLES) {
            for (kind, controlling) in [(Kind::And, false), (Kind::Or, true)] {
                let factors = self.factors(node, &support, controlling)?;
                if factors.len() > 1 {
                    return Some((kind, factors));
                }
            }
            // Otherwise split on one variable: as an XOR if its cofactors are complements, or else
            // on the one that leaves the smallest cofactors.
            let mut fewest = usize::MAX;
            for variable in support {
                let [low, high] = self.bdd.cofactors(node, variable);
                if self.bdd.not(low)? == high {
                    return Some((Kind::Xor, vec![self.bdd.pin(variable), low]));
                }
                let size = |half| {
                    self.bdd
                        .support(half, usize::MAX)
                        .map_or(0, |all| all.len())
                };
                if size(low) + size(high) < fewest {
                    (fewest, select) = (size(low) + size(high), variable);
                }
            }
        }
        let [low, high] = self.bdd.cofactors(node, select);
        let pin = self.bdd.pin(select);
        Some(match (low.as_constant(), high.as_constant()) {
            (Some(false), _) => (Kind::And, vec![pin, high]),
            (Some(true), _) => (Kind::Or, vec![self.bdd.not(pin)?, high]),
            (_, Some(false)) => (Kind::And, vec![self.bdd.not(pin)?, low]),
            (_, Some(true)) => (Kind::Or, vec![pin, low]),
            _ => (Kind::Mux, vec![pin, low, high]),
        })
    }

    /// The finest AND (or OR, if 1 is controlling) of functions with no variable in common.
    fn factors(
        &mut self,
        node: BddFunction,
        support: &[usize],
        controlling: bool,
    ) -> Option<Vec<BddFunction>> {
        // A mask divides the variables in two. Quantifying either set away leaves two halves, which
        // are factors if together they give the function back. Odd masks hold the first variable,
        // so the least one that works gives that variable's own factor.
        for mask in (1..(1usize << support.len()) - 1).step_by(2) {
            let mut halves = [node; 2];
            let mut others = Vec::new();
            for (position, &variable) in support.iter().enumerate() {
                let inside = mask >> position & 1;
                let [low, high] = self.bdd.cofactors(halves[inside], variable);
                halves[inside] = join(&mut self.bdd, !controlling, low, high)?;
                others.extend((inside == 0).then_some(variable));
            }
            if join(&mut self.bdd, controlling, halves[0], halves[1])? == node {
                let mut factors = self.factors(halves[1], &others, controlling)?;
                factors.insert(0, halves[0]);
                return Some(factors);
            }
        }
        Some(vec![node])
    }
}

/// AND if `controlling` is 0, else OR.
fn join(bdd: &mut Bdd, controlling: bool, a: BddFunction, b: BddFunction) -> Option<BddFunction> {
    if controlling {
        bdd.or(a, b)
    } else {
        bdd.and(a, b)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PINS: u32 = 4;

    fn random_logic(random: &mut fastrand::Rng, depth: u32) -> Expr {
        if depth == 0 || random.u8(..6) == 0 {
            return Expr::Pin(random.u32(..PINS)).with_polarity(random.bool());
        }
        let (choice, count, positive) = (random.u8(..4), random.usize(1..4), random.bool());
        let mut operand = || random_logic(random, depth - 1);
        let logic = match choice {
            0 => Expr::And((0..count).map(|_| operand()).collect()),
            1 => Expr::Or((0..count).map(|_| operand()).collect()),
            2 => Expr::Xor((0..count).map(|_| operand()).collect()),
            _ => Expr::mux(operand(), operand(), operand()),
        };
        logic.with_polarity(positive)
    }

    fn simulate(gates: &CellGates, operand: CellOperand, pins: &[Value]) -> Value {
        let (kind, operands) = match operand {
            CellOperand::Pin(pin) => return pins[pin as usize],
            CellOperand::Supply(high) => return high.into(),
            CellOperand::Inner(gate) => &gates.list[gate as usize],
        };
        let value = |&operand| Expr::Constant(simulate(gates, operand, pins));
        let values: Vec<Expr> = operands.iter().map(value).collect();
        let gate = match kind {
            Kind::And | Kind::Nand | Kind::Not => Expr::And(values),
            Kind::Or | Kind::Nor => Expr::Or(values),
            Kind::Xor | Kind::Xnor => Expr::Xor(values),
            _ => Expr::Mux(values.try_into().unwrap()),
        };
        gate.with_polarity(!kind.inverts()).evaluate(&|_| Value::X)
    }

    fn by_filling(logic: &Expr, pins: &[Value]) -> Value {
        let Some(unknown) = pins.iter().position(|&value| value == Value::X) else {
            return logic.evaluate(&|leaf| pins[leaf.as_literal().unwrap().0]);
        };
        let [low, high] = [Value::Zero, Value::One].map(|value| {
            let mut filled = pins.to_vec();
            filled[unknown] = value;
            by_filling(logic, &filled)
        });
        if low == high { low } else { Value::X }
    }

    #[test]
    fn gates_give_x_only_where_fillings_disagree() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..400 {
            let logic = random_logic(&mut random, 3);
            let mut gates = CellGates::default();
            let output = gates.add(&logic);
            for code in 0..3usize.pow(PINS) {
                let digit = |pin| [Value::Zero, Value::One, Value::X][code / 3usize.pow(pin) % 3];
                let pins: Vec<Value> = (0..PINS).map(digit).collect();
                let expected = by_filling(&logic, &pins);
                assert_eq!(simulate(&gates, output, &pins), expected, "{logic:?}");
            }
        }
    }

    #[test]
    fn a_sum_of_products_is_factored() {
        let low = |pin| !Expr::Pin(pin);
        let product = |a, b| Expr::And(vec![low(a), low(b)]);
        let mut gates = CellGates::default();
        gates.add(&Expr::Or(vec![low(0), low(1)]));
        gates.add(&Expr::Or(vec![product(0, 2), product(1, 2)]));
        let kinds: Vec<Kind> = gates.list.iter().map(|gate| gate.0).collect();
        assert_eq!(kinds, [Kind::Nand, Kind::Nand, Kind::Not, Kind::And]);
    }
}
