//! The model: keeping it simulated, and steering the search by it.

use super::{GateFunction, GateSolver, Lit, NONE, OPEN, WindowGate};

/// The share of a value's cost that counts when the model has it already.
const COST_OF_KEEPING: f32 = 1.0 / 8.0;

/// The cost of a 0, and of a 1, at `gate`.
pub(super) fn costs(gate: &WindowGate, cost: impl Fn(Lit) -> f32) -> [f32; 2] {
    let [a, b, ..] = gate.slots;
    match gate.function {
        GateFunction::Free => [1.0; 2],
        GateFunction::And => gate.pins().iter().fold([f32::INFINITY, 0.0], |all, &pin| {
            [all[0].min(cost(!pin)), all[1] + cost(pin)]
        }),
        GateFunction::Xor => [b, !b].map(|b| (cost(a) + cost(b)).min(cost(!a) + cost(!b))),
    }
}

impl GateSolver<'_> {
    /// Whether `lit` is 1 in the model.
    #[inline(always)]
    pub(in crate::atpg) fn holds(&self, lit: Lit) -> bool {
        self.model[lit.node()] != lit.is_inverted()
    }

    pub(super) fn as_in_model(&self, node: usize) -> Lit {
        Lit::new(node).inverted_if(!self.model[node])
    }

    /// The model's free inputs.
    pub(in crate::atpg) fn inputs(&self) -> &[bool] {
        &self.model[Lit::input(0).node()..][..self.window.free_count]
    }

    /// Makes `inputs` the model. They must meet all that is required.
    pub(in crate::atpg) fn load(&mut self, inputs: &[bool]) {
        let first = Lit::input(0).node();
        self.model[first..][..inputs.len()].copy_from_slice(inputs);
        for node in first + self.window.free_count..self.gates.len() {
            self.model[node] = self.evaluate(&self.gates[node]);
        }
        self.unmet.clear();
        self.work += self.gates.len() as u64 / 4;
    }

    #[inline(always)]
    pub(super) fn evaluate(&self, gate: &WindowGate) -> bool {
        let [a, b, c, d] = gate.slots.map(|pin| self.holds(pin));
        match gate.function {
            GateFunction::Xor => a ^ b,
            _ => a & b & c & d,
        }
    }

    #[inline(always)]
    pub(super) fn cost(&self, lit: Lit) -> f32 {
        self.costs[lit.node()][usize::from(!lit.is_inverted())]
    }

    #[inline(always)]
    pub(super) fn cost_from_model(&self, lit: Lit) -> f32 {
        let is_kept = lit.node() < self.window.gates.len() && self.holds(lit);
        self.cost(lit) * if is_kept { COST_OF_KEEPING } else { 1.0 }
    }

    fn is_unmet(&self, node: usize) -> bool {
        self.values[node] == u8::from(!self.model[node])
    }

    /// A choice towards justifying a value that the model lacks.
    pub(super) fn objective(&mut self) -> Option<Lit> {
        while let Some(&node) = self.unmet.last() {
            let gate = self.gates[node as usize];
            if self.is_unmet(node as usize) {
                if gate.function == GateFunction::Free {
                    self.inputs_to_flip.push(node);
                } else if let Some(choice) = self.justification(&gate) {
                    return Some(choice);
                } else {
                    self.justified.push((node, self.level_starts.len() as u32));
                }
            }
            self.unmet.pop();
        }
        None
    }

    /// For a gate with an assigned output, the cheapest change of a pin; none if it needs none.
    fn justification(&mut self, gate: &WindowGate) -> Option<Lit> {
        let mut best: Option<(f32, Lit)> = None;
        for &pin in gate.pins() {
            let choice = match (gate.function, self.value(pin)) {
                (GateFunction::And, 0) => return None,
                (_, 0..OPEN) => continue,
                (GateFunction::And, _) => !pin,
                _ => !self.as_in_model(pin.node()),
            };
            let cost = self.cost(choice) * (1.0 + self.random.f32());
            if best.is_none_or(|(least, _)| cost < least) {
                best = Some((cost, choice));
            }
        }
        best.map(|(_, choice)| choice)
    }

    /// Gives the model the inputs that the search has assigned. False if it had them all.
    pub(super) fn flip_inputs(&mut self) -> bool {
        let before = self.flipped.len();
        self.agenda.fit(self.gates.len());
        while let Some(input) = self.inputs_to_flip.pop() {
            if self.is_unmet(input as usize) {
                self.flip(input as usize);
            }
        }
        while let Some(node) = self.agenda.pop() {
            self.work += 1;
            if self.evaluate(&self.gates[node]) != self.model[node] {
                self.flip(node);
                if self.is_unmet(node) {
                    self.unmet.push(node as u32);
                }
            }
        }
        self.flipped.len() > before
    }

    #[inline(always)]
    fn flip(&mut self, node: usize) {
        self.model[node] ^= true;
        self.flipped.push(node as u32);
        if node < self.window.gates.len() {
            for &reader in &self.window.readers[node] {
                self.agenda.push(reader as usize);
            }
        }
        let mut link = self.variables[node].added_readers;
        while link != NONE {
            let (reader, next) = self.links[link as usize];
            self.agenda.push(reader as usize);
            link = next;
        }
    }

    /// Values in the model that are enough to give `lits` theirs, on nodes that are not `is_inner`.
    pub(in crate::atpg) fn support(
        &mut self,
        lits: &[Lit],
        is_inner: impl Fn(usize) -> bool,
    ) -> Vec<Lit> {
        let mut stack: Vec<usize> = lits.iter().map(|lit| lit.node()).collect();
        let (mut seen, mut support) = (Vec::new(), Vec::new());
        while let Some(node) = stack.pop() {
            if std::mem::replace(&mut self.variables[node].is_seen, true) {
                continue;
            }
            seen.push(node);
            let gate = &self.gates[node];
            if !is_inner(node) {
                support.push(self.as_in_model(node));
            } else if gate.function == GateFunction::And && !self.model[node] {
                let cost = |pin: &&Lit| match self.variables[pin.node()].is_seen {
                    true => 0.0,
                    false => self.cost(!**pin),
                };
                let zeros = gate.pins().iter().filter(|&&pin| !self.holds(pin));
                let cheapest = zeros.min_by(|a, b| cost(a).total_cmp(&cost(b)));
                stack.extend(cheapest.map(|pin| pin.node()));
            } else {
                stack.extend(gate.pins().iter().map(|pin| pin.node()));
            }
        }
        self.work += seen.len() as u64;
        for node in seen {
            self.variables[node].is_seen = false;
        }
        support
    }
}
