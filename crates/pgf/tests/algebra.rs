//! The algebra's laws on random functions, and its results on known ones.

use num_rational::BigRational;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use slotq_pgf::{
    Crossing, Equation, ErrorKind, Field, Pgf, Rational, RationalFunction, Root, Wide,
};

fn parse(text: &str) -> RationalFunction {
    text.parse().unwrap()
}

fn number(text: &str) -> Rational {
    parse(text).as_number().unwrap().clone()
}

fn polynomial() -> impl Strategy<Value = RationalFunction> {
    let term = (-4..5i32, 0..3u32, 0..2u32, 0..3u32)
        .prop_map(|(c, i, j, k)| format!("({c})*p^{i}*N^{j}*z^{k}"));
    prop::collection::vec(term, 1..4).prop_map(|terms| parse(&terms.join("+")))
}

fn function() -> impl Strategy<Value = RationalFunction> {
    (polynomial(), polynomial(), polynomial())
        .prop_filter_map("zero", |(a, b, c)| (!c.is_zero()).then(|| a * b / c))
}

fn rational() -> impl Strategy<Value = Rational> {
    let part = || prop_oneof![-9..9i64, any::<i64>(), Just(i64::MIN), Just(i64::MAX)];
    (part(), part(), 1..3u64)
        .prop_filter_map("zero", |(n, d, k)| (d != 0).then(|| Rational::new(n, d).power(k)))
}

fn at_point(function: &RationalFunction) -> Option<Rational> {
    function.evaluate(|name| Some(Rational::new(i64::from(name.as_bytes()[0]), 101)))
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(200) })]

    #[test]
    fn rationals_agree_with_num_rational(a in rational(), b in rational()) {
        let (x, y) = (BigRational::from(a.clone()), BigRational::from(b.clone()));
        prop_assert_eq!(&a + &b, Rational::from(&x + &y));
        prop_assert_eq!(&a - &b, Rational::from(&x - &y));
        prop_assert_eq!(&a * &b, Rational::from(&x * &y));
        prop_assert_eq!(a.cmp(&b), x.cmp(&y));
        if !b.is_zero() {
            prop_assert_eq!(&a / &b, Rational::from(x / y));
        }
    }

    #[test]
    fn wide_keeps_thirty_digits_at_any_size(a in rational(), b in rational(), k in 1..40u64) {
        let (a, b) = (a.abs().power(k) + Rational::new(1, 3).power(30 * k), b.abs() + Rational::new(1, 7));
        let (x, y) = (Wide::from(&a), Wide::from(&b));
        for (got, want) in [(x + y, &a + &b), (x * y, &a * &b), (x / y, &a / &b), ((x * x).sqrt(), a.clone())] {
            prop_assert!((got.to_rational().unwrap() / want).complement().abs() < number("1e-30"));
        }
        prop_assert!((number(&x.to_string()) / a).complement().abs() < number("1e-14"));
    }

    #[test]
    fn functions_form_a_field(a in function(), b in function(), c in function()) {
        prop_assert_eq!((&a + &b) + &c, &a + (&c + &b));
        prop_assert_eq!(&a * (&b + &c), &a * &b + &c * &a);
        prop_assert_eq!(&a + &b - &b, a.clone());
        if !b.is_zero() {
            prop_assert_eq!(&a * &b / &b, a);
        }
    }

    #[test]
    fn evaluation_commutes_with_the_operations(a in function(), b in function()) {
        let (x, y) = (at_point(&a).unwrap(), at_point(&b).unwrap());
        prop_assert_eq!(at_point(&(&a + &b)).unwrap(), &x + &y);
        prop_assert_eq!(at_point(&(&a * &b)).unwrap(), &x * &y);
        if let Ok(composed) = a.substitute("z", &b) {
            let direct = a.evaluate(|name| if name == "z" { Some(y.clone()) } else { at_point(&parse(name)) });
            prop_assert_eq!(at_point(&composed), direct);
        }
    }

    #[test]
    fn derivatives_obey_the_product_rule(a in function(), b in function()) {
        prop_assert_eq!((&a * &b).derivative("z"), a.derivative("z") * &b + &a * b.derivative("z"));
    }

    #[test]
    fn what_is_printed_parses_back(a in function(), b in function()) {
        for function in [&a + &b, &a * &b, (&a + &b).substitute("z", &parse("q")).unwrap()] {
            prop_assert_eq!(&parse(&function.to_string()), &function);
            prop_assert_eq!(&parse(&function.formula().python()), &function);
        }
    }

    #[test]
    fn the_parser_never_panics(text in "[0-9pz()^*/+.e% −é-]{0,24}") {
        if let Err(error) = text.parse::<RationalFunction>() {
            prop_assert!(error.span().unwrap().start <= text.len());
        }
    }
}

