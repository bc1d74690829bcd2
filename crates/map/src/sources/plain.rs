//! Sources that are nothing more than their matrices.

use crate::check;
use crate::process::{
    MAX_BATCH, MAX_PHASES, Moves, check_classes, check_entries, check_phases, single,
};
use crate::stations::certain;
use crate::{Exact, Process};
use slotq_passage::{Chain, Scalar, SparseMatrix, Time};
use slotq_pgf::{Error, Field, Result};

fn check_rate<T: Scalar>(rate: &T) -> Result<()> {
    check::at_least(rate, 0, "a rate")
}

fn connected<T: Scalar>(time: Time, matrix: SparseMatrix<T>) -> Result<Chain<T>> {
    check_phases(matrix.order(), MAX_PHASES)?;
    let chain = Chain::new(time, matrix)?;
    chain.only_closed_class()?;
    Ok(chain)
}

impl<T: Scalar> Process<T> {
    /// One arrival in each slot with probability `rate`.
    ///
    /// # Errors
    /// At `rate`, if it is no probability.
    pub fn bernoulli(rate: T) -> Result<Self> {
        check::probability(&rate).map_err(|error| error.at("rate"))?;
        let mut moves = Moves::new();
        moves.add(&[0], [(0, 0, rate.complement())]);
        moves.add(&[1], [(0, 0, rate)]);
        Ok(moves.into_process(Time::Slotted, 1, 1))
    }

    /// A slotted chain that brings `emits[i]` cells in each slot that it spends in state i.
    ///
    /// # Errors
    /// At `matrix`, unless that is a chain with one closed class; at `emits`, on a wrong length.
    pub fn modulated(matrix: SparseMatrix<T>, emits: &[usize]) -> Result<Self> {
        let chain = connected(Time::Slotted, matrix).map_err(|error| error.at("matrix"))?;
        let within_limit = |&size: &usize| match size {
            ..=MAX_BATCH => Ok(()),
            _ => Err(Error::limit(
                format!("a batch has {size} arrivals"),
                MAX_BATCH,
                "use smaller batches, or count in larger units",
            )),
        };
        check::length(emits, chain.states(), "state")
            .and_then(|()| check::each(emits, within_limit))
            .map_err(|error| error.at("emits"))?;
        let mut moves = Moves::new();
        chain.moves().entries().for_each(|(from, to, weight)| {
            moves.add(&[emits[to] as u32], [(from, to, weight.clone())])
        });
        Ok(moves.into_process(Time::Slotted, chain.states(), 1))
    }

    /// Independent Poisson streams, one class for each rate.
    ///
    /// # Errors
    /// At `rate`, on a negative one.
    pub fn poisson(rates: &[T]) -> Result<Self> {
        match rates {
            [only] => check_rate(only),
            _ => check_classes(rates.len()).and_then(|()| check::each(rates, check_rate)),
        }
        .map_err(|error| error.at("rate"))?;
        let mut moves = Moves::new();
        rates.iter().enumerate().for_each(|(class, rate)| {
            moves.add(&single(class, rates.len()), [(0, 0, rate.clone())])
        });
        Ok(moves.into_process(Time::Continuous, 1, rates.len()))
    }

    /// A Poisson stream of rate `rates[i]` while a chain is in state i.
    ///
    /// # Errors
    /// At `generator`, unless that is a chain with one closed class; at `rates`, where those are at fault.
    pub fn mmpp(generator: SparseMatrix<T>, rates: &[T]) -> Result<Self> {
        let chain =
            connected(Time::Continuous, generator).map_err(|error| error.at("generator"))?;
        check::length(rates, chain.states(), "state")
            .and_then(|()| check::each(rates, check_rate))
            .map_err(|error| error.at("rates"))?;
        let mut moves = Moves::new();
        moves.add_matrix(&[0], chain.moves());
        moves.add_matrix(&[1], &SparseMatrix::diagonal(rates));
        Ok(moves.into_process(Time::Continuous, chain.states(), 1))
    }

    /// A Poisson stream that is switched on and off. Phase 0 is on.
    ///
    /// # Errors
    /// At a negative rate, or if it never switches.
    pub fn ipp(rate: T, on_to_off: T, off_to_on: T) -> Result<Self> {
        for (key, value) in [("rate", &rate), ("on_to_off", &on_to_off), ("off_to_on", &off_to_on)]
        {
            check_rate(value).map_err(|error| error.at(key))?;
        }
        if on_to_off.is_zero() && off_to_on.is_zero() {
            let error = Error::invalid(
                "with both switching rates 0 there are 2 closed classes, so the long run depends on the start",
            );
            return Err(error.with_remedy("make one of them positive").at("off_to_on"));
        }
        let mut moves = Moves::new();
        moves.add(&[0], [(0, 1, on_to_off), (1, 0, off_to_on)]);
        moves.add(&[1], [(0, 0, rate)]);
        Ok(moves.into_process(Time::Continuous, 2, 1))
    }
}

impl Process<Exact> {
    /// What a queue of K places turns away. With j held, batches come at `rates[j]`, are of size n
    /// with probability `batch[n - 1]` and are admitted as far as they fit, and one leaves at
    /// `service[j - 1]`.
    ///
    /// # Errors
    /// At the faulty list, or if the queue has several closed classes.
    pub fn overflow(rates: &[Exact], service: &[Exact], batch: &[Exact]) -> Result<Self> {
        check::each(rates, check_rate)
            .and(check_phases(rates.len(), MAX_PHASES))
            .map_err(|error| error.at("rates"))?;
        let places = rates.len() - 1;
        check::length(service, places, "number held from 1, which is one fewer than `rates` has")
            .and_then(|()| if places == 0 { Ok(()) } else { check::each(service, check_rate) })
            .map_err(|error| error.at("service"))?;
        let sizes = check::distribution(batch).map_err(|error| error.at("batch"))?;
        check_entries(rates.len() * sizes.len())?;
        let mut moves = Moves::new();
        moves.add(
            &[0],
            service.iter().enumerate().map(|(below, rate)| (below + 1, below, rate.clone())),
        );
        for (size, share) in (1..).zip(&sizes).filter(|(_, share)| !share.is_zero()) {
            moves.add(
                &[size as u32],
                rates
                    .iter()
                    .enumerate()
                    .map(|(held, rate)| (held, places.min(held + size), rate * share)),
            );
        }
        let offered = moves.into_process(Time::Continuous, rates.len(), 1);
        offered.chain()?.only_closed_class().map_err(|error| error.at("rates"))?;
        offered.record_by_phase(1, |batch, held| {
            Ok(certain(vec![batch[0].saturating_sub((places - held) as u32)]))
        })
    }
}
