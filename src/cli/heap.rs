//! Has an idle thread take the page faults of a short run, while the netlist is read on another.
//!
//! It maps memory and frees it again, which leaves that ready in the allocator. Freed memory goes
//! back to the pool of the thread that allocated it, whichever thread frees it.

use std::hint::black_box;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

const PAGE: usize = 1 << 12;
const PIECE: usize = 1 << 18;

/// A run touches about this many bytes for each byte of a `.bench` file: on the main thread, and
/// on another.
const BYTES_A_BYTE: [usize; 2] = [14, 5];

/// The allocator would hand much more than this back to the kernel; see `main`.
const MOST_BYTES: usize = 48 << 20;

pub(super) struct Warming {
    is_stopped: Arc<AtomicBool>,
}

impl Warming {
    pub(super) fn start(netlist: &Path) -> Self {
        let size = netlist.metadata().map_or(0, |file| file.len() as usize);
        let [own, other] = BYTES_A_BYTE.map(|factor| size.saturating_mul(factor).min(MOST_BYTES));
        let is_stopped = Arc::new(AtomicBool::new(false));
        if rayon::current_num_threads() > 1 && other >= PIECE {
            let (own, is_stopped) = (untouched(own), Arc::clone(&is_stopped));
            rayon::spawn(move || {
                touch(own, &is_stopped);
                touch(untouched(other), &is_stopped);
            });
        }
        Self { is_stopped }
    }

    /// Call this once the run has the memory that it needs.
    pub(super) fn stop(&self) {
        self.is_stopped.store(true, Relaxed);
    }
}

fn untouched(bytes: usize) -> Vec<Vec<u8>> {
    let piece = || Vec::with_capacity(PIECE);
    std::iter::repeat_with(piece).take(bytes / PIECE).collect()
}

/// Frees each piece as soon as it is mapped, and lets any real work go first.
fn touch(pieces: Vec<Vec<u8>>, is_stopped: &AtomicBool) {
    for mut piece in pieces.into_iter().take_while(|_| !is_stopped.load(Relaxed)) {
        for byte in piece.spare_capacity_mut().iter_mut().step_by(PAGE) {
            byte.write(0);
        }
        drop(black_box(piece));
        rayon::yield_now();
    }
}
