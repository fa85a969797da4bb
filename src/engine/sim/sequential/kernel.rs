//! One sweep of a [`Tape`], on 64 lanes or 512, with Xs or without.

use altsim_circuit::word::simd::Simd;
use altsim_circuit::word::{Lanes, Rails, Signal};

use super::tape::{Clocking, GateKind, Patch, Tape, TapeGate};
use crate::logic::{Lit, Mesh, ReadPort};
use crate::sim::mesh::Reaches;

/// What a sweep reads and writes.
#[derive(Clone, Debug)]
pub(super) struct Terminals {
    pub(super) inputs: Vec<Signal>,
    pub(super) observed: Vec<Signal>,
    pub(super) state: Vec<Signal>,
    /// A cache, which is empty after the state was changed from outside.
    pub(super) state_has_x: Option<bool>,
    /// Set while the state lies in the slots instead: to whether those hold Xs.
    pub(super) in_slots: Option<bool>,
    /// Room for the address and data of a read port.
    pub(super) port: Vec<Signal>,
}

/// Given a read port's number and its address, fills in its data.
pub(super) type ReadMemory<'a> = dyn FnMut(usize, &[Signal], &mut [Signal]) + 'a;

/// Brings the state back from the slots.
#[inline(always)]
pub(super) fn fetch_state<W: Lanes>(tape: &Tape, terminals: &mut Terminals, words: &mut [W]) {
    let Some(has_x) = terminals.in_slots.take() else {
        return;
    };
    for (index, signal) in terminals.state.iter_mut().enumerate() {
        let slot = Lit::input(tape.input_count + index);
        match has_x {
            true => Slots::<W, true>(words).read_signal(slot, signal),
            false => Slots::<W, false>(words).read_signal(slot, signal),
        };
    }
    terminals.state_has_x = None;
}

/// Settles and clocks. `patches` are in order of level. If the state `stays` in the slots, that
/// spares two copies of it, and all work on the flip-flops that no lane enables.
#[inline(always)]
pub(super) fn step<W: Lanes>(
    tape: &Tape,
    patches: &[Patch],
    (terminals, stays): (&mut Terminals, bool),
    words: &mut Vec<W>,
    simd: Simd,
    read: &mut ReadMemory,
) {
    words.resize(2 * tape.slot_count, W::ZERO);
    let state_has_x = match terminals.in_slots.or(terminals.state_has_x) {
        Some(known) => known,
        None => has_x::<W>(&terminals.state),
    };
    // A sweep without Xs computes one rail instead of two.
    let may_be_binary = !(state_has_x || tape.makes_x || has_x::<W>(&terminals.inputs));
    if !(may_be_binary
        && sweep(
            tape,
            patches,
            (terminals, stays),
            Slots::<W, false>(words),
            simd,
            read,
        ))
    {
        if terminals.in_slots == Some(false) {
            fetch_state(tape, terminals, words);
        }
        sweep(
            tape,
            patches,
            (terminals, stays),
            Slots::<W, true>(words),
            simd,
            read,
        );
    }
}

#[inline(always)]
fn has_x<W: Lanes>(signals: &[Signal]) -> bool {
    let mut unknown = W::ZERO;
    for signal in signals {
        unknown = unknown | W::load(&signal.unknown);
    }
    unknown.any()
}

/// Without `X`, it gives up and returns false if a memory reads one.
#[inline(always)]
fn sweep<W: Lanes, const X: bool>(
    tape: &Tape,
    mut patches: &[Patch],
    (terminals, stays): (&mut Terminals, bool),
    mut slots: Slots<W, X>,
    simd: Simd,
    read: &mut ReadMemory,
) -> bool {
    slots.write(Lit::ONE, Rails::known(!W::ZERO));
    slots.write(Lit::X, Rails::X);
    for (index, signal) in terminals.inputs.iter().enumerate() {
        slots.write_signal(Lit::input(index), signal);
    }
    if terminals.in_slots.is_none() {
        for (index, signal) in terminals.state.iter().enumerate() {
            slots.write_signal(Lit::input(tape.input_count + index), signal);
        }
    }

    let (mut start, mut meshes, mut reads) = (0, &tape.meshes[..], &tape.reads[..]);
    for (&end, level) in (tape.level_ends.iter()).zip(0..tape.clocking.level + u32::from(!stays)) {
        for run in &tape.runs[start..end as usize] {
            slots.run(
                run.kind,
                &tape.gates[run.gates.start as usize..run.gates.end as usize],
            );
        }
        start = end as usize;
        // A level is evaluated without faults, and the faulty lanes are then corrected. That keeps
        // tests for faults out of the loops over gates.
        while let [patch, rest @ ..] = patches
            && patch.level == level
        {
            slots.patch(patch);
            patches = rest;
        }
        while let [(due, number, port), rest @ ..] = reads
            && *due == level
        {
            if !slots.read_port(port, &mut terminals.port, |address, data| {
                read(*number, address, data)
            }) {
                return false;
            }
            reads = rest;
        }
        // A tape with a mesh makes Xs, so the sweep without them needs no such loop.
        while X
            && let [(due, mesh), rest @ ..] = meshes
            && *due == level
        {
            solve(mesh, slots.0, simd);
            meshes = rest;
        }
    }

    for (signal, &lit) in terminals.observed.iter_mut().zip(&tape.observed) {
        slots.read_signal(lit, signal).store(&mut signal.unknown);
    }
    terminals.in_slots = stays.then_some(X);
    if stays {
        slots.clock(&tape.clocking, patches);
        return true;
    }
    let mut unknown = W::ZERO;
    for (signal, &lit) in terminals.state.iter_mut().zip(&tape.next) {
        unknown = unknown | slots.read_signal(lit, signal);
    }
    terminals.state_has_x = Some(unknown.any());
    true
}

