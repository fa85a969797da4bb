//! Level labels (Reynolds 1976, section 6.2): the inversion parities of the paths to the outputs.

/// How many outputs are labelled at once.
pub const MOST_OUTPUTS: usize = u64::BITS as usize;

/// The outputs that a line reaches, one bit each: by an even path, and by an odd one.
#[derive(Clone, Copy, Default)]
pub struct Parities([u64; 2]);

/// A gate's input pin.
pub struct PinEdge {
    /// The line that the gate drives.
    pub gate: usize,
    /// The line that the pin reads.
    pub source: usize,
    pub inverts: bool,
}

impl Parities {
    /// By line. The `pins` of a gate come after all that read it.
    pub fn of_lines(
        line_count: usize,
        outputs: impl Iterator<Item = usize>,
        pins: impl Iterator<Item = PinEdge>,
    ) -> Vec<Self> {
        let mut lines = vec![Self::default(); line_count];
        for (output, line) in outputs.enumerate() {
            assert!(output < MOST_OUTPUTS, "an output takes one bit");
            lines[line].0[0] |= 1 << output;
        }
        pins.for_each(|pin| {
            for parity in 0..2 {
                lines[pin.source].0[parity ^ usize::from(pin.inverts)] |= lines[pin.gate].0[parity];
            }
        });
        lines
    }

    /// Whether it reaches some output by a path of this parity.
    pub fn has(self, parity: usize) -> bool {
        self.0[parity] != 0
    }

    /// The first output for which it needs both labels.
    pub fn conflict(self) -> Option<usize> {
        let both = self.0[0] & self.0[1];
        (both != 0).then_some(both.trailing_zeros() as usize)
    }
}
