//! What memories hold, as *layers* of changes over their images.
//!
//! The good machine's layer holds the words that it has written, and a faulty machine's only those
//! in which it differs from that. A write to an unknown address, a *smear*, may touch every word,
//! so it is kept as it came and applied to a word when that is read.

use altsim_circuit::netlist::memory::Memory;
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

/// Up to 64 bits. Those that are X are 0 in both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Bits {
    pub(super) ones: u64,
    pub(super) known: u64,
}

impl Bits {
    pub(super) const ZERO: Self = Self { ones: 0, known: !0 };

    #[inline(always)]
    pub(super) fn get(self, bit: usize) -> Value {
        match self.known >> bit & 1 {
            0 => Value::X,
            _ => (self.ones >> bit & 1 == 1).into(),
        }
    }
}

/// One limb of 64 bits of one word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Location {
    pub(super) memory: u32,
    pub(super) word: u32,
    pub(super) limb: u32,
}

/// A limb as it was written, without the smears since then.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Stored {
    bits: Bits,
    time: u64,
}

/// What one port does to one limb. Its address is known above the port's pins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Write {
    memory: u32,
    limb: u32,
    address: Bits,
    /// The bits that it may make 0, and 1.
    may: [u64; 2],
    /// The bits that surely lose their old value.
    sure: u64,
    /// It orders the writes, and is above 0.
    pub(super) time: u64,
}

impl Write {
    /// None if it can change nothing. `enables` are known to be 0 beyond the memory's width.
    pub(super) fn new(
        (memory, limb): (usize, usize),
        [address, data, enables]: [Bits; 3],
        time: u64,
    ) -> Option<Self> {
        let may_write = enables.ones | !enables.known;
        (may_write != 0).then_some(Self {
            memory: memory as u32,
            limb: limb as u32,
            address,
            may: [!data.ones, data.ones | !data.known].map(|bits| bits & may_write),
            sure: if address.known == !0 { enables.ones } else { 0 },
            time,
        })
    }

    /// Whether it is that of one port in one step, to this limb.
    pub(super) fn is_by(&self, time: u64, limb: usize) -> bool {
        (self.time, self.limb as usize) == (time, limb)
    }

    pub(super) fn is_smear(&self) -> bool {
        self.address.known != !0
    }

    fn applied_to(&self, old: Bits) -> Bits {
        let low = !old.ones & !self.sure | self.may[0];
        let high = (old.ones | !old.known) & !self.sure | self.may[1];
        Bits {
            ones: high & !low,
            known: high ^ low,
        }
    }

    /// Whether it may touch every word that `address` may be.
    fn covers(&self, (memory, limb): (u32, u32), address: Bits) -> bool {
        let differing = (self.address.ones ^ address.ones) | !address.known;
        (self.memory, self.limb) == (memory, limb) && differing & self.address.known == 0
    }
}

/// One layer.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Contents {
    pub(super) words: HashMap<Location, Stored>,
    /// They replace those of the layers below.
    pub(super) smears: Option<Vec<Write>>,
}

impl Contents {
    pub(super) fn is_empty(&self) -> bool {
        self.words.is_empty() && self.smears.is_none()
    }
}

/// A netlist's memories at power-up.
#[derive(Clone, Debug)]
pub(super) struct Images {
    pub(super) memories: Vec<Memory>,
    pub(super) rules: Rules,
}

impl Images {
    /// None for an address that is unknown, or outside the memory.
    #[inline]
    pub(super) fn locate(&self, memory: usize, limb: usize, address: Bits) -> Option<Location> {
        let word = self.memories[memory].word_at(address.ones);
        word.filter(|_| address.known == !0).map(|word| Location {
            memory: memory as u32,
            word: word as u32,
            limb: limb as u32,
        })
    }

    pub(super) fn target(&self, write: &Write) -> Option<Location> {
        self.locate(write.memory as usize, write.limb as usize, write.address)
    }
}

/// Layers, the topmost first.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub(super) images: &'a Images,
    pub(super) layers: &'a [&'a Contents],
}

