//! `always` blocks of `if` and assignments, as flip-flops, latches and gates.

use std::collections::{BTreeMap, BTreeSet};

use super::bit::{choice, constant};
use super::scope::ModuleScope;
use super::syntax::{Always, Statement};
use crate::error::{Error, Result};
use crate::format::design::{CellState, Expr, Net, Trigger, of_net};
use crate::format::library::needs_synthesis;

/// Operands in the next value of one bit.
const LARGEST_FUNCTION: usize = 512;

/// What a block assigns to each net. [`Expr::State`] is the net's old value.
type AssignedValues = BTreeMap<Net, Expr>;

/// Whether a statement may assign a net with `=`, and with `<=`.
#[derive(Clone, Copy, Default)]
struct Operators {
    blocking: bool,
    nonblocking: bool,
}

impl Operators {
    fn or(self, other: Self) -> Self {
        Self {
            blocking: self.blocking | other.blocking,
            nonblocking: self.nonblocking | other.nonblocking,
        }
    }
}

type Assignments = BTreeMap<Net, (Expr, Operators)>;

/// Each `if` stays a plain multiplexer until the block is done, since the old value that it passes
/// on may turn out to be z.
fn simplified(logic: Expr) -> Expr {
    let Expr::Mux(operands) = logic else {
        return logic;
    };
    let [select, low, high] = *operands;
    choice(select, simplified(low), simplified(high))
}

impl ModuleScope<'_, '_> {
    fn behavioural(&self, what: &str) -> Error {
        self.error(needs_synthesis(what))
    }

    pub(super) fn always(&mut self, block: &Always) -> Result<()> {
        self.design.set_line(block.line);
        let mut edges = Vec::new();
        for (signal, rising) in &block.edges {
            let bit = self.assigned_bits(signal, 1)?.remove(0);
            edges.push(self.shared(bit)?.with_polarity(*rising));
        }
        // Every edge but the clock's is tested by the leading `if`s, in order of priority.
        let mut body = &block.body;
        let mut overrides = Vec::new();
        while edges.len() > 1 {
            let unmatched = self.behavioural("an `always` that does not first test its resets");
            let Statement::If(condition, branches) = body.unwrapped() else {
                return Err(unmatched);
            };
            let condition = self.truth(condition)?;
            let edge = edges.iter().position(|edge| *edge == condition);
            overrides.push((
                edges.remove(edge.ok_or(unmatched)?),
                self.run(&branches[1])?,
            ));
            self.finish_writes(None)?;
            self.conditions.push(!condition);
            body = &branches[0];
        }
        let mut values = self.run(body)?;
        self.conditions.clear();
        for net in overrides.iter().flat_map(|(_, forced)| forced.keys()) {
            values.entry(*net).or_insert(Expr::State);
        }
        self.design.set_line(block.line);
        self.finish_writes(edges.first())?;
        for (net, next) in values {
            match edges.first() {
                Some(clock) => {
                    self.register(net, Trigger::Edge(clock.clone()), next, &overrides)?
                }
                None if next.holds_state() => {
                    self.register(net, Trigger::Level(true.into()), next, &[])?
                }
                None => self.drive(net, next)?,
            }
        }
        Ok(())
    }

    fn register(
        &mut self,
        net: Net,
        trigger: Trigger,
        mut next: Expr,
        resets: &[(Expr, AssignedValues)],
    ) -> Result<()> {
        let mut overrides = Vec::new();
        // A reset that does not assign this net only holds it, and masks the weaker resets.
        let mut unmasked = Vec::new();
        for (when, forced) in resets {
            match forced.get(&net) {
                Some(value) => {
                    let when = match unmasked.is_empty() {
                        true => when.clone(),
                        false => Expr::And([&unmasked[..], std::slice::from_ref(when)].concat()),
                    };
                    overrides.push((when, constant(value).map_or(value.clone(), Expr::Constant)));
                }
                None => {
                    next = Expr::mux(when.clone(), next, Expr::State);
                    unmasked.push(!when.clone());
                }
            }
        }
        let state = CellState {
            trigger,
            next,
            overrides,
        };
        self.design.register(net, state)
    }

