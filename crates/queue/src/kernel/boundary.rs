//! The vector x0: the chances of an empty queue in each phase.
//!
//! x(z) is finite in the unit disc, so the right side vanishes with det K there. Roots at 0 give
//! rational conditions, and the root 1 gives the sum. Each further root fixes one more unknown.

use super::equation::Kernel;
use super::linear::{cramer, echelon, rows_of};
use super::source::{expand, terms};
use crate::derived::Derived;
use slotq_map::Exact;
use slotq_passage::{Matrix, Time};
use slotq_pgf::{
    Atoms, Crossing, Equation, Field, Formula, PGF_VARIABLE as Z, Rational, Result, Root, Series,
    Surd,
};

/// The most phases, and the highest power of z, with which det K is written out.
const MAX_PHASES: usize = 10;
const MAX_EXPONENT: u64 = 24;

pub(super) fn x0() -> Formula {
    Formula::label("x_0", "x_0")
}

fn stop(derived: &mut Derived, unknowns: usize) -> Option<Vec<Exact>> {
    derived.stop(&format!(
        "Up to {unknowns} entries of x_0 are unknown, and only their sum follows from the load. Each other needs a root of det K(z) in the unit disc. Those roots may be complex, so the formulas stop here."
    ));
    None
}

/// x0, whose entries sum to `idle`; `None`, and a step that says why, if it needs several roots.
pub(super) fn empty(
    derived: &mut Derived,
    kernel: &Kernel,
    time: Time,
    idle: &Exact,
) -> Result<Option<Vec<Exact>>> {
    let (phases, atoms) = (kernel.phases(), &mut derived.notation.atoms);
    // A slot that ends empty has brought nothing, so x0 is a sum of rows of D(0).
    let mut basis = rows_of(&Matrix::identity(phases));
    if time == Time::Slotted && phases > 1 {
        let idle_slot =
            kernel.arrivals.entries().iter().map(|own| atoms.substitute(own, Z, &Exact::zero()));
        basis = echelon(
            idle_slot.collect::<Result<Vec<_>>>()?.chunks(phases).map(<[_]>::to_vec).collect(),
        );
    }
    let mut singular = None;
    if basis.len() > 1 {
        if phases > if time == Time::Slotted { MAX_PHASES } else { 2 } || basis.len() > 4 {
            return Ok(stop(derived, basis.len()));
        }
        let [mut left, _] = kernel.matrices();
        for entry in left.entries_mut() {
            *entry = atoms.expanded(entry, MAX_EXPONENT)?;
        }
        let Some((determinant, adjugate)) = cramer(&left, &Matrix::identity(phases)) else {
            return Ok(stop(derived, basis.len()));
        };
        let powers = determinant.numerator().coefficients(Z).unwrap_or_default();
        let zeros = powers.iter().take_while(|own| own.is_zero()).count();
        // A power that is not written out may hide a root at 0 or, if no phase can idle twice, at -1.
        let is_open = !Atoms::within(&determinant).is_empty();
        let mut may_idle = false;
        for phase in 0..phases {
            may_idle |=
                !atoms.substitute(&kernel.arrivals[(phase, phase)], Z, &Exact::zero())?.is_zero();
        }
        let reduced = determinant / Exact::symbol(Z).power(zeros as u64);
        if is_open && (!may_idle || atoms.substitute(&reduced, Z, &Exact::zero())?.is_zero()) {
            derived.stop("Which roots of det K(z) lie in the unit disc depends on its exponents. Give the counts small values.");
            return Ok(None);
        }
        if phases - zeros > 2 {
            return Ok(stop(derived, phases - zeros));
        }
        // The law after service, x(z) D(z)^-1, is finite at 0 too. That asks more than x(z) does.
        if basis.len() > phases - zeros {
            basis = finite_at_zero(atoms, &basis, &adjugate, zeros)?;
        }
        singular = Some((reduced, adjugate));
    }
    let Some(last) = basis.iter().rposition(|row| !Exact::total(row).is_zero()) else {
        return Ok(stop(derived, phases));
    };
    let base = basis.remove(last);
    let base: Vec<_> = base.iter().map(|entry| entry / Exact::total(&base)).collect();
    let mut empty: Vec<_> = base.iter().map(|entry| entry * idle).collect();
    let text = match (&basis[..], singular) {
        ([], _) if phases == 1 => "At z = 1 the equation says that the queue is empty with probability 1 - load.".to_owned(),
        ([], _) => "The entries of x_0 sum to 1 - load. A slot can leave the queue empty in one way only, so that fixes x_0.".to_owned(),
        ([other], Some((determinant, adjugate))) => {
            let shift: Vec<_> = other.iter().zip(&base).map(|(own, base)| own - base * Exact::total(other)).collect();
            // At the root each column of adj K is a null vector v of K, unless it is 0, and x0 v = 0.
            let (fixed, moving) = (adjugate.left_product(&base), adjugate.left_product(&shift));
            let equation = without_one(&determinant)?;
            let usable = fixed.iter().zip(&moving).filter(|(a, b)| !b.is_zero() && a.gcd(b).numerator().gcd(&equation.numerator()).degree(Z) == 0);
            let Some(ratio) = usable.map(|(a, b)| -a / b).min_by_key(Exact::size) else { return Ok(stop(derived, 2)) };
            let root = root(derived, &equation, time)?;
            let value = derived.notation.atoms.substitute(&ratio, Z, &root)? * idle;
            let unknown = if root.symbols().iter().any(|name| !equation.symbols().contains(name)) {
                derived.inner_root = Some(root);
                derived.notation.define_unknown("u", &value)
            } else {
                value
            };
            empty.iter_mut().zip(&shift).for_each(|(entry, own)| entry.add_product(own, &unknown));
            "The entries of x_0 sum to 1 - load, which leaves one unknown. Besides 0 and 1, det K(z) has one root in the unit disc. x(z) is finite there, so x_0 v = 0 for the null vector v of K at that root.".to_owned()
        }
        _ => return Ok(stop(derived, basis.len() + 1)),
    };
    let mut entries: Vec<_> = empty.iter().map(|entry| derived.notation.write(entry)).collect();
    let written = if phases == 1 { entries.remove(0) } else { Formula::matrix(vec![entries]) };
    derived.step(text, [x0().equals(&written)]);
    Ok(Some(empty))
}

