//! A service, as the moves of its phases at each number held.

use crate::pool::{Pool, check_pool};
use slotq_map::{Exact, Process, convert};
use slotq_passage::{Absorption, Chain, Scalar, SparseMatrix, Time};
use slotq_pgf::{Error, Result};
use slotq_service::{Geometric, Link, first_phases};

/// The most nodes whose law is written out exactly.
const MAX_EXACT_NODES: usize = 1_000;
/// The most slotted servers; each number that are busy has its own binomial law.
const MAX_HOLDING: usize = 2_000;

/// The servers of one line, first come, first served.
pub struct Station<T> {
    /// What an arrival adds to the number held, with its probability: 1, or on a link its octets.
    pub sizes: Vec<(usize, T)>,
    /// How many are in service before anybody waits. With nodes nobody is, and this is 0.
    pub servers: usize,
    /// With several servers in continuous time, the time of one service.
    pub own_service: Option<Absorption<T>>,
    /// The change of phase when a free server starts, if there is any.
    pub(crate) joining: Option<SparseMatrix<T>>,
    /// In continuous time, the moves without a completion and those with one, by turns.
    pub(crate) blocks: Vec<SparseMatrix<T>>,
    rule: Rule<T>,
}

/// The long-run law of a server's phase just after a completion, from its moves without and with one.
pub(crate) fn after_completion<T: Scalar<Answer = T>>(
    onward: &SparseMatrix<T>,
    ending: &SparseMatrix<T>,
) -> Result<Vec<T>> {
    let moves = SparseMatrix::sum(ending.order(), [onward, ending]);
    let flows = ending.left_product(&Chain::normalized(Time::Continuous, moves)?.stationary()?);
    let rate = T::total(&flows);
    Ok(flows.iter().map(|flow| flow.over(&rate)).collect())
}

enum Rule<T> {
    /// The chances that a slot offers exactly k services, and at least k.
    Nodes(Vec<T>, Vec<T>),
    /// For each number of busy servers, the chances that k of them finish in a slot.
    Holding(Vec<Vec<T>>),
    /// One pair of blocks, times the number of busy servers.
    Scaled,
    /// A pair of blocks for each number held, the last of which goes on.
    ByNumber,
    /// The times are not Markovian, and nothing moves within a service.
    Opaque,
}

impl<T: Scalar<Answer = T>> Station<T> {
    fn new(servers: usize, rule: Rule<T>) -> Self {
        let sizes = vec![(1, T::one())];
        Self { sizes, servers, own_service: None, joining: None, blocks: Vec::new(), rule }
    }

    /// Geometric service, of which no slot uses more than `most`.
    ///
    /// # Errors
    /// If there are symbols that `T` cannot hold, or too many nodes or servers.
    pub fn geometric(service: &Geometric, most: usize) -> Result<Self> {
        let (nodes, most) = (service.nodes(), most.min(service.nodes()));
        if T::EXACT && nodes > MAX_EXACT_NODES {
            let found = format!("an exact answer is asked for {nodes} nodes");
            return Err(Error::limit(found, MAX_EXACT_NODES, "use floats"));
        }
        let servers = if service.holds_cells() { most } else { 0 };
        if servers <= 1 {
            // With one cell held, one server of many is all that works.
            let one = service.holds_cells().then(|| Geometric::new(service.prob().clone(), 1));
            let one = one.transpose()?;
            let nodes = one.as_ref().unwrap_or(service);
            let rule = Rule::Nodes(nodes.services(1, most)?, nodes.service_tails(most)?);
            return Ok(Self::new(servers, rule));
        }
        if servers > MAX_HOLDING {
            let found = format!("{servers} slotted servers can be busy at once");
            let error = Error::limit(found, MAX_HOLDING, "use fewer, or `simulate`");
            return Err(error.at("servers").at("service"));
        }
        let law = |busy: usize| match busy {
            0 => Ok(vec![T::one()]),
            _ => Geometric::new(service.prob().clone(), busy)?.services(1, busy),
        };
        Ok(Self::new(servers, Rule::Holding((0..=servers).map(law).collect::<Result<_>>()?)))
    }

    /// A link, which sends one octet in each slot.
    ///
    /// # Errors
    /// If there are symbols that `T` cannot hold.
    pub fn link(link: &Link) -> Result<Self> {
        let sizes = link.sizes().iter().map(|(size, share)| Ok((*size, convert(share)?)));
        let rule = Rule::Nodes(vec![T::zero(), T::one()], vec![T::one(); 2]);
        Ok(Self { sizes: sizes.collect::<Result<_>>()?, ..Self::new(0, rule) })
    }

    /// One server that completes a service by each move of the second block, and stands still
    /// while nobody is held.
    pub fn single(blocks: [SparseMatrix<T>; 2]) -> Self {
        Self { blocks: blocks.into(), ..Self::new(1, Rule::Scaled) }
    }