    fn run(&mut self, statement: &Statement) -> Result<AssignedValues> {
        let values = self.execute(statement)?.into_iter();
        self.overwritten.clear();
        Ok(values
            .map(|(net, (value, _))| (net, simplified(value)))
            .collect())
    }

    /// The values that `statement` assigns, where [`Expr::State`] is the value before it.
    fn execute(&mut self, statement: &Statement) -> Result<Assignments> {
        let mut values = Assignments::new();
        match statement {
            Statement::Assign {
                assignment,
                blocking,
            } => {
                self.design.set_line(assignment.line);
                if let Some(word) = self.word(&assignment.target)? {
                    return self
                        .write_word(&word, assignment, *blocking)
                        .map(|()| values);
                }
                let targets = self.targets(&assignment.target)?;
                let bits = self.assigned_bits(&assignment.value, targets.len())?;
                for (&net, bit) in targets.iter().zip(bits) {
                    self.check_reads(&bit)?;
                    let is_plain =
                        bit.as_literal().is_some() || bit.leaf_count() < LARGEST_FUNCTION / 8;
                    let value = if is_plain {
                        bit
                    } else {
                        of_net(self.net_with(bit)?)
                    };
                    let (blocking, nonblocking) = (*blocking, !*blocking);
                    values.insert(
                        net,
                        (
                            value,
                            Operators {
                                blocking,
                                nonblocking,
                            },
                        ),
                    );
                }
                self.overwritten
                    .extend(targets.iter().filter(|_| *blocking));
            }
            Statement::Block(statements) => {
                for statement in statements {
                    for (net, (mut value, mut operators)) in self.execute(statement)? {
                        if let Some((before, earlier)) = values.remove(&net) {
                            // The earlier one would take effect last.
                            if earlier.nonblocking && operators.blocking {
                                let what = "assigning a variable with `<=` and then with `=`";
                                return Err(self.behavioural(what));
                            }
                            operators = operators.or(earlier);
                            value.substitute(&Expr::State, &before);
                        }
                        values.insert(net, (self.bounded(value)?, operators));
                    }
                }
            }
            Statement::If(condition, branches) => {
                let select = self.truth(condition)?;
                self.check_reads(&select)?;
                let select = self.shared(select)?;
                let mut others = self.overwritten.clone();
                self.design.spend(others.len())?;
                let mut low = self.execute_if(!select.clone(), &branches[0])?;
                std::mem::swap(&mut self.overwritten, &mut others);
                let mut high = self.execute_if(select.clone(), &branches[1])?;
                self.overwritten.extend(others);
                let assigned: BTreeSet<Net> = low.keys().chain(high.keys()).copied().collect();
                for net in assigned {
                    let [(low, in_low), (high, in_high)] = [&mut low, &mut high].map(|all| {
                        all.remove(&net)
                            .unwrap_or((Expr::State, Operators::default()))
                    });
                    let either = Expr::Mux(Box::new([select.clone(), low, high]));
                    values.insert(net, (self.bounded(either)?, in_low.or(in_high)));
                }
            }
            Statement::For(_) | Statement::ReadMem(_) | Statement::Literals(_) => {
                unreachable!("only `initial` blocks have these")
            }
        }
        Ok(values)
    }

    fn execute_if(&mut self, condition: Expr, branch: &Statement) -> Result<Assignments> {
        self.conditions.push(condition);
        let values = self.execute(branch);
        self.conditions.pop();
        values
    }

    fn bounded(&mut self, logic: Expr) -> Result<Expr> {
        let size = logic.leaf_count();
        self.design.spend(size)?;
        match size > LARGEST_FUNCTION {
            true => Err(self.behavioural("so long an `always` block")),
            false => Ok(logic),
        }
    }
}
