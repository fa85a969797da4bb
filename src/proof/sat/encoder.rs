//! Copies of a [`Logic`] in a [`Formula`], one for each vector and set of faults.
//!
//! A node is encoded when its value is first asked for, so only the cones that matter are built.
//! Gates are hashed after injection: whatever a fault cannot change is shared with the good copy.

use altsim_circuit::value::Value;
use altsim_engine::logic::{Injection, Line, Lit, Logic, Op, Stuck};
use foldhash::{HashMap, HashSet};

use super::cnf::Mark;
use super::{Bit, Formula, Trit};

/// One copy of a network at one vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame(usize);

/// Where a frame's state comes from.
#[derive(Clone, Debug)]
pub enum Past {
    /// The values of [`Logic::states`], then those of an injected stage's template or what last
    /// drove a slow line. X if missing.
    Given(Vec<Trit>),
    /// What that frame left behind, after the clock.
    After(Frame),
}

impl Past {
    pub(crate) const UNKNOWN: Self = Self::Given(Vec::new());
}

#[derive(Clone)]
struct EncodedFrame<'a> {
    logic: &'a Logic,
    origin: FrameSource,
    values: HashMap<u32, Trit>,
}

#[derive(Clone)]
enum FrameSource {
    Good { inputs: Vec<Trit>, past: Past },
    Faulty(FrameFaults),
}

#[derive(Clone)]
struct FrameFaults {
    good: Frame,
    /// Each line takes the last of its values whose condition is true.
    overrides: HashMap<Line, Vec<(Bit, Trit)>>,
    cone: HashSet<u32>,
    template: Option<Frame>,
    /// What drives the line of a transition fault.
    driven: Option<Trit>,
}

/// A node whose value is needed first.
type Missing = (Frame, u32);

/// What an encoder held when a scope was opened.
pub(crate) struct Scope {
    mark: Mark,
    frames: usize,
    outer: Option<Vec<Missing>>,
}

/// A formula, and the frames in it.
#[derive(Clone, Default)]
pub struct Encoder<'a> {
    pub formula: Formula,
    frames: Vec<EncodedFrame<'a>>,
    /// The nodes encoded inside [`scoped`](Self::scoped).
    trail: Option<Vec<Missing>>,
}

impl<'a> Encoder<'a> {
    /// A copy of `logic` without faults. Its past may be a faulty frame of the same network.
    pub fn frame(&mut self, logic: &'a Logic, inputs: Vec<Trit>, past: Past) -> Frame {
        assert_eq!(inputs.len(), logic.input_count, "one value an input");
        self.push(logic, FrameSource::Good { inputs, past })
    }

    fn push(&mut self, logic: &'a Logic, origin: FrameSource) -> Frame {
        self.frames.push(EncodedFrame {
            logic,
            origin,
            values: HashMap::default(),
        });
        Frame(self.frames.len() - 1)
    }

    /// `good` with faults: any number on lines, or one in a stage, or one slow line. Inputs and
    /// past are the same.
    pub fn inject(&mut self, good: Frame, injections: &[Injection]) -> Frame {
        if let [Injection::Stage { stage, stuck }] = *injections {
            let past = self.stimulus(good).1.clone();
            return self.inject_stage(good, stage, stuck, &past);
        }
        if let [Injection::Slow(stuck)] = *injections {
            return self.inject_slow(good, stuck);
        }
        let on_lines = injections.iter().map(|injection| match *injection {
            Injection::Lines(stuck) => (Bit::TRUE, stuck),
            Injection::Stage { .. } => panic!("multiple faults need a network without stages"),
            Injection::Slow(_) => panic!("a transition fault comes alone"),
        });
        self.inject_where(good, &on_lines.collect::<Vec<_>>())
    }

    /// `good` with each fault present where its bit is true, so that the solver picks the faults.
    pub fn inject_where(&mut self, good: Frame, faults: &[(Bit, Stuck)]) -> Frame {
        let logic = self.frames[good.0].logic;
        let forces = faults.iter().flat_map(|&(present, stuck)| {
            (logic.ranked_forces(stuck)).map(move |(force, rank)| (rank, present, force))
        });
        let mut forces: Vec<_> = forces.collect();
        forces.sort_by_key(|&(rank, ..)| rank);
        let overrides = forces
            .into_iter()
            .map(|(_, present, force)| (force.line, present, Bit::constant(force.value).into()));
        self.push_faulty(good, overrides, None, None)
    }

