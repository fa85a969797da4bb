//! The fault-free circuit over one step of a test, as two-valued AND and XOR gates.

use altsim_circuit::support::rows::Rows;
use altsim_engine::logic::{Line, Lit, Logic, Node, Op};

/// A majority or multiplexer is a buffer for each pin, three products and their sum.
const GATES_PER_MUX: usize = 7;

/// The vectors that one search chooses together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum WindowKind {
    /// One vector.
    Single,
    /// A vector and then its complement, both observed.
    Alternating,
    /// Two free vectors, of which the second is observed.
    Ordered,
}

impl WindowKind {
    pub(super) fn observed_frames(self) -> std::ops::Range<usize> {
        match self {
            Self::Single => 0..1,
            Self::Alternating => 0..2,
            Self::Ordered => 1..2,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum GateFunction {
    Free,
    And,
    Xor,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct WindowGate {
    pub(super) function: GateFunction,
    pub(super) arity: u8,
    /// The unused ones are [`Lit::ONE`].
    pub(super) slots: [Lit; 4],
}

impl WindowGate {
    pub(super) fn new(function: GateFunction, pins: &[Lit]) -> Self {
        let mut slots = [Lit::ONE; 4];
        slots[..pins.len()].copy_from_slice(pins);
        Self {
            function,
            arity: pins.len() as u8,
            slots,
        }
    }

    pub(super) fn pins(&self) -> &[Lit] {
        &self.slots[..self.arity as usize]
    }
}

/// One copy of the circuit.
struct TimeFrame {
    /// By node of the [`Logic`].
    nodes: Vec<Lit>,
    /// Its gates, which all frames have in the same order.
    gates: std::ops::Range<usize>,
}

pub(super) struct Window {
    pub(super) window_kind: WindowKind,
    /// Numbered as a [`Logic`] is: two constants, the free inputs, and the rest in order.
    pub(super) gates: Vec<WindowGate>,
    pub(super) free_count: usize,
    /// By gate, once for each pin.
    pub(super) readers: Rows<u32>,
    pub(super) is_observed: Vec<bool>,
    frames: Vec<TimeFrame>,
    /// By node of the [`Logic`]: whether it stays 0, and 1, however the inputs are skewed.
    steady: Vec<[Lit; 2]>,
}

impl Window {
    /// None if the fault-free circuit holds charge, has an X in it or may draw current. In an
    /// unrolled network, where Xs are usual, each is taken to be 1. A fault without a test then has
    /// none, but a test may not work.
    pub(super) fn new(logic: &Logic, window_kind: WindowKind, robust: bool) -> Option<Self> {
        let pins = logic.nodes.iter().flat_map(Node::pins);
        let has_x = (pins.chain(&logic.outputs)).any(|lit| lit.node() == Lit::X.node());
        if has_x && logic.launch.is_none() || !logic.states.is_empty() || !logic.monitors.is_empty()
        {
            return None;
        }
        let width = logic.input_count;
        let free_count = width * (1 + usize::from(window_kind == WindowKind::Ordered));
        let mut window = Self {
            window_kind,
            gates: vec![WindowGate::new(GateFunction::Free, &[]); 2 + free_count],
            free_count,
            readers: Rows::default(),
            is_observed: Vec::new(),
            frames: Vec::new(),
            steady: Vec::new(),
        };
        let source = |frame: usize, input: usize| match window_kind {
            WindowKind::Ordered => Lit::input(frame * width + input),
            _ => Lit::input(input).inverted_if(frame == 1),
        };
        for frame in 0..window_kind.observed_frames().end {
            window.add_frame(logic, |input| source(frame, input));
        }
        if robust && window_kind != WindowKind::Single {
            window.add_steady(logic, |input| [source(0, input), source(1, input)]);
        }
        window.is_observed = vec![false; window.gates.len()];
        for frame in window_kind.observed_frames() {
            for &output in &logic.outputs {
                let gate = window.value(frame, output).node();
                window.is_observed[gate] = true;
            }
        }
        let pins = (window.gates.iter().zip(0..))
            .flat_map(|(gate, reader)| gate.pins().iter().map(move |pin| (pin.node(), reader)));
        window.readers = Rows::group(window.gates.len(), pins);
        Some(window)
    }

    pub(super) fn value(&self, frame: usize, lit: Lit) -> Lit {
        self.frames[frame].nodes[lit.node()].inverted_if(lit.is_inverted())
    }

    /// Whether `lit` is 1 while every input that differs between the two frames is X.
    pub(super) fn steady(&self, lit: Lit) -> Lit {
        self.steady[lit.node()][usize::from(!lit.is_inverted())]
    }

    /// Where a line of the [`Logic`] lies, and its value.
    pub(super) fn line(&self, logic: &Logic, frame: usize, line: Line) -> (Line, Lit) {
        let output = self.frames[frame].nodes[line.node as usize];
        let (gate, node) = (output.node(), &logic.nodes[line.node as usize]);
        let at = |gate: usize, pin| Line {
            node: gate as u32,
            pin,
        };
        match (line.pin, node.op) {
            (None, _) => (at(gate, None), output),
            (Some(pin), Op::And | Op::Xor) => {
                (at(gate, line.pin), self.gates[gate].slots[pin as usize])
            }
            (Some(pin), _) => {
                let buffer = gate - GATES_PER_MUX + 1 + pin as usize;
                (at(buffer, None), Lit::new(buffer))
            }
        }
    }

    /// In an ordered window, what `lit` of the second vector becomes when that vector is the first.
    pub(super) fn moved_back(&self, lit: Lit) -> Option<Lit> {
        let (width, second) = (self.free_count / 2, &self.frames[1].gates);
        let free = Lit::input(width).node()..Lit::input(2 * width).node();
        let distance = [(&free, width), (second, second.len())]
            .into_iter()
            .find_map(|(range, distance)| range.contains(&lit.node()).then_some(distance))?;
        Some(Lit::new(lit.node() - distance).inverted_if(lit.is_inverted()))
    }

    /// Whether `gate` depends on both vectors of an ordered window.
    pub(super) fn spans_frames(&self, gate: usize) -> bool {
        gate >= self.frames[1].gates.end
    }

    fn push(&mut self, function: GateFunction, pins: &[Lit]) -> Lit {
        self.gates.push(WindowGate::new(function, pins));
        Lit::new(self.gates.len() - 1)
    }

    fn and(&mut self, pins: &[Lit]) -> Lit {
        self.push(GateFunction::And, pins)
    }

    /// Whether both of some pair are 1.
    fn any_pair<const N: usize>(&mut self, pairs: [[Lit; 2]; N]) -> Lit {
        let terms = pairs.map(|pair| !self.and(&pair));
        !self.and(&terms)
    }

    fn add_frame(&mut self, logic: &Logic, source: impl Fn(usize) -> Lit) {
        let start = self.gates.len();
        let mut nodes: Vec<Lit> = Vec::with_capacity(logic.nodes.len());
        for (index, node) in logic.nodes.iter().enumerate() {
            let mut pins = [Lit::ONE; 4];
            for (slot, pin) in pins.iter_mut().zip(node.pins()) {
                *slot = nodes[pin.node()].inverted_if(pin.is_inverted());
            }
            let pins = &pins[..node.pins().len()];
            nodes.push(match node.op {
                Op::Constant => Lit::ONE,
                Op::Input if self.window_kind == WindowKind::Single => source(index - 2),
                // The buffer keeps the effect of a fault on an input within its frame.
                Op::Input => self.and(&[source(index - 2)]),
                Op::And => self.and(pins),
                Op::Xor => self.push(GateFunction::Xor, pins),
                Op::Majority | Op::Mux => {
                    let [a, b, c] = [0, 1, 2].map(|pin| self.and(&[pins[pin]]));
                    match node.op {
                        Op::Mux => self.any_pair([[!a, b], [a, c], [b, c]]),
                        _ => self.any_pair([[a, b], [a, c], [b, c]]),
                    }
                }
                Op::Delay | Op::Hold => unreachable!("circuits with state have no window"),
            });
        }
        let gates = start..self.gates.len();
        self.frames.push(TimeFrame { nodes, gates });
    }

    fn add_steady(&mut self, logic: &Logic, sources: impl Fn(usize) -> [Lit; 2]) {
        for (index, node) in logic.nodes.iter().enumerate() {
            let ones = node.slots.map(|pin| match node.arity {
                0 => Lit::ONE,
                _ => self.steady(pin),
            });
            let zeros = node.slots.map(|pin| match node.arity {
                0 => Lit::ZERO,
                _ => self.steady(!pin),
            });
            let ([a1, b1, c1, _], [a0, b0, c0, _]) = (ones, zeros);
            let arity = node.pins().len();
            let rails = match node.op {
                Op::Constant => [Lit::ZERO, Lit::ONE],
                Op::Input => {
                    let [first, second] = sources(index - 2);
                    [self.and(&[!first, !second]), self.and(&[first, second])]
                }
                Op::And => {
                    let none_is_zero = self.and(&zeros.map(|zero| !zero)[..arity]);
                    [!none_is_zero, self.and(&ones[..arity])]
                }
                Op::Xor => [[[a0, b0], [a1, b1]], [[a0, b1], [a1, b0]]].map(|p| self.any_pair(p)),
                Op::Majority => {
                    [zeros, ones].map(|[a, b, c, _]| self.any_pair([[a, b], [a, c], [b, c]]))
                }
                Op::Mux => {
                    [[b0, c0], [b1, c1]].map(|[b, c]| self.any_pair([[a0, b], [a1, c], [b, c]]))
                }
                Op::Delay | Op::Hold => unreachable!("circuits with state have no window"),
            };
            self.steady.push(rails);
        }
    }
}