#[test]
fn formulas_read_as_a_paper_prints_them() {
    for written in [
        "1 + B*(1 - lam)*(1 - mu)/(mu - lam)",
        "lam*(1 - mu)/(mu*(1 - lam))",
        "a*b/(a + b)",
        "(1 - q)/(2 - p - q)",
        "(N - 1)*(1 - p)^2/N",
        "(q - p)*(p + q)",
        "p*z/(1 - (1 - p)*z)",
    ] {
        assert_eq!(parse(written).to_string(), written);
    }
}

#[test]
fn names_stay_names_in_every_style() {
    let formula = parse("lambda*mu_1/stay_on^2").formula();
    assert_eq!(formula.python(), "lambda_*mu_1/stay_on**2");
    assert_eq!(formula.latex(), r"\frac{\lambda \mu_{1}}{\mathit{stay\_on}^{2}}");
}

#[test]
fn errors_point_at_the_place() {
    for (text, faulty) in [
        ("1 + 2z", "z"),
        ("0,5", ","),
        ("p^q", "q"),
        ("2*(1/0)", "1/0"),
        ("exp(z)", "exp"),
        ("1.2.3", "1.2.3"),
    ] {
        let error = text.parse::<RationalFunction>().unwrap_err();
        assert_eq!(&text[error.span().unwrap()], faulty, "{text}");
    }
}

#[test]
fn oversized_expressions_are_refused() {
    let nested = "(".repeat(5_000);
    for text in ["9^9^9^9", "1e99999", "z^1001", "(9^9999)^9999", "(a+b+c+d+e+f+g)^40", &nested] {
        assert_eq!(
            text.parse::<RationalFunction>().unwrap_err().kind(),
            ErrorKind::Limit,
            "{text:.20}"
        );
    }
    assert_eq!(parse("(0.3 + 0.7*z)^300").degree("z"), 300);
}

#[test]
fn wide_prints_like_a_person() {
    for text in [
        "0",
        "2",
        "-0.25",
        "0.000123",
        "1e-5",
        "160000000002.6",
        "1000",
        "2.79e-656",
        "1e15",
        "9.99999999999999e-301",
    ] {
        assert_eq!(Wide::from(&number(text)).to_string(), text);
    }
    assert_eq!(format!("{:.3}", Wide::from(0.99996)), "1");
}

#[test]
fn moments_of_a_compound_law() {
    let count = Pgf::binomial(3, &parse("a"));
    let total = count.compose(&Pgf::new(parse("p*z/(1 - (1 - p)*z)")).unwrap()).unwrap();
    // Wald: E = E[N] E[X], and Var = E[N] Var[X] + Var[N] E[X]^2.
    assert_eq!(total.mean(), parse("3*a/p"));
    assert_eq!(total.variance(), parse("3*a*(1 - p)/p^2 + 3*a*(1 - a)/p^2"));
    assert_eq!(count.convolve(&count), Pgf::binomial(6, &parse("a")));
}

