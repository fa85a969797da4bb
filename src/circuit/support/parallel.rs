//! Two jobs side by side, where that is worth waking a thread.

/// Jobs on fewer items end about as soon as another thread could start.
pub const LEAST_ITEMS: usize = 4096;

/// Runs both jobs, each on about `items` things. Outside a thread pool they run in turn: a caller
/// of the library may read a netlist before setting up the global pool.
pub fn both<A: Send, B: Send>(
    items: usize,
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    if items >= LEAST_ITEMS && rayon::current_thread_index().is_some() {
        rayon::join(a, b)
    } else {
        (a(), b())
    }
}
