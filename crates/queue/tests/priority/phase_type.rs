//! The time that a chain spends in some of its states, by uniformization.

use slotq_passage::{Matrix, SparseMatrix};

pub struct PhaseType {
    law: Vec<f64>,
    rates: SparseMatrix<f64>,
    /// The states in which the time runs. The chain never comes back to them from the others.
    running: Vec<bool>,
}

impl PhaseType {
    /// The chain starts in proportion to `weights`.
    pub fn new(weights: Vec<f64>, rates: SparseMatrix<f64>, running: Vec<bool>) -> Self {
        let total: f64 = weights.iter().sum();
        Self { law: weights.iter().map(|weight| weight / total).collect(), rates, running }
    }

    /// The time without that in the few states `skipped`: the chain is censored.
    pub fn without(&self, skipped: &[usize]) -> Self {
        let place = |state: usize| skipped.binary_search(&state);
        let (mut among, mut onward) = (Matrix::zeros(skipped.len(), skipped.len()), Vec::new());
        let mut exits = vec![0.0; skipped.len()];
        for (from, &state) in skipped.iter().enumerate() {
            for (to, &rate) in self.rates.row(state) {
                if let Ok(to) = place(to) {
                    among[(from, to)] += rate;
                } else {
                    exits[from] += rate;
                    onward.push((from, to, rate));
                }
            }
        }
        let times = among.fundamental(&exits).unwrap();
        let landings = |state: usize| match place(state) {
            Ok(i) => onward.iter().map(|&(j, to, rate)| (to, times[(i, j)] * rate)).collect(),
            Err(_) => vec![(state, 1.0)],
        };
        let (mut law, mut entries) = (vec![0.0; self.law.len()], Vec::new());
        for (from, chance) in self.law.iter().enumerate() {
            landings(from).into_iter().for_each(|(to, share)| law[to] += chance * share);
            for (next, rate) in self.rates.row(from).filter(|_| place(from).is_err()) {
                entries
                    .extend(landings(next).into_iter().map(|(to, share)| (from, to, rate * share)));
            }
        }
        let rates = SparseMatrix::from_entries(law.len(), entries);
        Self { law, rates, running: self.running.clone() }
    }

    /// The rate of a Poisson clock, and the chances that the time outlasts 0, 1, … of its ticks.
    fn ticks(&self) -> (f64, impl Iterator<Item = f64>) {
        let (mut law, leaving) = (self.law.clone(), self.rates.row_sums());
        let clock = leaving.iter().copied().fold(0.0, f64::max);
        let tick = move || {
            let running = law.iter().zip(&self.running).filter(|(_, runs)| **runs);
            let (running, inflow) = (running.map(|(p, _)| p).sum(), self.rates.left_product(&law));
            for ((chance, inflow), leaving) in law.iter_mut().zip(inflow).zip(&leaving) {
                *chance += (inflow - *chance * leaving) / clock;
            }
            running
        };
        (clock, std::iter::repeat_with(tick))
    }

    /// The chance that the time exceeds each of `times`.
    pub fn tails(&self, times: &[f64]) -> Vec<f64> {
        let (clock, ticks) = self.ticks();
        let longest = clock * times.iter().copied().fold(0.0, f64::max);
        let mut weights: Vec<f64> = times.iter().map(|time| -clock * time).collect();
        let mut tails = vec![0.0; times.len()];
        for (step, running) in (1..(longest + 10.0 * longest.sqrt() + 30.0) as usize).zip(ticks) {
            for ((tail, weight), time) in tails.iter_mut().zip(&mut weights).zip(times) {
                *tail += weight.exp() * running;
                *weight += (clock * time / step as f64).ln();
            }
        }
        tails
    }

    /// The mean and the variance.
    pub fn moments(&self) -> (f64, f64) {
        let (clock, ticks) = self.ticks();
        let (mut mean, mut square) = (0.0, 0.0);
        for (running, step) in ticks.take_while(|running| *running > 1e-15).zip(1..) {
            mean += running / clock;
            square += 2.0 * running * f64::from(step) / (clock * clock);
        }
        (mean, square - mean * mean)
    }
}
