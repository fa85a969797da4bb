//! Hands blocks to whichever worker is free, and takes their responses back in order.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Mutex;

use altsim_circuit::error::Result;
use altsim_circuit::vectors::Block;
use crossbeam::channel;

use super::engine::Accept;
use super::feed::Feed;
use super::response::{Failure, Response};

/// How many blocks may be under way or wait for an earlier one, for each worker.
const BLOCKS_PER_WORKER: usize = 6;

/// The first worker runs on this thread, and shows the responses to `accept` between its blocks.
/// The others only help, so it does not matter if the pool is too busy to start them.
pub(super) fn run<W: Send>(
    workers: &mut [W],
    feed: &mut Feed,
    work: impl Fn(&mut W, &Block) -> Response + Sync,
    accept: &mut Accept,
) -> Result<Option<Failure>> {
    let supply = Mutex::new((feed, 0));
    let lock = || supply.lock().expect("no source panics");
    let take = || {
        let (feed, taken) = &mut *lock();
        let block = feed.next_block()?;
        *taken += 1;
        Some((*taken - 1, block))
    };
    // A bounded channel as a semaphore: a worker sends before it takes a block, and one message is
    // received for each block that is accepted.
    let (claim_room, claimed_rooms) = channel::bounded(BLOCKS_PER_WORKER * workers.len());
    let (hand_in, handed_in) = channel::unbounded();
    let (own, others) = workers.split_first_mut().expect("there is a worker");
    rayon::in_place_scope(|scope| {
        for worker in others {
            scope.spawn(|_| {
                while claim_room.send(()).is_ok()
                    && let Some((number, block)) = take()
                {
                    // Unreported, a panic would leave the others waiting for this block.
                    let response = catch_unwind(AssertUnwindSafe(|| work(worker, &block)));
                    let _ = hand_in.send((number, block, response));
                }
            });
        }
        // Moved here so that it is dropped however this thread leaves, which stops the other
        // workers.
        let claimed_rooms = claimed_rooms;
        let (mut waiting, mut accepted) = (BTreeMap::new(), 0);
        loop {
            let has_room = claim_room.try_send(()).is_ok();
            let finished = match has_room.then(take).flatten() {
                Some((number, block)) => {
                    let response = work(own, &block);
                    (number, block, Ok(response))
                }
                None if lock().1 == accepted => return Ok(None),
                None => handed_in.recv().expect("this thread holds a sender"),
            };
            for (number, block, response) in [finished].into_iter().chain(handed_in.try_iter()) {
                let response = response.unwrap_or_else(|panic| resume_unwind(panic));
                waiting.insert(number, (block, response));
            }
            while let Some((block, response)) = waiting.remove(&accepted) {
                if let Some(failure) = accept(&block, &response)? {
                    return Ok(Some(failure));
                }
                accepted += 1;
                let _ = claimed_rooms.try_recv();
            }
        }
    })
}

#[cfg(test)]
mod tests {
    use std::ops::Range;
    use std::time::Duration;

    use super::*;
    use crate::sim::feed::with_blocks;
    use altsim_circuit::vectors::{Columns, Source};

    struct Numbered(Range<u64>);

    impl Source for Numbered {
        fn next_block(&mut self) -> Result<Option<Block>> {
            let block = |first| Block::new(first, 1, Columns::zeros(1));
            Ok(self.0.next().map(block))
        }
    }

    #[test]
    fn no_block_is_lost_or_overtaken_while_a_slow_helper_has_it() {
        let mut milliseconds = [1, 40, 15];
        let work = |pause: &mut u64, _: &Block| {
            std::thread::sleep(Duration::from_millis(*pause));
            Response::new(0)
        };
        let mut accepted = Vec::new();
        let pool = rayon::ThreadPoolBuilder::new().num_threads(4);
        let ended = pool.build().unwrap().install(|| {
            with_blocks(Box::new(Numbered(0..50)), |feed| {
                run(&mut milliseconds, feed, work, &mut |block, _| {
                    accepted.push(block.first);
                    Ok(None)
                })
            })
        });
        assert_eq!(ended.unwrap(), None);
        assert_eq!(accepted, Vec::from_iter(0..50));
    }
}
