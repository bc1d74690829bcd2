//! Service times in continuous time.

use crate::draw::{Choice, Generator, double};
use crate::source::{Source, checked_time};
use slotq_pgf::{Error, Result, Wide};
use slotq_service::{Law, Sampler};

/// The service times of one class.
#[derive(Debug)]
pub(crate) enum Times {
    /// The gaps of a process that runs only while its class is served.
    Gaps(Source),
    Fixed(Choice<f64>),
    Drawn(Drawn),
}

/// A mean, and how to draw a time in units of it.
pub(crate) struct Drawn(f64, Sampler);

impl std::fmt::Debug for Drawn {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Drawn").field(&self.0).finish_non_exhaustive()
    }
}

impl Times {
    pub fn new(law: &Law) -> Result<Self> {
        match law {
            Law::Markovian { completions, .. } => {
                Source::of_process(&completions.to::<Wide>()?, false).map(Self::Gaps)
            }
            Law::Deterministic { times, .. } => {
                let weighted =
                    |(time, share): &_| Ok((checked_time(double(time)?)?, double(share)?));
                let times: Vec<_> = times.iter().map(weighted).collect::<Result<_>>()?;
                Ok(Self::Fixed(Choice::new(&times)))
            }
            Law::Smooth(law) => {
                return Ok(Self::Drawn(Drawn(checked_time(double(&law.mean())?)?, law.0.sampler()?)));
            }
            _ => Err(Error::unsupported("moments alone do not say how to draw a service time")
                .with_remedy("give a law that can be drawn: exponential, erlang, hyperexponential, phase-type, map, deterministic, gamma, lognormal, pareto or uniform")
                .at("kind")),
        }
        .map_err(|error| error.at("service"))
    }

    /// The draws that one service takes on average.
    pub fn cost(&self) -> f64 {
        match self {
            Self::Gaps(source) => source.move_rate / source.rate(),
            Self::Fixed(_) => 1.0,
            Self::Drawn(_) => 2.0,
        }
    }

    /// The phase in which the first service starts, which is where another has ended.
    pub fn first_phase(&self, generator: &mut Generator) -> usize {
        let Self::Gaps(source) = self else { return 0 };
        let mut phase = source.start(generator);
        source.next_batch(&mut phase, generator);
        phase
    }

    /// A phase from the long-run law of those in which a service has just ended.
    pub fn phase_after_service(&self, generator: &mut Generator) -> usize {
        let Self::Gaps(source) = self else { return 0 };
        source.after_batch(generator)
    }

    #[inline]
    pub fn draw(&self, phase: &mut usize, generator: &mut Generator) -> f64 {
        match self {
            Self::Gaps(source) => source.next_batch(phase, generator).0,
            Self::Fixed(times) => times.draw(generator),
            Self::Drawn(Drawn(mean, sampler)) => mean * sampler(generator),
        }
    }
}

/// One server, for classes in order of priority.
#[derive(Debug)]
pub(crate) struct Server {
    pub times: Vec<Times>,
    pub preemptive: bool,
    /// How many classes have a stationary law. The next one always has customers waiting.
    pub stable: usize,
}