#[test]
fn functions_that_are_no_pgf_are_refused() {
    for (text, reason) in [
        ("z/2", "at z = 1 it is 0.5"),
        ("1/z", "pole at z = 0"),
        ("2*z - z^2", "z^2 is -1"),
        ("-z/(1 - 2*z)", "z^1 is -1"),
        ("1.5*z/(1 + 0.5*z)", "z^2 is -0.75"),
        ("(2*z/(2 - z) + 1e-50*z/(1 - 2*z))/(2 - 1e-50)", "pole with |z| <= 1"),
        ("(1 - 1e-50)*z/(2 - z) + 1.9e-50*z/(1 + 0.9*z)", "z^196 is negative"),
    ] {
        let error = Pgf::new(parse(text)).unwrap_err();
        assert!(error.message().contains(reason), "{text}: {error}");
    }
}

#[test]
fn stages_reproduce_their_law() {
    for text in [
        "(z + z^3)/2",
        "z/(3 - z - z^2)",
        "(0.2*z/(1 - 0.8*z))^3",
        "0.9*z + 0.1*z*(0.2*z/(1 - 0.8*z))^2",
        "0.3*0.5*z/(1 - 0.5*z) + 0.7*0.01*z/(1 - 0.99*z)",
        "0.875*z + 0.125*0.25*z^2/(1 - 0.75*z)",
        "z/(2 - z)*0.1*z/(1 - 0.9*z)",
    ] {
        let pgf = Pgf::new(parse(text)).unwrap();
        assert_eq!(pgf.checked_terms(), None, "{text}");
        let stages = pgf.stages().unwrap();
        let mut held = vec![RationalFunction::zero(); stages.len()];
        held[0] = RationalFunction::one();
        for expected in &pgf.coefficients(12)[1..] {
            let (mut next, mut finished) =
                (vec![RationalFunction::zero(); stages.len()], RationalFunction::zero());
            for (stage, mass) in stages.iter().zip(&held) {
                finished.add_product(mass, &stage.finish);
                stage
                    .moves
                    .iter()
                    .for_each(|(to, probability)| next[*to].add_product(mass, probability));
            }
            assert_eq!(&finished, expected, "{text}");
            held = next;
        }
    }
}

#[test]
fn the_crossing_picks_a_quadratics_root() {
    let equation = Equation::new(&parse("z^2 - b*z + c"), "z");
    let at = |name: &str| Some(Rational::from(if name == "b" { 5 } else { 6 }));
    let root = |crossing| equation.closed_root(crossing).unwrap().evaluate(at).unwrap().to_f64();
    assert_eq!((root(Crossing::Falling), root(Crossing::Rising)), (2.0, 3.0));
    assert!(equation.without_root(&1.into()).is_err());
}

#[test]
fn a_root_of_higher_degree_is_isolated() {
    let Root::Isolated(root) =
        Equation::new(&parse("(2*z^5 - 1)*(z - 3)"), "z").root_in_unit_interval().unwrap()
    else {
        panic!("the fifth root of 1/2 has no closed form");
    };
    assert_eq!(root.equation.polynomial(), &parse("2*z^5 - 1"));
    assert!(root.low.power(5) < Rational::new(1, 2) && Rational::new(1, 2) < root.high.power(5));
    assert!(&root.high - &root.low < number("1e-20"));
    assert!(Equation::new(&parse("(3*z - 1)*(z^3 - 0.5)"), "z").root_in_unit_interval().is_err());
}

#[test]
fn products_and_quotients_agree_with_values_at_any_length_of_coefficient() {
    // Machine integers, then past them in the product, then past them in the factors.
    for scale in ["3", "3000000019", "9000000000000000000", "10^30"] {
        let parse = |text: &str| text.replace('c', scale).parse::<RationalFunction>().unwrap();
        let (dense, sparse) =
            (parse("(c*x - y + 2)^3 + x*y"), parse("c*x^40*w - y^70 + c*w^9 - 1"));
        let at = |name: &str| Some(Rational::new(i64::from(name.as_bytes()[0]) - 125, 7));
        for (a, b) in [(&dense, &dense), (&dense, &sparse), (&sparse, &sparse)] {
            let product = a * b;
            assert_eq!(
                product.evaluate(at),
                Some(a.evaluate(at).unwrap() * b.evaluate(at).unwrap())
            );
            assert_eq!(&product / b, *a);
            assert_eq!(((product + RationalFunction::one()) / b).denominator().size(), b.size());
        }
    }
}
