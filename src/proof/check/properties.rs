//! From what is known of each fault to what may be said of the circuit.

use altsim_circuit::answer::Answer;

/// What a proof says of a circuit. One that fails without faults has none of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Properties {
    pub fault_secure: Answer,
    pub self_testing: Answer,
    pub self_checking: Answer,
}

impl Properties {
    /// `sound` is whether the circuit works without faults. `faults` says of each fault, or family
    /// of faults, whether it is secure and whether it is flagged. `is_doubted` is whether the Xs of
    /// some fault could hide an escape, as far as is known.
    pub(super) fn new(
        sound: Answer,
        faults: impl Iterator<Item = [Answer; 2]> + Clone,
        is_doubted: bool,
    ) -> Self {
        // Anything is true of all the faults in an empty list, so that is no proof.
        let examined = sound.and(Answer::proved(faults.clone().next().is_some()));
        let all = |at: usize| examined.and(Answer::all(faults.clone().map(|fault| fault[at])));
        let [fault_secure, self_testing] = [0, 1].map(all);
        Self {
            fault_secure,
            self_testing,
            self_checking: Answer::all([fault_secure, self_testing, Answer::proved(!is_doubted)]),
        }
    }
}
