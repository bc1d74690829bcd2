//! The order of one queue's losses: their runs, and their number in each block of arrivals.

use std::collections::VecDeque;

#[derive(Clone, Debug, Default)]
pub(crate) struct Losses {
    pub lost: u64,
    pub runs: u64,
    is_running: bool,
    /// How many blocks had 0, 1, … losses. One ends with each arrival.
    pub blocks: Vec<u64>,
    /// Whether each of the latest arrivals was lost, and how many were.
    latest: VecDeque<bool>,
    among_latest: usize,
}

impl Losses {
    /// For blocks of so many arrivals; 0 for none.
    pub fn new(block: usize) -> Self {
        Self { blocks: vec![0; if block > 0 { block + 1 } else { 0 }], ..Self::default() }
    }

    #[inline(always)]
    pub fn add(&mut self, is_lost: bool) {
        if is_lost {
            self.lost += 1;
            self.runs += u64::from(!self.is_running);
        }
        self.is_running = is_lost;
        if !self.blocks.is_empty() {
            self.slide(is_lost);
        }
    }

    #[inline(never)]
    fn slide(&mut self, is_lost: bool) {
        self.latest.push_back(is_lost);
        self.among_latest += usize::from(is_lost);
        if self.latest.len() + 1 == self.blocks.len() {
            self.blocks[self.among_latest] += 1;
            self.among_latest -= usize::from(self.latest.pop_front() == Some(true));
        }
    }
}
