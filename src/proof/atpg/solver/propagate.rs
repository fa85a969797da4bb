//! Implication, forward and backward through gates.

use super::{GateConflict, GateFunction, GateSolver, Lit, NONE, OPEN, Reason};

impl GateSolver<'_> {
    /// Gives `lit` the value 1 because its gate's pins say so.
    #[inline(always)]
    fn assign_justified(&mut self, lit: Lit, reason: Reason) {
        let node = lit.node();
        self.values[node] = u8::from(!lit.is_inverted());
        let variable = &mut self.variables[node];
        (variable.level, variable.reason) = (self.level_starts.len() as u32, reason);
        self.trail.push(node as u32);
    }

    #[inline(always)]
    pub(super) fn assign(&mut self, lit: Lit, reason: Reason) {
        self.assign_justified(lit, reason);
        if !self.holds(lit) {
            self.unmet.push(lit.node() as u32);
        }
    }

    #[inline(always)]
    pub(super) fn imply(&mut self, lit: Lit, reason: Reason) -> Result<(), GateConflict> {
        match self.value(lit) {
            0 => return Err((lit.node(), reason)),
            1 => {}
            _ => self.assign(lit, reason),
        }
        Ok(())
    }

    #[inline(always)]
    fn imply_output(&mut self, lit: Lit, reason: Reason) -> Result<(), GateConflict> {
        match self.value(lit) {
            0 => return Err((lit.node(), reason)),
            1 => {}
            _ => self.assign_justified(lit, reason),
        }
        Ok(())
    }

    pub(super) fn propagate(&mut self) -> Result<(), GateConflict> {
        let window = self.window;
        while let Some(&node) = self.trail.get(self.propagated) {
            let node = node as usize;
            self.propagated += 1;
            self.work += 1;
            self.examine(node)?;
            if node < window.gates.len() {
                for &reader in &window.readers[node] {
                    self.examine(reader as usize)?;
                }
                self.work += window.readers[node].len() as u64 / 2;
            }
            let mut link = self.variables[node].added_readers;
            while link != NONE {
                let (reader, next) = self.links[link as usize];
                self.examine(reader as usize)?;
                self.work += 1;
                link = next;
            }
            self.visit_watchers(node)?;
        }
        Ok(())
    }

    /// Draws what follows from the values around one gate.
    #[inline(always)]
    fn examine(&mut self, node: usize) -> Result<(), GateConflict> {
        let (gate, output) = (self.gates[node], Lit::new(node));
        let (own, whole_gate) = (self.values[node], Reason::Gate(node as u32));
        let [a, b, c, d] = gate.slots;
        match gate.function {
            GateFunction::Free => Ok(()),
            GateFunction::And => {
                // Two bits a pin: the low one says that it is 1 if the high one says it is known.
                let pins =
                    self.value(a) | self.value(b) << 2 | self.value(c) << 4 | self.value(d) << 6;
                let open = pins >> 1 & 0x55;
                let zeros = !(pins | open) & 0x55;
                let first = |set: u8| gate.slots[set.trailing_zeros() as usize / 2 % 4];
                if zeros != 0 {
                    self.imply_output(!output, Reason::Node(first(zeros).node() as u32))
                } else if open == 0 {
                    self.imply_output(output, whole_gate)
                } else if own == 1 {
                    (gate.pins().iter())
                        .try_for_each(|&pin| self.imply(pin, Reason::Node(node as u32)))
                } else if own == 0 && open & (open - 1) == 0 {
                    self.imply(!first(open), whole_gate)
                } else {
                    Ok(())
                }
            }
            GateFunction::Xor => match (self.value(a), self.value(b), own) {
                (a @ 0..OPEN, b @ 0..OPEN, _) => {
                    self.imply_output(output.inverted_if(a == b), whole_gate)
                }
                (a @ 0..OPEN, _, 0..OPEN) => self.imply(b.inverted_if(a == own), whole_gate),
                (_, b @ 0..OPEN, 0..OPEN) => self.imply(a.inverted_if(b == own), whole_gate),
                _ => Ok(()),
            },
        }
    }
}