    /// `good` with a fault in a stage, whose charge comes from `past`. In a network without other
    /// state, one good frame thus serves any past.
    pub(crate) fn inject_stage(
        &mut self,
        good: Frame,
        stage: u32,
        stuck: Stuck,
        past: &Past,
    ) -> Frame {
        let logic = self.frames[good.0].logic;
        let (index, stage) = (stage, logic.stage(stage));
        let mut past = match past {
            Past::Given(all) => Past::Given(all.iter().skip(logic.states.len()).copied().collect()),
            Past::After(frame) => self.template(*frame).map_or(Past::UNKNOWN, Past::After),
        };
        // In an unrolled network, the output is X unless it was right at each earlier settling.
        let mut was_right = Bit::TRUE;
        for (inputs, right) in
            (logic.launch.iter()).flat_map(|it| it.settlings(index, stage.inputs.len()))
        {
            let (inputs, right) = (self.values(good, inputs), self.value(good, right));
            let settled = self.frame(stage.template, inputs, past);
            let settled = self.inject_where(settled, &[(Bit::TRUE, stuck)]);
            let found = self.value(settled, stage.template.outputs[0]);
            let is_unknown = self.formula.and([!right.zero, !right.one]);
            let agrees = self.formula.agree(right, found);
            let is_right = self.formula.or([is_unknown, agrees]);
            (was_right, past) = (
                self.formula.and([was_right, is_right]),
                Past::After(settled),
            );
        }
        let inputs = self.values(good, stage.inputs);
        let template = self.frame(stage.template, inputs, past);
        let template = self.inject_where(template, &[(Bit::TRUE, stuck)]);
        let overrides = stage.output.map(|(line, inverted)| {
            let value = self.value(template, stage.template.outputs[0]);
            let value = self.formula.mux_trits(was_right.into(), Trit::X, value);
            (line, Bit::TRUE, value.inverted_if(inverted))
        });
        self.push_faulty(good, overrides, Some(template), None)
    }

    fn inject_slow(&mut self, good: Frame, stuck: Stuck) -> Frame {
        let logic = self.frames[good.0].logic;
        let before = match self.stimulus(good).1 {
            Past::Given(all) => all.get(logic.states.len()).copied(),
            Past::After(frame) => self.faults(*frame).and_then(|faults| faults.driven),
        };
        let (mut overrides, mut driven) = (None, Trit::X);
        if let Some(force) = logic.only_force(stuck) {
            driven = self.line(good, force.line);
            let launched =
                (logic.launch.as_ref()).map(|it| self.value(good, it.before(force.line)));
            let before = launched.or(before);
            let both =
                [before.unwrap_or(Trit::X), driven].map(|trit| trit.inverted_if(force.value));
            let value = self.formula.and_trits(both).inverted_if(force.value);
            overrides = Some((force.line, Bit::TRUE, value));
        }
        self.push_faulty(good, overrides, None, Some(driven))
    }

    fn push_faulty(
        &mut self,
        good: Frame,
        changes: impl IntoIterator<Item = (Line, Bit, Trit)>,
        template: Option<Frame>,
        driven: Option<Trit>,
    ) -> Frame {
        assert!(self.faults(good).is_none(), "faults go into a good frame");
        let logic = self.frames[good.0].logic;
        let mut overrides: HashMap<Line, Vec<_>> = HashMap::default();
        for (line, condition, value) in changes {
            overrides.entry(line).or_default().push((condition, value));
        }
        let mut stack: Vec<u32> = overrides.keys().map(|line| line.node).collect();
        let mut cone = HashSet::default();
        while let Some(node) = stack.pop() {
            if cone.insert(node) {
                let readers = logic.readers[node as usize].iter();
                stack.extend(readers.filter(|&&node| logic.nodes[node as usize].op != Op::Delay));
            }
        }
        let faults = FrameFaults {
            good,
            overrides,
            cone,
            template,
            driven,
        };
        self.push(logic, FrameSource::Faulty(faults))
    }

    fn faults(&self, frame: Frame) -> Option<&FrameFaults> {
        match &self.frames[frame.0].origin {
            FrameSource::Good { .. } => None,
            FrameSource::Faulty(faults) => Some(faults),
        }
    }

