//! The ports of memories, for a batch whose lanes are machines, and for a span whose lanes are
//! cycles.

use std::ops::Range;

use altsim_circuit::word::{LANES, Signal, Word, transpose};
use foldhash::{HashMap, HashSet};

use super::contents::{Bits, Contents, Images, Location, MemoryChange, Stored, View, Write};
use super::network::Network;
use super::span::Span;
use crate::logic::{ReadPort, WritePort};

/// With no more lanes than this, taking their bits one by one beats a transposition.
const FEW_LANES: u32 = 4;

/// One lane of up to 64 signals. The bits above them are 0.
#[inline(always)]
pub(super) fn bits_of(signals: impl Iterator<Item = Signal>, lane: usize) -> Bits {
    let (mut ones, mut unknown) = (0, 0);
    for (signal, bit) in signals.zip(0..) {
        ones |= u64::from(signal.value.get(lane)) << bit;
        unknown |= u64::from(signal.unknown.get(lane)) << bit;
    }
    Bits {
        ones: ones & !unknown,
        known: !unknown,
    }
}

#[inline(always)]
pub(super) fn set_lane(signals: &mut [Signal], lane: usize, bits: Bits) {
    for (signal, bit) in signals.iter_mut().zip(0..) {
        signal.value.set(lane, bits.ones >> bit & 1 == 1);
        signal.unknown.set(lane, bits.known >> bit & 1 == 0);
    }
}

/// Up to 64 signals by lane: the bits that are 1, and those that are X.
struct ByLane([[Word; 64]; 2]);

impl ByLane {
    const EMPTY: Self = Self([[Word::ZERO; 64]; 2]);

    /// Lanes other than the `wanted` ones may be left out.
    #[inline(always)]
    fn load(&mut self, signals: &[Signal], wanted: Word) {
        if wanted.count() <= FEW_LANES {
            for lane in wanted.lanes() {
                self.set(lane, bits_of(signals.iter().copied(), lane));
            }
            return;
        }
        let ([ones, unknown], mut any_unknown) = (&mut self.0, Word::ZERO);
        for row in 0..64 {
            let signal = signals.get(row).copied().unwrap_or_default();
            (ones[row], unknown[row]) = (signal.ones(), signal.unknown & wanted);
            any_unknown |= unknown[row];
        }
        transpose(ones);
        if any_unknown.any() {
            transpose(unknown);
        }
    }

    /// Puts its `wanted` lanes into `signals`. It holds nothing of meaning afterwards.
    #[inline(always)]
    fn store(&mut self, signals: &mut [Signal], wanted: Word) {
        if wanted.count() <= FEW_LANES {
            return (wanted.lanes()).for_each(|lane| set_lane(signals, lane, self.get(lane)));
        }
        let [ones, unknown] = &mut self.0;
        transpose(ones);
        transpose(unknown);
        for (row, signal) in signals.iter_mut().enumerate() {
            signal.value = wanted.select(ones[row], signal.value);
            signal.unknown = wanted.select(unknown[row], signal.unknown);
        }
    }

    #[inline(always)]
    fn get(&self, lane: usize) -> Bits {
        Bits {
            ones: self.0[0][lane % 64].0[lane / 64],
            known: !self.0[1][lane % 64].0[lane / 64],
        }
    }

    #[inline(always)]
    fn set(&mut self, lane: usize, bits: Bits) {
        self.0[0][lane % 64].0[lane / 64] = bits.ones;
        self.0[1][lane % 64].0[lane / 64] = !bits.known;
    }
}

/// The probes of one limb of a write port: its address, data and enables.
pub(super) fn limbs(port: &WritePort) -> impl Iterator<Item = (usize, [Range<usize>; 3])> {
    (0..port.data.len().div_ceil(64)).map(|limb| {
        let part =
            |all: &Range<usize>| all.start + 64 * limb..all.end.min(all.start + 64 * (limb + 1));
        (
            limb,
            [port.address.clone(), part(&port.data), part(&port.enables)],
        )
    })
}

/// What the good machine does to its memories in one span.
#[derive(Default)]
pub(super) struct Traffic {
    /// In order, each with what it changed.
    writes: Vec<(Write, MemoryChange)>,
    /// What each written place came to hold, with the step after which it did.
    history: HashMap<Location, Vec<(usize, Stored)>>,
    /// The places that it reads or writes.
    touched: HashSet<Location>,
    has_smears: bool,
    /// The time of the last write before the span.
    start_time: u64,
}