fn without_one(determinant: &Exact) -> Result<Exact> {
    Ok(match Atoms::within(determinant).is_empty() {
        true => determinant / (Exact::symbol(Z) - Exact::one()),
        false => determinant.clone(),
    })
}

/// The sums of `basis` whose product with `matrix` is a multiple of z^`zeros`.
fn finite_at_zero(
    atoms: &mut Atoms,
    basis: &[Vec<Exact>],
    matrix: &Matrix<Exact>,
    zeros: usize,
) -> Result<Vec<Vec<Exact>>> {
    let series = expand(atoms, matrix, &Series::variable(zeros + 1))?;
    let with_conditions = |row: &Vec<Exact>| {
        (0..zeros)
            .flat_map(|power| terms(&series, power).left_product(row))
            .chain(row.clone())
            .collect()
    };
    let rows = echelon(basis.iter().map(with_conditions).collect());
    let split = rows.iter().map(|row| row.split_at(zeros * matrix.rows()));
    Ok(split
        .filter(|(conditions, _)| conditions.iter().all(Exact::is_zero))
        .map(|(_, row)| row.to_vec())
        .collect())
}

/// The one root of `function` in [-1, 1), or in continuous time in (0, 1), as a value or a name.
fn root(derived: &mut Derived, function: &Exact, time: Time) -> Result<Exact> {
    let (notation, equation) = (&mut derived.notation, Equation::new(function, Z));
    let low = if time == Time::Slotted { -1 } else { 0 };
    let closed = if !Atoms::within(function).is_empty() {
        None
    } else if function.substitute(Z, &low.into())?.is_zero() {
        Some(Surd::from(Exact::from(low)))
    } else if equation.degree() == 1 {
        equation.closed_root(Crossing::Rising)
    } else if equation.polynomial().symbols() == [Z] {
        let line = [Exact::from(low), Exact::from(1 - low)];
        let stretched = equation.polynomial().substitute(Z, &Exact::polynomial(Z, &line))?;
        let [start, width] = line.map(Surd::from);
        match Equation::new(&stretched, Z).root_in_unit_interval() {
            Ok(Root::Closed(root)) => Some(start + width * root),
            _ => None,
        }
    } else {
        // det K / (z - 1) rises through its root, and so does any positive multiple of it.
        let multiple = equation.polynomial() / function;
        let is_positive = multiple.size() <= 2
            && multiple.evaluate(|_| Some(Rational::ONE)).is_some_and(|own| !own.is_negative());
        (time == Time::Continuous && is_positive)
            .then(|| equation.closed_root(Crossing::Rising))
            .flatten()
    };
    match closed {
        Some(root) => Ok(notation.define_surd("z0", &root)),
        None => notation.define_root("z0", function, low),
    }
}
