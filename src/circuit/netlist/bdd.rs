//! Ordered binary decision diagrams (Bryant 1986) over a cell's pins, the first pin on top.
//!
//! A diagram drawn as multiplexers is X only where the filling of its X pins matters, which a sum
//! of products is not.

use foldhash::HashMap;

/// A diagram takes this many steps between asking whether it is stopped.
const STEPS_PER_POLL: usize = 1 << 12;

/// A function in one [`Bdd`]. Equal functions have equal handles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BddFunction(u32);

impl BddFunction {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);

    pub fn constant(bit: bool) -> Self {
        Self(bit.into())
    }

    pub fn as_constant(self) -> Option<bool> {
        (self.0 < 2).then_some(self.0 == 1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct BddNode {
    pin: usize,
    low: BddFunction,
    high: BddFunction,
}

/// Operations give `None` once the budget is spent. They recurse once for each pin.
pub struct Bdd {
    nodes: Vec<BddNode>,
    unique: HashMap<BddNode, BddFunction>,
    computed: HashMap<[BddFunction; 3], BddFunction>,
    budget: usize,
    is_stopped: Box<dyn Fn() -> bool + Send + Sync>,
}

impl Bdd {
    /// `budget` bounds the steps of all operations together.
    pub fn new(budget: usize) -> Self {
        let leaf = |own| BddNode {
            pin: usize::MAX,
            low: own,
            high: own,
        };
        Self {
            nodes: vec![leaf(BddFunction::ZERO), leaf(BddFunction::ONE)],
            unique: HashMap::default(),
            computed: HashMap::default(),
            budget,
            is_stopped: Box::new(|| false),
        }
    }

    /// The same, but its budget also counts as spent once `is_stopped` says so.
    pub fn until(self, is_stopped: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        let is_stopped = Box::new(is_stopped);
        Self { is_stopped, ..self }
    }

    /// `low` where `pin` is 0, else `high`. Both must depend on later pins only.
    fn branch(&mut self, pin: usize, low: BddFunction, high: BddFunction) -> BddFunction {
        if low == high {
            return low;
        }
        let node = BddNode { pin, low, high };
        *self.unique.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            BddFunction(self.nodes.len() as u32 - 1)
        })
    }

    pub fn pin(&mut self, pin: usize) -> BddFunction {
        self.branch(pin, BddFunction::ZERO, BddFunction::ONE)
    }

    pub fn not(&mut self, a: BddFunction) -> Option<BddFunction> {
        self.mux(a, BddFunction::ONE, BddFunction::ZERO)
    }

    pub fn and(&mut self, a: BddFunction, b: BddFunction) -> Option<BddFunction> {
        self.mux(a, BddFunction::ZERO, b)
    }

    pub fn or(&mut self, a: BddFunction, b: BddFunction) -> Option<BddFunction> {
        self.mux(a, b, BddFunction::ONE)
    }

    pub fn xor(&mut self, a: BddFunction, b: BddFunction) -> Option<BddFunction> {
        let complement = self.not(b)?;
        self.mux(a, b, complement)
    }

    pub fn mux(
        &mut self,
        select: BddFunction,
        low: BddFunction,
        high: BddFunction,
    ) -> Option<BddFunction> {
        if select == BddFunction::ZERO || low == high {
            return Some(low);
        } else if select == BddFunction::ONE {
            return Some(high);
        }
        let operands = [select, low, high];
        if let Some(&known) = self.computed.get(&operands) {
            return Some(known);
        }
        if self.budget.is_multiple_of(STEPS_PER_POLL) && (self.is_stopped)() {
            self.budget = 0;
        }
        self.budget = self.budget.checked_sub(1)?;
        let pin = operands
            .map(|operand| self.node(operand).pin)
            .into_iter()
            .min()?;
        let mut cofactor = |bit: bool| {
            let [select, low, high] = operands.map(|operand| match self.node(operand) {
                node if node.pin != pin => operand,
                node if bit => node.high,
                node => node.low,
            });
            self.mux(select, low, high)
        };
        let (at_zero, at_one) = (cofactor(false)?, cofactor(true)?);
        let result = self.branch(pin, at_zero, at_one);
        self.computed.insert(operands, result);
        Some(result)
    }

    /// The first pin that `function` depends on.
    pub fn top(&self, function: BddFunction) -> usize {
        self.node(function).pin
    }

    /// The function with `pin` at 0 and at 1. Takes time by the paths above the pin.
    pub fn cofactors(&mut self, function: BddFunction, pin: usize) -> [BddFunction; 2] {
        let node = self.node(function);
        match node.pin.cmp(&pin) {
            std::cmp::Ordering::Greater => [function; 2],
            std::cmp::Ordering::Equal => [node.low, node.high],
            std::cmp::Ordering::Less => {
                let [low, high] = [node.low, node.high].map(|child| self.cofactors(child, pin));
                [0, 1].map(|value| self.branch(node.pin, low[value], high[value]))
            }
        }
    }

    /// The pins that `function` depends on, ascending, or `None` if there are more than `most`.
    pub fn support(&self, function: BddFunction, most: usize) -> Option<Vec<usize>> {
        let (mut found, mut stack) = (Vec::new(), vec![function]);
        let mut seen = foldhash::HashSet::default();
        while let Some(function) = stack.pop() {
            if function.as_constant().is_none() && seen.insert(function) {
                let BddNode { pin, low, high } = self.node(function);
                if let Err(position) = found.binary_search(&pin) {
                    found.insert(position, pin);
                }
                if found.len() > most {
                    return None;
                }
                stack.extend([low, high]);
            }
        }
        Some(found)
    }

    fn node(&self, function: BddFunction) -> BddNode {
        self.nodes[function.0 as usize]
    }
}