    /// `servers` that each complete services as this process does, for a source of `others` phases.
    ///
    /// # Errors
    /// If there are symbols that `T` cannot hold, or too many phases.
    pub fn markovian(completions: &Process<Exact>, servers: usize, others: usize) -> Result<Self> {
        let own = completions.to::<T>()?;
        let single = Self::single([own.hidden().clone(), own.arriving()]);
        if servers == 1 {
            return Ok(single);
        }
        let first = first_phases(&completions.arriving())
            .ok_or_else(|| Error::unsupported("several servers need independent service times"))?;
        let mut start = vec![T::zero(); own.phases()];
        for (phase, share) in &first {
            start[*phase] = convert(share)?;
        }
        let law =
            Absorption { start, rates: own.hidden().clone(), exits: single.blocks[1].row_sums() };
        check_pool(own.phases(), servers, others)?;
        let mut station = Self { servers, ..single };
        if own.phases() > 1 {
            let pool = Pool::new(&law, servers);
            let blocks =
                (0..=servers + 1).flat_map(|held| pool.moves(held.min(servers), held > servers));
            (station.blocks, station.joining) = (blocks.collect(), Some(pool.joining()));
            station.rule = Rule::ByNumber;
        }
        Ok(Self { own_service: Some(law), ..station })
    }

    /// One server whose times are not Markovian; see [`Embedded`](crate::Embedded).
    pub fn opaque() -> Self {
        Self::new(1, Rule::Opaque)
    }

    /// The number of phases.
    pub fn phases(&self) -> usize {
        self.blocks.first().map_or(1, SparseMatrix::order)
    }

    /// The law of the phase when all of `held` that can be served have just begun.
    ///
    /// # Errors
    /// If the elimination of one server's phases passes its limits.
    pub(crate) fn fresh(&self, held: usize) -> Result<Vec<T>> {
        let first = (0..self.phases()).map(|phase| T::from_count(usize::from(phase == 0)));
        match (&self.joining, &self.blocks[..]) {
            (Some(joining), _) => {
                let starts = 0..held.min(self.servers);
                Ok(starts.fold(first.collect(), |law: Vec<T>, _| joining.left_product(&law)))
            }
            (None, [onward, ending]) => after_completion(onward, ending),
            (None, _) => Ok(first.collect()),
        }
    }

    /// The same station with `unit` as its unit of time.
    #[must_use]
    pub fn in_unit(mut self, unit: &T) -> Self {
        self.blocks.iter_mut().for_each(|block| *block = block.scaled(unit));
        if let Some(own) = &mut self.own_service {
            own.rates = own.rates.scaled(unit);
            own.exits.iter_mut().for_each(|exit| *exit = exit.times(unit));
        }
        self
    }

    /// Refuses servers that have too many states together with `others` phases of a source.
    ///
    /// # Errors
    /// At `servers`.
    pub fn check_boundary(&self, others: usize) -> Result<()> {
        self.own_service
            .iter()
            .try_for_each(|law| check_pool(law.exits.len(), self.servers, others))
    }

    /// Whether the chain's moves are all that happens.
    pub fn is_markovian(&self) -> bool {
        !matches!(self.rule, Rule::Opaque)
    }

    /// Whether they are, and customers leave in the order of arrival.
    pub fn keeps_order(&self) -> bool {
        self.servers <= 1 && self.is_markovian()
    }

    /// Whether time passes in slots.
    pub fn is_slotted(&self) -> bool {
        matches!(self.rule, Rule::Nodes(..) | Rule::Holding(_))
    }

    /// The most that leave at once.
    pub fn fall(&self) -> usize {
        match &self.rule {
            Rule::Nodes(exactly, _) => exactly.len() - 1,
            Rule::Holding(_) => self.servers,
            _ => 1,
        }
    }

    /// In continuous time, the moves without and with a completion while somebody waits.
    pub fn all_busy(&self) -> [SparseMatrix<T>; 2] {
        let last = |back: usize| &self.blocks[self.blocks.len() - back];
        match self.rule {
            Rule::Scaled if self.servers > 1 => {
                [2, 1].map(|back| last(back).scaled(&T::from_count(self.servers)))
            }
            _ => [2, 1].map(|back| last(back).clone()),
        }
    }

    /// Tells each kind of move with `held` there: its block, how many leave, and a factor. In
    /// slotted time there are no blocks.
    #[inline]
    pub(crate) fn serve(&self, held: usize, mut visit: impl FnMut(usize, usize, &T)) {
        match &self.rule {
            Rule::Nodes(exactly, at_least) => {
                exactly.iter().take(held).enumerate().for_each(|(count, own)| visit(0, count, own));
                at_least.get(held).into_iter().for_each(|chance| visit(0, held, chance));
            }
            Rule::Holding(laws) => {
                let law = laws[held.min(self.servers)].iter();
                law.enumerate().for_each(|(count, chance)| visit(0, count, chance));
            }
            Rule::Scaled if held > 0 => {
                let busy = T::from_count(held.min(self.servers));
                (0..2).for_each(|leaving| visit(leaving, leaving, &busy));
            }
            Rule::ByNumber => {
                let first = 2 * held.min(self.servers + 1);
                (0..=held.min(1)).for_each(|leaving| visit(first + leaving, leaving, &T::one()));
            }
            Rule::Scaled | Rule::Opaque => {}
        }
    }
}
