//! Reads vectors ahead of the engine, on a thread of its own if there is more than one.

use altsim_circuit::error::Result;
use altsim_circuit::vectors::{Block, Source};
use crossbeam::channel::{self, Receiver};

/// How far the reader may run ahead, in blocks: plain ones, and those with timelines, which can be
/// far larger.
const READ_AHEAD: [usize; 2] = [32, 2];

enum Supply<'a> {
    Inline(Box<dyn Source + 'a>),
    Threaded(Receiver<Result<Block>>),
}

pub(super) struct Feed<'a> {
    supply: Supply<'a>,
    /// How the stream ended. An error waits until the blocks before it are graded, so that which
    /// complaint the user gets does not depend on how far the engine reads ahead.
    end: Option<Result<()>>,
}

impl<'a> Feed<'a> {
    fn new(supply: Supply<'a>) -> Self {
        Self { supply, end: None }
    }

    pub(super) fn next_block(&mut self) -> Option<Block> {
        let next = match &mut self.supply {
            _ if self.end.is_some() => return None,
            Supply::Inline(source) => source.next_block(),
            Supply::Threaded(receiver) => receiver.recv().ok().transpose(),
        };
        match next {
            Ok(Some(block)) => return Some(block),
            end => self.end = Some(end.map(drop)),
        }
        None
    }

    /// The next `count` blocks, or as many as are left.
    pub(super) fn take(&mut self, count: usize) -> Vec<Block> {
        (0..count).map_while(|_| self.next_block()).collect()
    }

    /// Whether the stream has ended. Fails if it ended in an error.
    pub(super) fn has_ended(&mut self) -> Result<bool> {
        match &mut self.end {
            Some(end) => std::mem::replace(end, Ok(())).map(|()| true),
            None => Ok(false),
        }
    }
}

pub(super) fn with_blocks<T>(
    mut source: Box<dyn Source + '_>,
    consume: impl FnOnce(&mut Feed) -> T,
) -> T {
    if rayon::current_num_threads() == 1 || source.is_quick() {
        return consume(&mut Feed::new(Supply::Inline(source)));
    }
    let (sender, receiver) = channel::bounded(READ_AHEAD[usize::from(source.is_timed())]);
    std::thread::scope(|scope| {
        scope.spawn(move || {
            while let Some(next) = source.next_block().transpose() {
                let has_failed = next.is_err();
                if sender.send(next).is_err() || has_failed {
                    break;
                }
            }
        });
        // The receiver goes with the feed, which stops the reader before the scope waits for it.
        let mut feed = Feed::new(Supply::Threaded(receiver));
        consume(&mut feed)
    })
}