    fn stimulus(&self, frame: Frame) -> (&[Trit], &Past) {
        match &self.frames[frame.0].origin {
            FrameSource::Good { inputs, past } => (inputs, past),
            FrameSource::Faulty(faults) => self.stimulus(faults.good),
        }
    }

    /// The faulty copy of the stage's template, if the frame's fault is in a stage.
    pub fn template(&self, frame: Frame) -> Option<Frame> {
        self.faults(frame)?.template
    }

    /// The nodes that the frame's faults can change within this vector, in order.
    pub fn cone(&self, frame: Frame) -> Vec<u32> {
        let cone = self.faults(frame).into_iter().flat_map(|own| &own.cone);
        let mut cone: Vec<u32> = cone.copied().collect();
        cone.sort_unstable();
        cone
    }

    /// The nodes through which every path from the frame's faults to an output goes, in order.
    pub(crate) fn dominators(&self, frame: Frame) -> Vec<u32> {
        let logic = self.frames[frame.0].logic;
        let lines = (self.faults(frame).into_iter()).flat_map(|own| own.overrides.keys());
        // The last node that an error can reach without passing the present one.
        let mut furthest = lines.map(|line| line.node).max().unwrap_or(0);
        let mut dominators = Vec::new();
        for node in self.cone(frame) {
            dominators.extend((node >= furthest).then_some(node));
            if logic.nodes[node as usize].is_observed {
                break;
            }
            furthest = (logic.readers[node as usize].iter()).fold(furthest, |a, &b| a.max(b));
        }
        dominators
    }

    /// Whether `lit` lies in [`cone`](Self::cone).
    pub fn reaches(&self, frame: Frame, lit: Lit) -> bool {
        (self.faults(frame)).is_some_and(|faults| faults.cone.contains(&(lit.node() as u32)))
    }

    pub fn value(&mut self, frame: Frame, lit: Lit) -> Trit {
        let mut stack = Vec::new();
        loop {
            let Some(&(owner, node)) = stack.last() else {
                match self.encoded(frame, lit) {
                    Ok(value) => return value,
                    Err(missing) => stack.push(missing),
                }
                continue;
            };
            match self.encode(owner, node) {
                Ok(value) => {
                    self.frames[owner.0].values.insert(node, value);
                    self.trail
                        .iter_mut()
                        .for_each(|trail| trail.push((owner, node)));
                    stack.pop();
                }
                Err(missing) => stack.push(missing),
            }
        }
    }

    pub fn values(&mut self, frame: Frame, lits: &[Lit]) -> Vec<Trit> {
        lits.iter().map(|&lit| self.value(frame, lit)).collect()
    }

    pub fn outputs(&mut self, frame: Frame) -> Vec<Trit> {
        let logic = self.frames[frame.0].logic;
        self.values(frame, &logic.outputs)
    }

    /// The value on a line, after any fault on it.
    pub fn line(&mut self, frame: Frame, line: Line) -> Trit {
        let Some(pin) = line.pin else {
            return self.value(frame, Lit::new(line.node as usize));
        };
        let node = &self.frames[frame.0].logic.nodes[line.node as usize];
        let value = self.value(frame, node.slots[pin as usize]);
        self.overridden(frame, line, value)
    }

    /// Whether the frame's faults change any of their own lines. If not, they change nothing.
    pub(crate) fn is_active(&mut self, frame: Frame) -> Bit {
        let Some(FrameFaults {
            good, overrides, ..
        }) = self.faults(frame)
        else {
            return Bit::FALSE;
        };
        let (good, mut lines) = (*good, overrides.keys().copied().collect::<Vec<_>>());
        lines.sort_unstable();
        let changes = lines.into_iter().map(|line| {
            let before = self.line(good, line);
            let after = self.overridden(frame, line, before);
            !self.formula.identical(before, after)
        });
        let changes: Vec<Bit> = changes.collect();
        self.formula.or(changes)
    }

    /// The state that the frame leaves behind, in the order of [`Past::Given`].
    pub fn next_state(&mut self, frame: Frame) -> Vec<Trit> {
        let states = self.frames[frame.0].logic.states.iter();
        let mut next: Vec<Trit> = states.map(|state| self.value(frame, state.next)).collect();
        if let Some(template) = self.template(frame) {
            next.extend(self.next_state(template));
        }
        next.extend(self.faults(frame).and_then(|faults| faults.driven));
        next
    }

