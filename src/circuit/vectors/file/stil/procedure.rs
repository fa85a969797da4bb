//! Runs a procedure or macro of STIL with the values that its call passes.

use std::collections::VecDeque;
use std::sync::Arc;

use foldhash::HashMap;

/// A `V`, or a condition.
pub(super) struct Statement {
    pub(super) is_vector: bool,
    /// Columns with `0`, `1` or `X`. A `#` takes the column's next argument, and a `%` copies it.
    pub(super) values: Vec<(usize, u8)>,
}

pub(super) struct Call {
    body: Arc<[Statement]>,
    done: usize,
    /// By column, those that are left, and whether the first has been copied.
    arguments: HashMap<usize, (VecDeque<u8>, bool)>,
    /// What the signals return to after a procedure. A macro's changes stay.
    saved: Option<Vec<u8>>,
}

impl Call {
    pub(super) fn new(
        body: Arc<[Statement]>,
        passed: Vec<(usize, u8)>,
        signals: &mut Vec<u8>,
        is_macro: bool,
    ) -> Self {
        let mut arguments: HashMap<_, (VecDeque<u8>, bool)> = HashMap::default();
        for (column, value) in passed {
            arguments.entry(column).or_default().0.push_back(value);
        }
        let unknown = vec![b'X'; signals.len()];
        let saved = (!is_macro).then(|| std::mem::replace(signals, unknown));
        Self {
            body,
            done: 0,
            arguments,
            saved,
        }
    }

    /// Runs up to the next vector, if there is one. Given which columns are inputs, a `V` that
    /// only measures completes the one before it, if that measures nothing.
    pub(super) fn next_vector(&mut self, signals: &mut [u8], is_input: Option<&[bool]>) -> bool {
        let body = self.body.clone();
        while let Some(statement) = body.get(self.done) {
            self.done += 1;
            for &(column, value) in &statement.values {
                let (left, is_copied) = self.arguments.entry(column).or_default();
                // Without an argument, a signal stays as it is.
                signals[column] = match value {
                    b'#' => left.pop_front().inspect(|_| *is_copied = false),
                    b'%' => left.front().copied().inspect(|_| *is_copied = true),
                    _ => Some(value),
                }
                .unwrap_or(signals[column]);
            }
            let is_half = is_input.is_some_and(|is_input| {
                let measures = |next: &Statement| {
                    next.is_vector && next.values.iter().all(|&(column, _)| !is_input[column])
                };
                statement.is_vector
                    && body.get(self.done).is_some_and(measures)
                    && (signals.iter().zip(is_input))
                        .all(|(&value, &is_input)| is_input || value == b'X')
            });
            if statement.is_vector && !is_half {
                return true;
            }
        }
        false
    }

    /// Returns whether every argument was used.
    pub(super) fn finish(self, signals: &mut Vec<u8>) -> bool {
        if let Some(saved) = self.saved {
            *signals = saved;
        }
        (self.arguments.values()).all(|(left, is_copied)| left.len() <= usize::from(*is_copied))
    }
}
