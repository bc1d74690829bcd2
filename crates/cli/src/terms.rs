//! Results in a model's own terms, such as µs and Gbit/s, for tables and plots.
//!
//! JSON and CSV keep the model's time unit and packets. A model without units is shown as it is.

use slotq::unit::{Dimension, readable};
use slotq::{
    Field, Interval, RealUnits, Simulation, Solution, Sweep, Transient, TransientSimulation, Units,
    Value, Wide,
};
use std::borrow::Cow;

/// The factors that turn a model's times and rates into those that are shown.
#[derive(Clone, Copy)]
pub struct Terms {
    time: Wide,
    rate: Wide,
    /// The words for what is shown.
    pub units: Units,
}

fn scale(value: &mut Option<Wide>, factor: Wide) {
    *value = value.map(|own| own * factor);
}

fn scale_interval(interval: &mut Option<Interval>, factor: Wide) {
    if let Some(Interval { estimate, low, high, .. }) = interval {
        [estimate, low, high].into_iter().for_each(|part| *part *= factor.to_f64());
    }
}

impl Terms {
    /// The units that fit a typical time and rate of the model.
    pub fn new(units: &Units, time: Option<Wide>, rate: Option<Wide>) -> Self {
        let RealUnits { seconds, packet, .. } = units.real;
        let Some(seconds) = seconds else {
            return Self { time: Wide::ONE, rate: Wide::ONE, units: *units };
        };
        let fitted = |dimension: Dimension, typical: Option<Wide>, factor: Wide| {
            let (size, name) = dimension.fitting((typical.unwrap_or(Wide::ONE) * factor).to_f64());
            (factor / Wide::from(size), name)
        };
        let (time, time_name) = fitted(Dimension::TIME, time, seconds);
        let (rate, rate_name) = match packet {
            Some(octets) => fitted(Dimension::BIT_RATE, rate, octets / seconds),
            None => fitted(Dimension::RATE, rate, seconds.reciprocal()),
        };
        let mut units = *units;
        (units.time, units.real.rate) = (time_name, Some(rate_name));
        Self { time, rate, units }
    }

    /// The units that fit the first queue that has a delay.
    pub fn fitting<'a>(
        units: &Units,
        solutions: impl IntoIterator<Item = &'a Solution>,
        simulations: impl IntoIterator<Item = &'a Simulation>,
    ) -> Self {
        let solved = solutions.into_iter().flat_map(|own| &own.queues).map(|queue| {
            let median = queue.delay_quantiles.first().and_then(|own| own.1);
            (queue.measures.mean_delay.or(median), Some(queue.measures.arrival_rate))
        });
        let estimate = |own: Option<Interval>| own.map(|own| Wide::from(own.estimate));
        let simulated = simulations.into_iter().flat_map(|own| &own.queues);
        let simulated = simulated.map(|own| (estimate(own.mean_delay), estimate(own.arrival_rate)));
        let (time, rate) = solved.chain(simulated).find(|own| own.0.is_some()).unwrap_or_default();
        Self::new(units, time, rate)
    }

    pub fn solution(&self, solution: &Solution) -> Solution {
        let mut shown = solution.clone();
        self.scale_solution(&mut shown);
        shown
    }

    fn scale_solution(&self, solution: &mut Solution) {
        solution.units = self.units;
        solution.above.iter_mut().for_each(|time| *time = *time * self.time);
        for queue in &mut solution.queues {
            let own = &mut queue.measures;
            own.arrival_rate = own.arrival_rate * self.rate;
            scale(&mut own.var_delay, self.time * self.time);
            let times = [&mut own.mean_delay, &mut own.mean_wait, &mut queue.mean_time_to_overflow];
            let of_octets = own.link.iter_mut().map(|link| &mut link.mean_octet_delay);
            let quantiles = queue.delay_quantiles.iter_mut().map(|own| &mut own.1);
            times
                .into_iter()
                .chain(of_octets)
                .chain(quantiles)
                .for_each(|own| scale(own, self.time));
        }
    }

    pub fn simulation(&self, simulation: &Simulation) -> Simulation {
        let mut shown = simulation.clone();
        shown.above.iter_mut().for_each(|time| *time = *time * self.time);
        for queue in &mut shown.queues {
            scale_interval(&mut queue.arrival_rate, self.rate);
            scale_interval(&mut queue.var_delay, self.time * self.time);
            let times = [&mut queue.mean_delay, &mut queue.mean_wait];
            let of_octets = queue.link.iter_mut().map(|link| &mut link.mean_octet_delay);
            let quantiles = queue.delay_quantiles.iter_mut().map(|own| &mut own.1);
            let all = times.into_iter().chain(of_octets).chain(quantiles);
            all.for_each(|own| scale_interval(own, self.time));
        }
        shown
    }

    /// Each row goes by its own scale, since `slot` may be varied, and a compared model has another.
    pub fn sweep<'a>(
        &self,
        sweep: &'a Sweep,
        units_at: impl Fn(usize) -> Option<Units>,
    ) -> Cow<'a, Sweep> {
        let Some(seconds) = self.units.real.seconds else { return Cow::Borrowed(sweep) };
        let mut shown = sweep.clone();
        for (index, row) in shown.rows.iter_mut().enumerate() {
            let units = row.result.as_ref().ok().map(|own| own.units);
            let units = units.or_else(|| row.simulation.as_ref().and_then(|_| units_at(index)));
            let own = units.and_then(|own| own.real.seconds).unwrap_or(seconds);
            let terms = Self { time: self.time * own / seconds, ..*self };
            row.result.iter_mut().for_each(|own| terms.scale_solution(own));
            row.simulation.iter_mut().flatten().for_each(|own| **own = terms.simulation(own));
        }
        Cow::Owned(shown)
    }

    /// Its times; the mean times keep the model's unit, since each may need another.
    pub fn scale_times(
        &self,
        solved: Option<&mut Transient>,
        simulated: Option<&mut TransientSimulation>,
    ) {
        let solved =
            solved.into_iter().flat_map(|own| &mut own.queues).flat_map(|own| &mut own.times);
        let simulated =
            simulated.into_iter().flat_map(|own| &mut own.queues).flat_map(|own| &mut own.times);
        let times = solved.map(|own| &mut own.time).chain(simulated.map(|own| &mut own.time));
        times.for_each(|time| *time = *time * self.time);
    }

    /// A time of the model and its estimate in these terms.
    pub fn scale_mean(&self, solved: &mut Option<Value>, simulated: &mut Option<Interval>) {
        if let Some(Value::Number(time)) = solved {
            *time = *time * self.time;
        }
        scale_interval(simulated, self.time);
    }
}

/// The sizes of a model's slot and packet, as a line for the foot of a table.
pub fn bases(units: &Units) -> String {
    let slot = units.real.seconds.filter(|_| units.time == "slots");
    let slot = slot.map(|own| format!("slots of {}", readable(own, Dimension::TIME, 12)));
    let packet = units.real.packet.map(|own| format!("{} of {own} B", units.arrivals));
    let all: Vec<String> = packet.into_iter().chain(slot).collect();
    if all.is_empty() { String::new() } else { format!("Counted in {}\n", all.join(" and ")) }
}