impl Traffic {
    /// `start` is what the memories hold after the `done` steps before the span.
    pub(super) fn new(network: &Network, span: &Span, start: &Contents, done: u64) -> Self {
        let (logic, images) = (&network.logic, &network.images);
        let mut this = Self {
            start_time: done * logic.writes.len() as u64,
            ..Self::default()
        };
        let mut recent = Contents::default();
        for step in (0..span.cycles).filter(|_| network.has_memories()) {
            for port in &logic.reads {
                let address = bits_of(port.address.iter().map(|&lit| span.waveform(lit)), step);
                let limbs = 0..port.data.len().div_ceil(64);
                (this.touched)
                    .extend(limbs.filter_map(|limb| images.locate(port.memory, limb, address)));
            }
            for (port, time) in logic.writes.iter().zip(this.time(network, step) + 1..) {
                for (limb, probes) in limbs(port) {
                    let lines = |range: Range<usize>| {
                        logic.probes[range].iter().map(|&lit| span.waveform(lit))
                    };
                    let pins = probes.map(|range| bits_of(lines(range), step));
                    let Some(write) = Write::new((port.memory, limb), pins, time) else {
                        continue;
                    };
                    let layers = &[&recent, start];
                    let change = View { images, layers }.change(&write);
                    if let MemoryChange::Word(at, stored) = change {
                        this.touched.insert(at);
                        this.history.entry(at).or_default().push((step, stored));
                    }
                    this.has_smears |= write.is_smear();
                    recent.apply(change.clone());
                    this.writes.push((write, change));
                }
            }
        }
        this
    }

    /// The time of the last write before a step.
    pub(super) fn time(&self, network: &Network, step: usize) -> u64 {
        self.start_time + (step * network.logic.writes.len()) as u64
    }

    pub(super) fn apply_to(self, contents: &mut Contents) {
        (self.writes.into_iter()).for_each(|(_, change)| contents.apply(change));
    }

    /// Whether a machine with `own` contents reads and writes as the good one does, while its pins
    /// are the good one's.
    pub(super) fn passes_by(&self, own: &Contents) -> bool {
        own.smears.is_none() && !own.words.keys().any(|at| self.touched.contains(at))
    }

    /// What such a machine reads `at` some place in a step. None if that is not simple to say.
    pub(super) fn read(
        &self,
        start: View,
        own: &Contents,
        at: Location,
        step: usize,
    ) -> Option<Bits> {
        let mut written = self.history.get(&at).into_iter().flatten();
        let latest = written
            .rfind(|&&(then, _)| then < step)
            .map(|(_, stored)| stored);
        let stored = own.words.get(&at).or(latest).copied();
        (!self.has_smears).then(|| start.smeared(at, stored.unwrap_or_else(|| start.stored(at))))
    }
}

/// The memories of the machines in a batch.
pub(super) struct LaneMemories<'a> {
    network: &'a Network,
    pub(super) own: Vec<Contents>,
    /// The lanes that still read and write.
    pub(super) live: Word,
    /// At least the lanes whose own layer is not empty.
    owners: Word,
    /// The good machine's layers: from before the span, and since. Both are empty if the lanes
    /// follow no good machine.
    start: Option<&'a Contents>,
    recent: Contents,
    /// The good machine's writes that are yet to come.
    coming: &'a [(Write, MemoryChange)],
    scratch: Box<[ByLane; 3]>,
}

impl<'a> LaneMemories<'a> {
    /// `own` has a layer for each lane.
    pub(super) fn new(
        network: &'a Network,
        own: Vec<Contents>,
        good: Option<(&'a Contents, &'a Traffic)>,
    ) -> Self {
        assert!(own.len() <= LANES, "a batch fits in a word");
        let mut owners = Word::ZERO;
        (own.iter().enumerate()).for_each(|(lane, own)| owners.set(lane, !own.is_empty()));
        Self {
            network,
            live: Word::first_lanes(own.len()),
            own,
            owners,
            start: good.map(|(start, _)| start),
            recent: Contents::default(),
            coming: good.map_or(&[], |(_, traffic)| &traffic.writes),
            scratch: Box::new([ByLane::EMPTY; 3]),
        }
    }

    /// Lets the good machine alone do its writes up to this time.
    pub(super) fn skip_to(&mut self, time: u64) {
        while let [(write, change), later @ ..] = self.coming
            && write.time <= time
        {
            self.recent.apply(change.clone());
            self.coming = later;
        }
    }

    /// Calls `use_view` with a lane's layers, or else the good machine's.
    #[inline(always)]
    fn view<T>(&self, lane: Option<usize>, use_view: impl FnOnce(View) -> T) -> T {
        let images: &Images = &self.network.images;
        let own = lane.map_or(&self.recent, |lane| &self.own[lane]);
        let all = [own, &self.recent, self.start.unwrap_or(&self.recent)];
        let layers = &all[usize::from(lane.is_none())..];
        use_view(View { images, layers })
    }

