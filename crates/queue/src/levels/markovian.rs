//! Continuous arrivals into Markovian servers. The level is the number held, and the unit of time is
//! the mean time between completions while all servers are busy.

use super::notes::reported;
use super::pair::Pair;
use super::sojourn::{Age, Delay};
use super::stationary::{Stationary, walk};
use slotq_chain::{Line, RAREST_PHASE, Station, Traffic, stable_load};
use slotq_map::{ArrivalProcess, Exact, Process};
use slotq_passage::levels::{Decay, Levels, level_alone};
use slotq_passage::{Chain, SparseMatrix, Time, Walk};
use slotq_pgf::{Error, Field, Result, Wide};
use slotq_service::{Admission, Answer, Measures, Request, Servers};

const RAREST_SERVICE_PHASE: f64 = 1e-140;
const RAREST_POOL_PHASE: f64 = 1e-200;

/// The station in the time `unit`, and the law of its phase while all servers are busy.
fn station(
    completions: &Process<Exact>,
    one: &Traffic,
    servers: usize,
    unit: Wide,
) -> Result<(Station<Wide>, Vec<f64>)> {
    if servers == 1 {
        let mut blocks = one.wide_batches().into_iter().map(|(_, moves)| moves);
        let blocks =
            [(); 2].map(|()| blocks.next().unwrap_or_else(|| SparseMatrix::zeros(one.phases())));
        return Ok((Station::single(blocks), one.law.clone()));
    }
    let station = Station::<Wide>::markovian(completions, servers, 1)?.in_unit(&unit);
    let moves = SparseMatrix::sum(station.phases(), &station.all_busy());
    let law = Chain::normalized(Time::Continuous, moves)?.stationary()?;
    if law.iter().any(|share| share.to_f64() < RAREST_POOL_PHASE) {
        let found = format!("some states of {servers} busy servers are rarer than a double holds");
        let error = Error::limit(found, "1e-200", "give the buffer a capacity, or `simulate`");
        return Err(error.at("servers").at("service"));
    }
    Ok((station, law.into_iter().map(Wide::to_f64).collect()))
}

pub(super) fn solve(
    source: &dyn ArrivalProcess,
    servers: &Servers,
    completions: &Process<Exact>,
    request: &Request,
) -> Result<Answer> {
    let (load, count) = (stable_load(source, servers)?, servers.count());
    let unit = load.value / load.arrival_rate;
    let one = Traffic::new(completions, Time::Continuous, unit, RAREST_SERVICE_PHASE)?;
    let (station, server_law) = station(completions, &one, count, unit)?;
    let rarest = RAREST_PHASE / server_law.iter().copied().fold(1.0, f64::min);
    let arrivals = Traffic::new(source, Time::Continuous, unit, rarest)?;
    Walk::<f64>::check_size(arrivals.phases() * station.phases(), 1, arrivals.largest_batch())?;
    station.check_boundary(arrivals.phases())?;
    let server = station.all_busy().map(|moves| moves.map(|_, _, rate| rate.to_f64()));
    let line = Line::new(arrivals.wide_batches(), station, Admission::All)?;
    let pair = Pair { arrivals, server, server_law };
    let levels =
        Levels::new(walk(&line)?, pair.with_server_law(&pair.arrivals.law), load.slack.to_f64())?;
    // The repeating part begins where somebody is at the head of the line, which one server serves.
    let in_line = usize::from(count > 1);
    let law = Stationary::new(&line, &levels, count + in_line)?;
    let alone = level_alone(pair.phases());
    let [(held, mut pmf)] = law.observe([(&alone, request.terms())])?;
    if let (Some(empty), 1) = (pmf.first_mut(), count) {
        *empty = load.slack;
    }
    let mut notes = [&pair.arrivals, &one].map(|own| own.notes(pmf.iter())).concat();
    notes.extend(levels.note().into_iter().chain(law.notes.iter().cloned()));

    let mut measures = Measures::new(load.arrival_rate, load.value);
    let waiting = law.scale * law.upper.of(&alone).shifted(in_line).first;
    let mean_queue = waiting + load.value * Wide::from_count(count);
    (measures.mean_queue, measures.mean_delay) =
        (Some(mean_queue), Some(mean_queue / load.arrival_rate));
    measures.pmf = pmf;
    measures.decay = Decay::reported(Decay::new(&levels).as_ref(), &mut notes);
    let method = if levels.rise() == 1 { "quasi-birth-death chain" } else { "M/G/1-type chain" };
    let mut answer = Answer::new(method, measures, Vec::new());
    if request.wait_and_variances() || request.has_tails() {
        let wait_prob = law.scale * Wide::from(waiting_flow(&pair, &law, in_line)) / load.value;
        let delay = delay(&line, (&pair, &levels), &law, wait_prob)?;
        if request.wait_and_variances() {
            let own = &mut answer.measures;
            (own.var_queue, own.wait_prob) = (Some(held.variance()), Some(wait_prob));
            own.mean_wait = Some(waiting / load.arrival_rate);
            own.var_delay =
                delay.as_ref().and_then(Delay::variance).map(|variance| variance * unit * unit);
        }
        let times = Vec::from_iter(request.above().iter().map(|time| Wide::from(time) / unit));
        let unknown =
            || (vec![None; request.levels().len()], [(); 2].map(|()| vec![None; times.len()]));
        let quantiles;
        (quantiles, [answer.delay_above, answer.wait_above]) =
            delay.map_or_else(unknown, |own| own.tails(request, &times));
        answer.delay_quantiles = reported(&quantiles, unit, &mut notes);
    }
    answer.notes = notes;
    Ok(answer.with_gaps_noted(request))
}

/// The rate of the arrivals that must wait, in the scale of the repeating part: all who come there,
/// and those of a batch from the boundary who find no free server.
fn waiting_flow(pair: &Pair, law: &Stationary<'_>, in_line: usize) -> f64 {
    let from_below = law.entering.chunks(pair.phases()).zip(in_line..);
    let from_below: f64 = from_below.map(|(flow, waiting)| f64::total(flow) * waiting as f64).sum();
    let by_size = pair.arrivals.arriving().iter().map(|(size, moves)| {
        let flows = pair.of_source(moves).map(|(from, _, rate)| law.upper.mass[from] * rate);
        *size as f64 * flows.sum::<f64>()
    });
    from_below + by_size.sum::<f64>()
}

/// The law of the delay; `None` if it has too many states.
fn delay(
    line: &Line<Wide>,
    (pair, levels): (&Pair, &Levels),
    law: &Stationary<'_>,
    wait_prob: Wide,
) -> Result<Option<Delay>> {
    let age = |law: &Stationary<'_>| {
        let entering = Vec::from_iter(law.entering.iter().map(|flow| flow * law.scale.to_f64()));
        Age::new(pair, &levels.ladder.descent(1), &entering)
    };
    let Some(own) = &line.station.own_service else { return Ok(age(law).map(Age::of_one_server)) };
    // The head of the line ages as it would at one server that is as fast as all together.
    let single = Line::new(
        pair.arrivals.wide_batches(),
        Station::single(line.station.all_busy()),
        Admission::All,
    )?;
    Ok(age(&Stationary::new(&single, levels, 1)?)
        .and_then(|age| age.of_several(&law.entering, wait_prob, own)))
}
