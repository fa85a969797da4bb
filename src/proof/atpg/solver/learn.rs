//! Clauses learned from conflicts (Marques-Silva and Sakallah 1996). They last for one search.

use super::{GateConflict, GateSolver, Lit, NONE, OPEN, Reason};

struct Clause {
    start: u32,
    end: u32,
    /// For its first two literals, the next clause that watches the same one.
    next: [u32; 2],
}

#[derive(Default)]
pub(super) struct Learned {
    clauses: Vec<Clause>,
    literals: Vec<Lit>,
    /// The nodes of conflicts, the latest last. Only a node's last entry counts.
    queue: Vec<u32>,
    /// Every node in the queue from here on has a value.
    open_end: usize,
    involved: Vec<u32>,
    causes: Vec<u32>,
}

impl Learned {
    #[inline(always)]
    pub(super) fn reopen(&mut self, recency: u32) {
        self.open_end = self.open_end.max(recency as usize);
    }
}

impl GateSolver<'_> {
    /// The open node of the most recent conflict, with its value in the model.
    pub(super) fn contested(&mut self) -> Option<Lit> {
        while self.learned.open_end > 0 {
            let node = self.learned.queue[self.learned.open_end - 1] as usize;
            if self.values[node] == OPEN {
                return Some(self.as_in_model(node));
            }
            self.learned.open_end -= 1;
        }
        None
    }

    pub(super) fn forget(&mut self) {
        for node in self.learned.queue.drain(..) {
            let variable = &mut self.variables[node as usize];
            (variable.recency, variable.watchers) = (0, [NONE; 2]);
        }
        self.learned.open_end = 0;
        self.learned.clauses.clear();
        self.learned.literals.clear();
    }

    fn watchers(&mut self, lit: Lit) -> &mut u32 {
        &mut self.variables[lit.node()].watchers[usize::from(lit.is_inverted())]
    }

    fn watch(&mut self, clause: u32, side: usize, lit: Lit) {
        self.learned.clauses[clause as usize].next[side] =
            std::mem::replace(self.watchers(lit), clause);
    }

    /// The literal of an assigned node that is 0.
    fn falsified(&self, node: usize) -> Lit {
        Lit::new(node).inverted_if(self.values[node] == 1)
    }

    #[inline(always)]
    pub(super) fn visit_watchers(&mut self, node: usize) -> Result<(), GateConflict> {
        if self.variables[node].recency == 0 {
            return Ok(());
        }
        let falsified = self.falsified(node);
        let mut next = std::mem::replace(self.watchers(falsified), NONE);
        let mut result = Ok(());
        while next != NONE {
            let (index, clause) = (next, &self.learned.clauses[next as usize]);
            let (start, end) = (clause.start as usize, clause.end as usize);
            let side = usize::from(self.learned.literals[start] != falsified);
            next = clause.next[side];
            self.work += 1;
            let other = self.learned.literals[start + 1 - side];
            if result.is_ok() && !self.implies(other) {
                match (start + 2..end).find(|&at| !self.implies(!self.learned.literals[at])) {
                    Some(at) => self.learned.literals.swap(start + side, at),
                    None => result = self.imply(other, Reason::Clause(index)),
                }
            }
            self.watch(index, side, self.learned.literals[start + side]);
        }
        result
    }

    /// Lists the nodes of `reason`, which may include the one that it is the reason for.
    fn list_causes(&self, reason: Reason, causes: &mut Vec<u32>) {
        let nodes = |lit: &Lit| lit.node() as u32;
        match reason {
            Reason::Chosen => {}
            Reason::Node(node) => causes.push(node),
            Reason::Gate(gate) => {
                causes.push(gate);
                causes.extend(self.gates[gate as usize].pins().iter().map(nodes));
            }
            Reason::Clause(index) => {
                let clause = &self.learned.clauses[index as usize];
                let literals = &self.learned.literals[clause.start as usize..clause.end as usize];
                causes.extend(literals.iter().map(nodes));
            }
        }
    }

    /// Learns the clause of the first unique implication point, jumps back and applies it.
    pub(super) fn learn(&mut self, (node, reason): GateConflict) {
        let mut involved = std::mem::take(&mut self.learned.involved);
        let mut causes = std::mem::take(&mut self.learned.causes);
        let level = self.level_starts.len() as u32;
        let (mut pending, mut position) = (0, self.trail.len());
        causes.push(node as u32);
        self.list_causes(reason, &mut causes);
        let point = loop {
            for cause in causes.drain(..) {
                let variable = &mut self.variables[cause as usize];
                if variable.level > 0 && !std::mem::replace(&mut variable.is_seen, true) {
                    involved.push(cause);
                    pending += u32::from(variable.level == level);
                }
            }
            position = (self.trail[..position].iter())
                .rposition(|&node| self.variables[node as usize].is_seen)
                .expect("a conflict involves its own level");
            let node = self.trail[position] as usize;
            pending -= 1;
            if pending == 0 {
                break node;
            }
            self.list_causes(self.variables[node].reason, &mut causes);
        };

        let start = self.learned.literals.len();
        let asserted = self.falsified(point);
        self.learned.literals.push(asserted);
        let mut target = 0;
        for &node in &involved {
            let variable = self.variables[node as usize];
            if variable.level == level {
                continue;
            }
            self.list_causes(variable.reason, &mut causes);
            let is_chosen = causes.is_empty();
            let is_covered = causes.drain(..).all(|cause| {
                let cause = &self.variables[cause as usize];
                cause.is_seen || cause.level == 0
            });
            if is_chosen || !is_covered {
                self.learned.literals.push(self.falsified(node as usize));
                if variable.level > target {
                    target = variable.level;
                    let last = self.learned.literals.len() - 1;
                    self.learned.literals.swap(start + 1, last);
                }
            }
        }
        self.work += 4 * involved.len() as u64;
        involved.sort_unstable_by_key(|&node| (self.variables[node as usize].recency, node));
        for node in involved.drain(..) {
            self.learned.queue.push(node);
            let variable = &mut self.variables[node as usize];
            (variable.is_seen, variable.recency) = (false, self.learned.queue.len() as u32);
        }
        (self.learned.involved, self.learned.causes) = (involved, causes);
        self.backjump(target as usize);

        let (index, end) = (self.learned.clauses.len(), self.learned.literals.len());
        self.learned.clauses.push(Clause {
            start: start as u32,
            end: end as u32,
            next: [NONE; 2],
        });
        for side in (0..2).filter(|_| end - start > 1) {
            self.watch(index as u32, side, self.learned.literals[start + side]);
        }
        self.assign(asserted, Reason::Clause(index as u32));
    }
}