    /// Changes a lane's layer, given the good machine's.
    fn edit(&mut self, lane: usize, edit: impl FnOnce(&mut Contents, View)) {
        let (images, layers) = (
            &self.network.images,
            &[&self.recent, self.start.unwrap_or(&self.recent)],
        );
        edit(&mut self.own[lane], View { images, layers });
        self.owners.set(lane, !self.own[lane].is_empty());
    }

    pub(super) fn replace(&mut self, lane: usize, contents: Contents) {
        self.edit(lane, |own, _| *own = contents);
    }

    pub(super) fn flip(&mut self, lane: usize, bit: (usize, usize, usize), time: u64) {
        let change = self.view(Some(lane), |view| view.flip(bit, time));
        self.edit(lane, |own, _| own.apply(change));
    }

    /// Fills `data` from `address`. It already holds what the good machine reads, and `strays` are
    /// the lanes that may read elsewhere.
    #[inline(always)]
    pub(super) fn read(
        &mut self,
        port: &ReadPort,
        address: &[Signal],
        data: &mut [Signal],
        strays: Word,
    ) {
        let strays = strays & self.live;
        let (images, lanes) = (&self.network.images, strays | self.owners & self.live);
        if !lanes.any() {
            return;
        }
        self.scratch[0].load(address, lanes);
        for (limb, data) in data.chunks_mut(64).enumerate() {
            let mut differing = strays;
            for lane in lanes.lanes() {
                let at = images.locate(port.memory, limb, self.scratch[0].get(lane));
                let own = &self.own[lane];
                if strays.get(lane)
                    || own.smears.is_some()
                    || at.is_some_and(|at| own.words.contains_key(&at))
                {
                    let bits = at.map(|at| self.view(Some(lane), |view| view.read(at)));
                    self.scratch[1].set(lane, bits.unwrap_or_default());
                    differing.set(lane, true);
                }
            }
            self.scratch[1].store(data, differing);
        }
    }

    /// Lets one port write, in the lanes and in the good machine. `probes` are the network's.
    #[inline(always)]
    pub(super) fn write(&mut self, port: &WritePort, probes: &[Signal], time: u64) {
        for (limb, ranges) in limbs(port) {
            let good = (self.coming.first()).filter(|(write, _)| write.is_by(time, limb));
            let mut lanes = Word::splat(good.is_some());
            probes[ranges[2].clone()]
                .iter()
                .for_each(|enable| lanes |= !enable.zeros());
            lanes &= self.live;
            if !lanes.any() {
                continue;
            }
            for (scratch, range) in self.scratch.iter_mut().zip(ranges) {
                scratch.load(&probes[range], lanes);
            }
            let mut changed = Vec::new();
            for lane in lanes.lanes() {
                let pins = self.scratch.each_ref().map(|each| each.get(lane));
                let write = Write::new((port.memory, limb), pins, time);
                let own = &self.own[lane];
                let shows_through = |(good, change): &(Write, MemoryChange)| {
                    let owns =
                        matches!(change, MemoryChange::Word(at, _) if own.words.contains_key(at));
                    write == Some(*good) && own.smears.is_none() && !owns
                };
                if good.is_some_and(shows_through) {
                    continue;
                }
                let change = write.map(|write| self.view(Some(lane), |view| view.change(&write)));
                self.edit(lane, |own, below| {
                    good.iter()
                        .for_each(|(_, change)| own.shield(below, change));
                    own.apply(change.unwrap_or(MemoryChange::Nothing));
                });
                changed.push((lane, write));
            }
            if let Some((_, change)) = good {
                self.recent.apply(change.clone());
                self.coming = &self.coming[1..];
            }
            let images = &self.network.images;
            for (lane, write) in changed {
                for write in write.iter().chain(good.map(|(write, _)| write)) {
                    self.edit(lane, |own, below| own.tidy(below, images.target(write)));
                }
            }
        }
    }

    /// Whether two lanes hold different words.
    pub(super) fn differ(&self, lanes: [usize; 2]) -> bool {
        let [a, b] = lanes.map(|lane| &self.own[lane]);
        let read = |lane, at: &Location| self.view(Some(lane), |view| view.read(*at));
        let mut places = a.words.keys().chain(b.words.keys());
        a.smears != b.smears || places.any(|at| read(lanes[0], at) != read(lanes[1], at))
    }
}
