//! Polynomial equations in one unknown, and their roots.

use crate::arrange::Arranger;
use crate::factor::factor;
use crate::isolate::Dense;
use crate::{Definition, Error, Field, Formula, Rational, RationalFunction, Result, Surd, Wide};

const INTERVAL_DIGITS: u64 = 20;

/// A polynomial in one unknown, set equal to 0. Its coefficients may hold other symbols.
///
/// ```
/// use slotq_pgf::{Equation, Root};
/// let cubic = Equation::new(&"z^3 - 4*z^2 + 4*z - 1".parse()?, "z");
/// let quadratic = cubic.without_root(&1.into())?;
/// let Root::Closed(root) = quadratic.root_in_unit_interval()? else { unreachable!() };
/// assert_eq!(root.to_string(), "(3 - sqrt(5))/2");
/// # Ok::<(), slotq_pgf::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Equation {
    polynomial: RationalFunction,
    unknown: String,
}

/// The way a polynomial passes through 0 at a root. It tells a quadratic's two roots apart, since
/// the slope 2 a x + b is +√(b² - 4ac) at one and -√(b² - 4ac) at the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Crossing {
    /// From positive to negative: the root (-b - √(b² - 4ac)) / 2a.
    Falling,
    /// From negative to positive: the root (-b + √(b² - 4ac)) / 2a.
    Rising,
}

/// A real root.
#[derive(Clone, Debug, PartialEq)]
pub enum Root {
    /// A root of a factor of degree 1 or 2.
    Closed(Surd),
    /// A root of higher degree.
    Isolated(IsolatedRoot),
}

/// The only root of an equation in a rational interval. It serialises as `polynomial` and `interval`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct IsolatedRoot {
    /// The equation.
    pub equation: Equation,
    /// The lower end of the interval.
    pub low: Rational,
    /// The upper end of the interval.
    pub high: Rational,
}

impl Equation {
    /// The equation `function = 0`, cleared of its denominator and of factors without the unknown.
    pub fn new(function: &RationalFunction, unknown: &str) -> Self {
        let fraction = function.fraction();
        let content = crate::gcd::gcd_of_all(fraction.numerator.coefficients(unknown));
        let sign = Rational::from(fraction.scale.cmp(&Rational::ZERO) as i32);
        let polynomial = fraction.numerator.without_factor(&content).scaled(&sign).into();
        Self { polynomial, unknown: unknown.to_owned() }
    }

    /// The left side: a polynomial with coprime whole coefficients.
    pub fn polynomial(&self) -> &RationalFunction {
        &self.polynomial
    }

    /// The degree in the unknown.
    pub fn degree(&self) -> usize {
        self.polynomial.degree(&self.unknown)
    }

    /// The coefficients of the unknown's powers, from the constant term up.
    pub fn coefficients(&self) -> Vec<RationalFunction> {
        self.polynomial.coefficients(&self.unknown).unwrap_or_default()
    }

    /// The same equation with every sign changed.
    #[must_use]
    pub fn negated(&self) -> Self {
        Self { polynomial: -&self.polynomial, unknown: self.unknown.clone() }
    }

    /// The left side in descending powers of the unknown, each coefficient in canonical form.
    pub fn formula(&self) -> Formula {
        Arranger::new(&self.unknown).descending(&self.polynomial.expanded_numerator())
    }

    /// The equation divided by `unknown - root`.
    ///
    /// # Errors
    /// If `root` is not a root.
    pub fn without_root(&self, root: &RationalFunction) -> Result<Self> {
        let factor = (RationalFunction::symbol(&self.unknown) - root).numerator();
        match self.polynomial.expanded_numerator().divided_by(&factor.expanded_numerator()) {
            Some(quotient) => Ok(Self::new(&quotient.into(), &self.unknown)),
            None => Err(Error::invalid(format!("{root} is not a root of {}", self.formula()))),
        }
    }

    /// The root of a linear equation, or that of a quadratic one at which the left side has the
    /// given crossing. `None` for any other degree. Symbols are taken as positive.
    pub fn closed_root(&self, crossing: Crossing) -> Option<Surd> {
        match &self.coefficients()[..] {
            [constant, slope] => Some((-constant / slope).into()),
            [c, b, a] => {
                let discriminant = b * b - RationalFunction::from(4) * a * c;
                if discriminant.as_number().is_some_and(Rational::is_negative) {
                    return None;
                }
                let (root, vertex) = (Surd::square_root(&discriminant), Surd::from(-b));
                let numerator =
                    if crossing == Crossing::Rising { vertex + root } else { vertex - root };
                Some(numerator / Surd::from(a + a))
            }
            _ => None,
        }
    }

    /// The only root in [0, 1) of an equation without other symbols.
    ///
    /// # Errors
    /// If there are other symbols, or if the interval holds no root or several.
    pub fn root_in_unit_interval(&self) -> Result<Root> {
        if self.polynomial.symbols().iter().any(|name| *name != self.unknown) {
            return Err(Error::unsupported(
                "a root can be isolated only when every coefficient is a number",
            ));
        }
        let mut found = Vec::new();
        for (polynomial, _) in factor(&self.polynomial.expanded_numerator()).factors {
            let dense = Dense::new(&polynomial, &self.unknown);
            let at_zero = usize::from(dense.sign_at(&Rational::ZERO) == num_bigint::Sign::NoSign);
            let count = at_zero + dense.roots_in_unit_interval().len();
            found.extend(std::iter::repeat_n(polynomial, count));
        }
        let [polynomial] = &found[..] else {
            return Err(Error::invalid(format!(
                "{} has {} roots in [0, 1), not one",
                self.formula(),
                found.len()
            )));
        };
        let dense = Dense::new(polynomial, &self.unknown);
        let equation =
            Self { polynomial: polynomial.clone().into(), unknown: self.unknown.clone() };
        let starts_positive = dense.sign_at(&Rational::ZERO) == num_bigint::Sign::Plus;
        let crossing = if starts_positive { Crossing::Falling } else { Crossing::Rising };
        Ok(match equation.closed_root(crossing) {
            Some(root) => Root::Closed(root),
            None => match dense.narrow(INTERVAL_DIGITS) {
                (low, high) if low == high => Root::Closed(Surd::from_rational(&low)),
                (low, high) => Root::Isolated(IsolatedRoot { equation, low, high }),
            },
        })
    }
}

impl IsolatedRoot {
    /// The root under a name.
    #[doc(hidden)]
    pub fn named(&self, name: &str) -> Definition {
        let equation =
            self.equation.formula().substitute(&self.equation.unknown, &Formula::symbol(name));
        Definition::Root {
            name: name.into(),
            equation,
            between: [&self.low, &self.high].map(Formula::from),
        }
    }

    /// The middle of the interval.
    pub fn value(&self) -> Wide {
        Wide::from(&((&self.low + &self.high) / Rational::from(2)))
    }
}

impl serde::Serialize for IsolatedRoot {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        use serde::ser::SerializeStruct;
        let mut fields = serializer.serialize_struct("IsolatedRoot", 2)?;
        fields.serialize_field("polynomial", &self.equation.formula())?;
        fields.serialize_field("interval", &[self.low.to_string(), self.high.to_string()])?;
        fields.end()
    }
}
