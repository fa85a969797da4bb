//! What a session asks of each engine.

use altsim_circuit::error::Result;
use altsim_circuit::vectors::{Block, Columns};

use super::feed::Feed;
use super::response::{Failure, Response};

/// Is shown each block, in order, with its fault-free outputs and the number of vectors in all.
pub type Observer<'a> = dyn FnMut(&Block, &Columns, Option<u64>) -> Result<()> + 'a;

/// Is shown each block, in order, with its response, and may end the run with a failure.
pub(super) type Accept<'a> = dyn FnMut(&Block, &Response) -> Result<Option<Failure>> + 'a;

/// Grades blocks of vectors.
pub(super) trait Engine {
    /// How many blocks it wants next.
    fn batch_size(&self) -> usize;

    /// Returns the fault-free response to each block.
    fn run(&mut self, blocks: &[Block]) -> Result<Vec<Response>>;

    /// Whether it was told to take no more.
    fn is_stopped(&self) -> bool {
        false
    }

    /// Grades the next blocks of `feed`, at least one if any are left.
    fn run_some(&mut self, feed: &mut Feed, accept: &mut Accept) -> Result<Option<Failure>> {
        self.run_batch(feed, accept)
    }

    fn run_batch(&mut self, feed: &mut Feed, accept: &mut Accept) -> Result<Option<Failure>> {
        let blocks = feed.take(self.batch_size());
        if blocks.is_empty() {
            return Ok(None);
        }
        let responses = self.run(&blocks)?;
        (blocks.iter().zip(&responses))
            .find_map(|(block, response)| accept(block, response).transpose())
            .transpose()
    }
}
