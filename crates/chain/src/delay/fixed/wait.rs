//! The moments of the wait at one server whose times are independent.

use slotq_passage::Moments;
use slotq_pgf::{Field, Wide};

/// The moments of one of `times`, each given with its probability.
pub fn service_moments(times: &[(Wide, Wide)]) -> Moments<Wide> {
    let mut moments = Moments::default();
    for &(time, share) in times {
        moments
            .add_multiple(&share, &Moments { mass: Wide::ONE, first: time, second: time * time });
    }
    moments
}

/// The wait is r + S₁ + … + Sₙ: what remains of the current service, and the n that are ahead and
/// have not started. `unstarted` has the moments of n over the admitted, then those weighted by r,
/// then by r²/2.
pub fn wait_moments(service: &Moments<Wide>, unstarted: &[Moments<Wide>; 3]) -> Moments<Wide> {
    let ([plain, by_rest, by_square], mean) = (unstarted, service.first);
    let whole = plain.second * mean * mean + plain.first * service.variance();
    let second = whole + (by_square.mass + by_rest.first * mean).times(&2.0.into());
    Moments { mass: plain.mass, first: by_rest.mass + plain.first * mean, second }
}