impl View<'_> {
    #[inline]
    pub(super) fn stored(self, at: Location) -> Stored {
        let written = self.layers.iter().find_map(|layer| layer.words.get(&at));
        written.copied().unwrap_or_else(|| {
            let (memory, word, limb) = (at.memory as usize, at.word as usize, at.limb as usize);
            let image = &self.images.memories[memory].image;
            let (ones, known) = self.images.rules.initial_limb(image, memory, word, limb);
            Stored {
                bits: Bits { ones, known },
                time: 0,
            }
        })
    }

    pub(super) fn smears(&self) -> &[Write] {
        let smears = self.layers.iter().find_map(|layer| layer.smears.as_deref());
        smears.unwrap_or_default()
    }

    /// `stored`, which lies `at` that place, after the smears since then.
    #[inline]
    pub(super) fn smeared(self, at: Location, stored: Stored) -> Bits {
        let address = Bits {
            ones: self.images.memories[at.memory as usize].first_address + u64::from(at.word),
            known: !0,
        };
        let touches = |smear: &&Write| {
            smear.time > stored.time && smear.covers((at.memory, at.limb), address)
        };
        (self.smears().iter().filter(touches))
            .fold(stored.bits, |bits, smear| smear.applied_to(bits))
    }

    #[inline]
    pub(super) fn read(self, at: Location) -> Bits {
        self.smeared(at, self.stored(at))
    }

    /// What must be put into the top layer for `write` to happen.
    pub(super) fn change(self, write: &Write) -> MemoryChange {
        if write.is_smear() {
            let mut smears = self.smears().to_vec();
            // An older smear keeps only what the new one does not do, which bounds their number.
            smears.retain_mut(|old| {
                if write.covers((old.memory, old.limb), old.address) {
                    old.may = [0, 1].map(|level| old.may[level] & !write.may[level]);
                }
                old.may != [0; 2]
            });
            smears.push(*write);
            return MemoryChange::Smears(smears);
        }
        self.images
            .target(write)
            .map_or(MemoryChange::Nothing, |at| {
                let (bits, time) = (write.applied_to(self.read(at)), write.time);
                MemoryChange::Word(at, Stored { bits, time })
            })
    }

    /// The change that inverts one bit, after all writes up to `time`.
    pub(super) fn flip(
        self,
        (memory, word, bit): (usize, usize, usize),
        time: u64,
    ) -> MemoryChange {
        let at = Location {
            memory: memory as u32,
            word: word as u32,
            limb: (bit / 64) as u32,
        };
        let mut bits = self.read(at);
        bits.ones ^= bits.known & 1 << (bit % 64);
        MemoryChange::Word(at, Stored { bits, time })
    }
}

#[derive(Clone, Debug)]
pub(super) enum MemoryChange {
    Nothing,
    Word(Location, Stored),
    Smears(Vec<Write>),
}

impl Contents {
    pub(super) fn apply(&mut self, change: MemoryChange) {
        match change {
            MemoryChange::Nothing => {}
            MemoryChange::Word(at, stored) => _ = self.words.insert(at, stored),
            MemoryChange::Smears(smears) => self.smears = Some(smears),
        }
    }

    /// Call this before the layers `below` take `change`, so that it does not show through.
    pub(super) fn shield(&mut self, below: View, change: &MemoryChange) {
        match change {
            MemoryChange::Nothing => {}
            MemoryChange::Word(at, _) => {
                _ = self.words.entry(*at).or_insert_with(|| below.stored(*at))
            }
            MemoryChange::Smears(_) => {
                _ = self.smears.get_or_insert_with(|| below.smears().to_vec())
            }
        }
    }

    /// Forgets its smears, and its word `at` that place, if the layers `below` say the same.
    pub(super) fn tidy(&mut self, below: View, at: Option<Location>) {
        self.smears.take_if(|own| own == below.smears());
        let Some((at, &own)) = at.and_then(|at| Some((at, self.words.get(&at)?))) else {
            return;
        };
        let smears = [&*self];
        let view = match self.smears {
            Some(_) => View {
                layers: &smears,
                ..below
            },
            None => below,
        };
        if view.smeared(at, own) == view.smeared(at, below.stored(at)) {
            self.words.remove(&at);
        }
    }
}