#[inline(never)]
fn solve<W: Lanes>(mesh: &Mesh, words: &mut [W], simd: Simd) {
    let mut slots = Slots::<W, true>(words);
    simd.run(
        #[inline(always)]
        || {
            let reaches = Reaches::find(
                mesh,
                #[inline(always)]
                |lit| slots.read(lit),
            );
            reaches.show(
                mesh,
                #[inline(always)]
                |lit, rails| slots.write(lit, rails),
            );
        },
    );
}

#[inline(always)]
fn majority<W: Lanes>(a: W, b: W, c: W) -> W {
    a & b | c & (a | b)
}

#[inline(always)]
fn mux<W: Lanes>(select: Rails<W>, low: Rails<W>, high: Rails<W>) -> Rails<W> {
    Rails {
        one: select.zero & low.one | select.one & high.one | low.one & high.one,
        zero: select.zero & low.zero | select.one & high.zero | low.zero & high.zero,
    }
}

/// The values on a tape. With `X`, a slot is two words: the lanes that are surely 1, and surely 0.
/// An inversion then only swaps their indices. Without `X` it is the first alone, and the compiler
/// drops whatever computes the other.
struct Slots<'a, W, const X: bool>(&'a mut [W]);

impl<W: Lanes, const X: bool> Slots<'_, W, X> {
    #[inline(always)]
    fn read(&self, lit: Lit) -> Rails<W> {
        if X {
            Rails {
                one: self.0[lit.index()],
                zero: self.0[(!lit).index()],
            }
        } else {
            Rails::known(self.0[lit.node()] ^ W::splat(lit.is_inverted()))
        }
    }

    /// [`read`](Self::read), for a caller that knows whether `lit` is inverted.
    #[inline(always)]
    fn read_as(&self, lit: Lit, is_inverted: bool) -> Rails<W> {
        match (X, is_inverted) {
            (true, _) => self.read(lit),
            (false, true) => Rails::known(!self.0[lit.node()]),
            (false, false) => Rails::known(self.0[lit.node()]),
        }
    }

    /// `lit` is never inverted.
    #[inline(always)]
    fn write(&mut self, lit: Lit, rails: Rails<W>) {
        if X {
            self.0[lit.index() + 1] = rails.zero;
            self.0[lit.index()] = rails.one;
        } else {
            self.0[lit.node()] = rails.one;
        }
    }

    #[inline(always)]
    fn write_signal(&mut self, lit: Lit, signal: &Signal) {
        let value = W::load(&signal.value);
        let known = if X {
            !W::load(&signal.unknown)
        } else {
            !W::ZERO
        };
        let (one, zero) = (value & known, !value & known);
        self.write(lit, Rails { one, zero });
    }

    /// Returns the lanes that are X. Without `X` it leaves the signal's `unknown` alone.
    #[inline(always)]
    fn read_signal(&self, lit: Lit, signal: &mut Signal) -> W {
        let Rails { one, zero } = self.read(lit);
        one.store(&mut signal.value);
        if X {
            (!(one | zero)).store(&mut signal.unknown);
        }
        !(one | zero)
    }

    /// Returns whether the slots can hold what was read.
    #[inline(always)]
    fn read_port(
        &mut self,
        port: &ReadPort,
        room: &mut Vec<Signal>,
        read: impl FnOnce(&[Signal], &mut [Signal]),
    ) -> bool {
        room.clear();
        room.resize(port.address.len() + port.data.len(), Signal::default());
        let (address, data) = room.split_at_mut(port.address.len());
        for (signal, &lit) in address.iter_mut().zip(&port.address) {
            self.read_signal(lit, signal);
        }
        read(address, data);
        for (signal, slot) in data.iter().zip(port.data.clone()) {
            self.write_signal(Lit::new(slot), signal);
        }
        X || !has_x::<W>(data)
    }

    #[inline(always)]
    fn evaluate(&self, kind: GateKind, pins: &[Lit; 4]) -> Rails<W> {
        let (a, b, c) = (self.read(pins[0]), self.read(pins[1]), self.read(pins[2]));
        match kind {
            GateKind::And { .. } => a.and(b).and(c).and(self.read(pins[3])),
            GateKind::Xor => Rails {
                one: a.one & b.zero | a.zero & b.one,
                zero: a.one & b.one | a.zero & b.zero,
            },
            GateKind::Majority => Rails {
                one: majority(a.one, b.one, c.one),
                zero: majority(a.zero, b.zero, c.zero),
            },
            GateKind::Mux => mux(a, b, c),
        }
    }

    /// Evaluates a faulty gate, and writes its value into its own lane.
    #[inline(always)]
    fn patch(&mut self, patch: &Patch) {
        self.write_lane(
            patch.gate.output,
            patch.lane,
            self.evaluate(patch.kind, &patch.gate.pins),
        );
    }

    #[inline(always)]
    fn write_lane(&mut self, output: Lit, lane: u16, new: Rails<W>) {
        let lane = W::only(lane.into());
        let old = self.read_as(output, false);
        let one = lane & new.one | !lane & old.one;
        let zero = lane & new.zero | !lane & old.zero;
        self.write(output, Rails { one, zero });
    }

    /// Gives the states their next values in place. `patches` are those of their multiplexers.
    #[inline(always)]
    fn clock(&mut self, clocking: &Clocking, patches: &[Patch]) {
        // Whatever may read a state does so before any changes.
        let (mut early, mut enables) = (
            Vec::with_capacity(patches.len() + clocking.shifted.len()),
            Vec::new(),
        );
        for patch in patches {
            early.push(self.evaluate(patch.kind, &patch.gate.pins));
        }
        for &[_, source] in &clocking.shifted {
            early.push(self.read(source));
        }
        for (group, &lit) in clocking.enables.iter().enumerate() {
            if (!self.read(lit).zero).any() {
                enables.push((group, self.read(lit)));
            }
        }
        for (group, enable) in enables {
            for &[state, data] in &clocking.enabled[group] {
                self.write(
                    state,
                    mux(enable, self.read_as(state, false), self.read(data)),
                );
            }
        }
        for &[state, source] in &clocking.plain {
            self.write(state, self.read(source));
        }
        for (&[state, _], &value) in clocking.shifted.iter().zip(&early[patches.len()..]) {
            self.write(state, value);
        }
        for (patch, &Rails { one, zero }) in patches.iter().zip(&early) {
            let (one, zero) = if patch.state.is_inverted() {
                (zero, one)
            } else {
                (one, zero)
            };
            self.write_lane(
                Lit::new(patch.state.node()),
                patch.lane,
                Rails { one, zero },
            );
        }
    }

    /// Evaluates gates of one kind, in a loop that is compiled for that kind and has no branch.
    #[inline(always)]
    fn run(&mut self, kind: GateKind, gates: &[TapeGate]) {
        match kind {
            GateKind::And { pins, inverted } => match (pins, if X { 0 } else { inverted }) {
                (2, 0) => self.ands::<2, 0>(gates),
                (2, 1) => self.ands::<2, 1>(gates),
                (2, _) => self.ands::<2, 2>(gates),
                (3, 0) => self.ands::<3, 0>(gates),
                (3, 1) => self.ands::<3, 1>(gates),
                (3, 2) => self.ands::<3, 2>(gates),
                (3, _) => self.ands::<3, 3>(gates),
                (4, 0) => self.ands::<4, 0>(gates),
                (4, 1) => self.ands::<4, 1>(gates),
                (4, 2) => self.ands::<4, 2>(gates),
                (4, 3) => self.ands::<4, 3>(gates),
                (4, _) => self.ands::<4, 4>(gates),
                (_, 0) => self.ands::<1, 0>(gates),
                _ => self.ands::<1, 1>(gates),
            },
            GateKind::Xor => self.others(GateKind::Xor, gates),
            GateKind::Majority => self.others(GateKind::Majority, gates),
            GateKind::Mux => self.others(GateKind::Mux, gates),
        }
    }

    #[inline(always)]
    fn ands<const PINS: usize, const INVERTED: usize>(&mut self, gates: &[TapeGate]) {
        for gate in gates {
            let mut all = self.read_as(gate.pins[0], INVERTED == PINS);
            for pin in 1..PINS {
                all = all.and(self.read_as(gate.pins[pin], pin + INVERTED >= PINS));
            }
            self.write(gate.output, all);
        }
    }

    #[inline(always)]
    fn others(&mut self, kind: GateKind, gates: &[TapeGate]) {
        for gate in gates {
            self.write(gate.output, self.evaluate(kind, &gate.pins));
        }
    }
}