    /// Whether some output is known in both frames, and differs.
    pub fn outputs_differ(&mut self, good: Frame, faulty: Frame) -> Bit {
        let is_twin = self.faults(faulty).is_some_and(|own| own.good == good);
        let mut differences = Vec::new();
        for &lit in &self.frames[good.0].logic.outputs {
            if !is_twin || self.reaches(faulty, lit) {
                let (right, wrong) = (self.value(good, lit), self.value(faulty, lit));
                differences.push(self.formula.differ(right, wrong));
            }
        }
        self.formula.or(differences)
    }

    /// Runs `work` with a new solver, then takes back its frames, gates and clauses. So many
    /// questions can share the good frames, and no answer depends on those asked before.
    pub(crate) fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let scope = self.open_scope();
        let result = work(self);
        self.close_scope(scope);
        result
    }

    /// The first half of [`scoped`](Self::scoped), for an encoder inside another structure.
    pub(crate) fn open_scope(&mut self) -> Scope {
        self.formula.restart();
        Scope {
            mark: self.formula.mark(),
            frames: self.frames.len(),
            outer: self.trail.replace(Vec::new()),
        }
    }

    pub(crate) fn close_scope(&mut self, scope: Scope) {
        self.frames.truncate(scope.frames);
        let trail = std::mem::replace(&mut self.trail, scope.outer);
        for (frame, node) in trail.into_iter().flatten() {
            if let Some(instance) = self.frames.get_mut(frame.0) {
                instance.values.remove(&node);
            }
        }
        self.formula.roll_back(scope.mark);
    }

    fn encoded(&self, frame: Frame, lit: Lit) -> Result<Trit, Missing> {
        let node = lit.node() as u32;
        let owner = match self.faults(frame) {
            Some(faults) if !faults.cone.contains(&node) => faults.good,
            _ => frame,
        };
        let value = self.frames[owner.0].values.get(&node);
        Ok(value.ok_or((owner, node))?.inverted_if(lit.is_inverted()))
    }

    fn stored(&self, frame: Frame, state: usize) -> Result<Trit, Missing> {
        match *self.stimulus(frame).1 {
            Past::Given(ref all) => Ok(all.get(state).copied().unwrap_or(Trit::X)),
            Past::After(before) => {
                self.encoded(before, self.frames[frame.0].logic.states[state].next)
            }
        }
    }

    fn overrides(&self, frame: Frame, line: Line) -> &[(Bit, Trit)] {
        let overrides = self.faults(frame).and_then(|own| own.overrides.get(&line));
        overrides.map_or(&[], Vec::as_slice)
    }

    fn overridden(&mut self, frame: Frame, line: Line, mut value: Trit) -> Trit {
        for position in 0..self.overrides(frame, line).len() {
            let (condition, forced) = self.overrides(frame, line)[position];
            value = self.formula.mux_trits(condition.into(), value, forced);
        }
        value
    }

    fn encode(&mut self, frame: Frame, index: u32) -> Result<Trit, Missing> {
        let node = &self.frames[frame.0].logic.nodes[index as usize];
        let line = |pin| Line { node: index, pin };
        if let Some(&(Bit::TRUE, forced)) = self.overrides(frame, line(None)).last() {
            return Ok(forced);
        }
        let mut pins = [Trit::from(Value::One); 4];
        for (value, &lit) in pins.iter_mut().zip(node.pins()) {
            *value = self.encoded(frame, lit)?;
        }
        let stored = match node.op {
            Op::Delay | Op::Hold => self.stored(frame, node.state())?,
            _ => Trit::X,
        };
        for (value, pin) in pins.iter_mut().zip(0..node.arity) {
            *value = self.overridden(frame, line(Some(pin)), *value);
        }
        let [a, b, c, _] = pins;
        let value = match node.op {
            Op::And => self.formula.and_trits(pins),
            Op::Xor => self.formula.xor_trits(a, b),
            Op::Majority => self.formula.majority_trits([a, b, c]),
            Op::Mux => self.formula.mux_trits(a, b, c),
            Op::Constant if index as usize == Lit::ONE.node() => Value::One.into(),
            Op::Constant => Trit::X,
            Op::Input => self.stimulus(frame).0[index as usize - Lit::input(0).node()],
            Op::Delay => stored,
            Op::Hold => {
                let kept = self.formula.and_trits([b, stored]);
                !self.formula.and_trits([!a, !kept])
            }
        };
        Ok(self.overridden(frame, line(None), value))
    }
}
