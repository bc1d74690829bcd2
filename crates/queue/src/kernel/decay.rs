//! The ratio by which the law falls off: 1 over the least pole of its p.g.f. beyond 1.

use crate::derived::{Derived, Quantity};
use slotq_map::Exact;
use slotq_pgf::{Atoms, Crossing, Equation, Field, Formula, PGF_VARIABLE as Z, Result};

/// States the decay, if the p.g.f. is rational and its pole has a closed form or can be told from
/// the others. `is_convex` says that the kernel is one polynomial, which has one root beyond 1.
pub(super) fn state(derived: &mut Derived, is_convex: bool) -> Result<()> {
    let Some(pgf) = derived.value(Quantity::QueuePgf) else { return Ok(()) };
    if !Atoms::within(&pgf).is_empty() {
        return Ok(());
    }
    // The roots of this monic polynomial are the reciprocals of the poles.
    let all = Equation::new(&pgf.denominator(), Z).coefficients();
    let poles: Vec<_> = all.into_iter().skip_while(Exact::is_zero).collect();
    let monic: Vec<_> = poles.iter().rev().map(|own| own / &poles[0]).collect();
    let notation = &mut derived.notation;
    let inner = derived.inner_root.clone();
    let polynomial = Exact::polynomial(Z, &monic);
    let statement = match (&monic[..], inner) {
        ([constant, _], None) => derived.state(Quantity::Decay, &[-constant]),
        // The numerator vanishes at the root within the unit disc, so only the other is a pole.
        ([constant, _, _], Some(inner)) => derived.state(Quantity::Decay, &[constant * inner]),
        ([constant, slope, _], None) => {
            let numeric = (polynomial.symbols() == [Z])
                .then(|| Equation::new(&polynomial, Z).closed_root(Crossing::Rising));
            let formula = match numeric.flatten() {
                Some(root) => root.formula(),
                None => {
                    let square = slope * slope - constant * Exact::from(4);
                    (notation.write(&-slope) + notation.write(&square).sqrt()) / Formula::from(2)
                }
            };
            let name = notation.define("eta", formula.clone());
            derived.state_as(Quantity::Decay, name, formula)
        }
        ([_, _, ..], None) if is_convex => {
            let name = notation.define_root("eta", &polynomial, 0)?;
            derived.state(Quantity::Decay, &[name])
        }
        _ => return Ok(()),
    };
    derived.step(
        "The least pole of Q(z) beyond 1 gives the ratio by which the law falls off.",
        [statement],
    );
    Ok(())
}
