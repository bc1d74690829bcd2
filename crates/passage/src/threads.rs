//! Work on several threads, cut into pieces that do not depend on their number.

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::sync::{Arc, Mutex};

/// A pool of this process. Rayon's global one would have no threads after a fork.
fn pool() -> Option<Arc<ThreadPool>> {
    static POOL: Mutex<Option<(u32, Arc<ThreadPool>)>> = Mutex::new(None);
    let (mut known, process) = (POOL.try_lock().ok()?, std::process::id());
    if known.as_ref().is_none_or(|own| own.0 != process) {
        let pool = Arc::new(ThreadPoolBuilder::new().build().ok()?);
        // Dropping the parent's pool would signal threads that are gone.
        std::mem::forget(known.replace((process, pool)));
    }
    known.as_ref().map(|own| own.1.clone()).filter(|own| own.current_num_threads() > 1)
}

/// Does `work` on the caller's rayon pool, or else on ours, if it `is_large` and there is one.
pub fn on_threads<T: Send>(is_large: bool, work: impl FnOnce() -> T + Send) -> T {
    match (is_large && rayon::current_thread_index().is_none()).then(pool).flatten() {
        Some(pool) => pool.install(work),
        None => work(),
    }
}

/// Calls `work` with each numbered chunk of `data`: side by side if it `is_large`.
pub fn each_chunk<T: Send>(
    data: &mut [T],
    (length, is_large): (usize, bool),
    work: impl Fn(usize, &mut [T]) + Sync,
) {
    on_threads(is_large, || {
        let work = |(index, chunk)| work(index, chunk);
        if is_large && rayon::current_thread_index().is_some() {
            data.par_chunks_mut(length).enumerate().for_each(work);
        } else {
            data.chunks_mut(length).enumerate().for_each(work);
        }
    });
}

/// The result of `work`, with `other` work done too: side by side if it `is_large`.
pub(crate) fn beside<T: Send>(
    is_large: bool,
    work: impl FnOnce() -> T + Send,
    other: impl FnOnce() + Send,
) -> T {
    on_threads(is_large, || match is_large && rayon::current_thread_index().is_some() {
        true => rayon::join(work, other).0,
        false => (work(), other()).0,
    })
}
