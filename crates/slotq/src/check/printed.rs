//! Judging a printed value to the digits that are printed.

use super::measures::{STABILITY, relatives};
use super::report::{CheckedClaim, Counterexample, Verdict};
use super::subject::{Derivations, Subject};
use slotq_pgf::{Error, Field, Point, Rational, Result, Wide};

/// The solvers' digits that are relied on.
const DIGITS: u64 = 12;
const MAX_EXPONENT: u64 = 100_000;

/// A printed number, and the unit of its last digit.
struct Printed {
    value: Rational,
    unit: Rational,
}

fn power_of_ten(exponent: i64) -> Rational {
    let power = Rational::from(10).power(exponent.unsigned_abs());
    if exponent < 0 { power.reciprocal() } else { power }
}

impl Printed {
    /// Reads `3.41%`, `3.4e-5`, `3.4 × 10⁻⁵` or `$3.4 \cdot 10^{-5}$`.
    fn read(text: &str) -> Option<Self> {
        let plain = |c: char| match ("⁰¹²³⁴⁵⁶⁷⁸⁹".chars().position(|own| own == c), c)
        {
            (Some(digit), _) => format!("^{digit}"),
            (_, '⁻') => "^-".into(),
            (_, '−' | '–') => "-".into(),
            (_, '×' | '·' | '⋅' | 'x' | '*') => "*".into(),
            _ if c.is_whitespace() || "${}()_".contains(c) => String::new(),
            _ => c.to_lowercase().collect(),
        };
        let text = text
            .replace("\\times", "*")
            .replace("\\cdot", "*")
            .replace("\\%", "%")
            .replace("\\,", "");
        let text: String = text.replace("**", "^").chars().map(plain).collect();
        let (text, shift) = text.strip_suffix('%').map_or((&text[..], 0), |rest| (rest, -2));
        let (mantissa, exponent) = (text.split_once("*10^").or_else(|| text.split_once('e')))
            .or_else(|| Some(("1", text.strip_prefix("10^")?)))
            .unwrap_or((text, "0"));
        let exponent: i64 = exponent.replace('^', "").parse().ok()?;
        let unsigned = mantissa.strip_prefix(['-', '+']).unwrap_or(mantissa);
        let is_decimal = unsigned.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
        if !is_decimal || exponent.unsigned_abs().max(mantissa.len() as u64) > MAX_EXPONENT {
            return None;
        }
        let decimals = mantissa.split_once('.').map_or(0, |(_, digits)| digits.len() as i64);
        let value = mantissa.parse::<Rational>().ok()? * power_of_ten(exponent + shift);
        Some(Self { value, unit: power_of_ten(exponent + shift - decimals) })
    }

    /// What `actual` may be off by.
    fn slack(actual: &Rational) -> Rational {
        actual.abs() * power_of_ten(-(DIGITS as i64))
    }

    /// Whether `actual` rounds to this; a tie may go either way.
    fn is_rounded(&self, actual: &Rational) -> bool {
        (actual - &self.value).abs() <= &self.unit / Rational::from(2) + Self::slack(actual)
    }
}

pub(super) fn judge(
    subject: &Subject<'_>,
    text: &str,
    known: &mut Derivations,
) -> Result<CheckedClaim> {
    let (claim, measure) = (subject.claim, &subject.measure);
    let printed = Printed::read(text).ok_or_else(|| {
        let found: String = text.chars().take(40).collect();
        let remedy = "write it as 0.0341, 3.41e-2, 3.41 × 10^-2 or 3.41%, with a point; an expression goes under `formula`";
        claim.placed(Error::invalid(format!("`{found}` is not a printed number")).with_remedy(remedy), "value")
    })?;
    let open = subject.variable.iter().filter(|own| own.1.is_none()).map(|own| &own.0);
    let open: Vec<_> = subject.model.symbols().iter().chain(open).map(String::as_str).collect();
    if let Some(first) = open.first() {
        let error =
            Error::invalid(format!("a printed value needs a value for {}", open.join(", ")));
        return Err(claim.placed(error.with_remedy(format!("add at = {{ {first} = … }}")), "value"));
    }
    let sample = subject.samples(1)?.swap_remove(0);
    let actual = match sample.numbers.values.get(measure) {
        Some(actual) => Some(actual.clone()),
        None => {
            let formulas = subject.formulas(known, &[])?;
            let mut point = Point::new(sample.values.clone(), &formulas.definitions, 200);
            formulas
                .values
                .get(measure)
                .filter(|_| measure != STABILITY)
                .and_then(|own| point.value(own))
        }
    };
    let actual = actual.ok_or_else(|| subject.without_value())?;
    let (wide, difference) = (Wide::from(&actual), &printed.value - &actual);
    let mut checked = if printed.is_rounded(&actual) {
        let reason = match printed.unit < Printed::slack(&actual) {
            true => format!("Its first {DIGITS} digits are right; no more are judged."),
            false => format!("The value is {wide:.10}, which rounds to it."),
        };
        CheckedClaim { points: Some(1), ..subject.checked(Verdict::Agrees, reason) }
    } else {
        let is_true_of = |other: &String| {
            sample.numbers.values.get(other).is_some_and(|own| printed.is_rounded(own))
        };
        let is_cut = printed.value.abs() < actual.abs() && difference.abs() < printed.unit;
        let how = if is_cut { " It looks cut off, not rounded." } else { "" };
        CheckedClaim {
            matches: relatives(measure, false).into_iter().find(is_true_of),
            counterexample: Some(Counterexample {
                at: subject.place(&sample.values),
                claimed: Some((&printed.value).into()),
                actual: wide,
                difference: Some((&difference).into()),
            }),
            ..subject.checked(Verdict::Refuted, format!("The value is {wide:.10}.{how}"))
        }
    };
    (checked.value, checked.actual) = (Some(text.to_owned()), Some(wide));
    Ok(checked)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_digit_is_found_in_every_notation() {
        for (text, value, unit) in [
            ("3.410 %", "0.0341", "1e-5"),
            ("3.4E-05", "3.4e-5", "1e-6"),
            ("3.4 × 10⁻¹²", "3.4e-12", "1e-13"),
            (r"$3.40 \cdot 10^{-5}$", "3.4e-5", "1e-7"),
            ("10^-9", "1e-9", "1e-9"),
            ("1 200", "1200", "1"),
            ("−.50", "-0.5", "0.01"),
        ] {
            let printed = Printed::read(text).unwrap();
            assert_eq!(
                [printed.value, printed.unit],
                [value, unit].map(|own| own.parse().unwrap())
            );
        }
        assert!(
            ["1/3", "3,41", "", "e5", "1.2.3", "1e999999"]
                .iter()
                .all(|own| Printed::read(own).is_none())
        );
    }
}
