//! Each derived formula against `solve`, at random points of random small models.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use slotq::{Definition, ErrorKind, Formula, ModelFile, QueueDerivation, SolveOptions, Wide};
use slotq_tests::model_text;
use std::collections::BTreeMap;

type Point = BTreeMap<String, f64>;

/// Reads the Python text of a formula, as a user's script would.
struct Reader<'a>(&'a str, &'a Point);

impl Reader<'_> {
    fn take(&mut self, token: &str) -> bool {
        self.0.trim_start().strip_prefix(token).map(|rest| self.0 = rest).is_some()
    }

    fn sum(&mut self) -> f64 {
        let mut sum = if self.take("-") { -self.product() } else { self.product() };
        while let Some(sign) = [("+", 1.0), ("-", -1.0)].iter().find(|own| self.take(own.0)) {
            sum += sign.1 * self.product();
        }
        sum
    }

    fn product(&mut self) -> f64 {
        let mut product = self.power();
        while let Some(way) = [("*", 1), ("/", -1)].iter().find(|own| self.take(own.0)) {
            product *= self.power().powi(way.1);
        }
        product
    }

    fn power(&mut self) -> f64 {
        let base = self.atom();
        if self.take("**") { base.powf(self.atom()) } else { base }
    }

    fn atom(&mut self) -> f64 {
        if self.take("(") {
            let inner = self.sum();
            assert!(self.take(")"));
            return inner;
        }
        let text = self.0.trim_start();
        let end = text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len());
        self.0 = &text[end..];
        match &text[..end] {
            "sqrt" => self.atom().sqrt(),
            "exp" => self.atom().exp(),
            word => word.parse().unwrap_or_else(|_| self.1[word]),
        }
    }
}

fn value(formula: &Formula, point: &Point) -> f64 {
    Reader(&formula.python(), point).sum()
}

fn with_names(mut point: Point, definitions: &[Definition]) -> Point {
    for definition in definitions {
        let own = match definition {
            Definition::Formula { formula, .. } => value(formula, &point),
            Definition::Root { name, equation, between, .. } => {
                let [mut low, mut high] = [0, 1].map(|end| value(&between[end], &point));
                let mut is_positive = |at: f64| {
                    point.insert(name.clone(), at);
                    value(equation, &point) > 0.0
                };
                let first = is_positive(low + 1e-9);
                assert_ne!(first, is_positive(high - 1e-6), "{definition}");
                for _ in 0..60 {
                    let middle = (low + high) / 2.0;
                    *(if is_positive(middle) == first { &mut low } else { &mut high }) = middle;
                }
                low
            }
            _ => unreachable!(),
        };
        point.insert(definition.name().into(), own);
    }
    point
}

#[track_caller]
fn assert_near(name: &str, got: f64, want: f64, text: &str) {
    assert!((got - want).abs() <= 1e-6 * want.abs() + 1e-10, "{name} is {got}, not {want}: {text}");
}

/// Holds every formula of the model against `solve` where its symbols are `values`.
fn check(text: &str, values: &[(&str, f64)]) -> Vec<QueueDerivation> {
    let mut file = ModelFile::parse(text).expect(text);
    let derived = slotq::derive(&file.model().expect(text)).expect(text);
    for (name, own) in values.iter().filter(|own| derived.symbols.contains(&own.0.into())) {
        file.set(name, &own.to_string()).unwrap();
    }
    let (model, mut options) = (file.model().expect(text), SolveOptions::default());
    (options.terms, options.quantiles) = (40, Vec::new());
    let solved = slotq::solve(&model, &options).expect(text);
    (options.terms, options.exact) = (2, true);
    let exact = slotq::solve(&model, &options);
    let (z, s) = (0.43, 0.05);
    let point = Point::from_iter(
        values.iter().chain(&[("z", z), ("s", s)]).map(|own| (own.0.into(), own.1)),
    );
    let at_z = |pmf: &Vec<Wide>| pmf.iter().rev().fold(0.0, |sum, own| sum * z + own.to_f64());
    for (index, (queue, own)) in derived.queues.iter().zip(&solved.queues).enumerate() {
        let (mut point, own) = (with_names(point.clone(), &queue.definitions), &own.measures);
        assert!(queue.mean_queue.is_some() && queue.mean_delay.is_some(), "{text}");
        for (name, formula) in queue.formulas() {
            let want = match name {
                "loss" => Some(own.loss),
                "decay" => own.decay,
                "mean_queue" => own.mean_queue,
                "mean_delay" => own.mean_delay,
                "mean_wait" => own.mean_wait,
                "var_queue" => own.var_queue,
                "var_delay" => own.var_delay,
                "queue_pgf" => Some(at_z(&own.pmf).into()),
                "delay_transform" if own.delay_pmf.is_some() => {
                    own.delay_pmf.as_ref().map(|pmf| (z * at_z(pmf)).into())
                }
                "delay_transform" => {
                    // The cumulants are the derivatives of the logarithm at 0.
                    let [below, above] = [-1e-3, 1e-3].map(|s| {
                        point.insert("s".into(), s);
                        value(formula, &point).ln()
                    });
                    let found = [(below - above) / 2e-3, (below + above) / 1e-6];
                    for (got, want) in found.into_iter().zip([own.mean_delay, own.var_delay]) {
                        assert!((got / want.unwrap().to_f64() - 1.0).abs() < 5e-3, "{text}");
                    }
                    continue;
                }
                _ => continue,
            };
            assert_near(name, value(formula, &point), want.expect(name).to_f64(), text);
        }
        let exact = exact.as_ref().expect(text).queues[index].exact.as_ref().unwrap();
        let point = with_names(Point::new(), &exact.definitions);
        let pairs =
            exact.pmf.iter().zip(&own.pmf).chain(exact.mean_delay.iter().zip(&own.mean_delay));
        for (got, want) in pairs.filter(|_| !matches!(exact.decay, Some(slotq::Value::Root(_)))) {
            assert_near(
                "an exact value",
                value(got.as_formula().unwrap(), &point),
                want.to_f64(),
                text,
            );
        }
    }
    derived.queues
}

fn point() -> impl Strategy<Value = Vec<(&'static str, f64)>> {
    let share = |low: i32, high: i32| (low..=high).prop_map(|own| f64::from(own) / 1000.0);
    (share(21, 69), share(211, 479), share(801, 949), 2..=4, 2..=7).prop_map(|(a, b, mu, n, k)| {
        vec![("a", a), ("b", b), ("mu", mu), ("N", f64::from(n)), ("K", f64::from(k))]
    })
}

fn one_of(choices: &'static [&'static str]) -> impl Strategy<Value = String> {
    proptest::sample::select(choices).prop_map(str::to_owned)
}

/// Two phases, any of whose moves may bring one or two.
fn two_phases() -> impl Strategy<Value = String> {
    (proptest::array::uniform4(0..3), 1..=9).prop_map(|([c, d, e, f], back)| {
        let rows = |share: &dyn Fn(i32) -> String| {
            let [c, d, e, f] = [c, d + 1, e, f].map(share);
            format!("[['(1 - b)*{c}', 'b*{d}'], ['{back}/10*{e}', '(1 - {back}/10)*{f}']]")
        };
        let [none, one, two] = [
            rows(&|n| format!("(1 - {n}*a)")),
            rows(&|n| format!("{}*a", n.min(1))),
            rows(&|n| format!("{}*a", (n - 1).max(0))),
        ];
        format!("kind = 'dmap', matrices = [{none}, {one}, {two}]")
    })
}

/// A ring of three or four phases with few moves, so that det K has roots at 0.
fn sparse_ring() -> impl Strategy<Value = String> {
    let phase = (0..3usize, 0..3usize, 0..4usize);
    proptest::collection::vec(phase, 3..=4).prop_map(|phases| {
        let order = phases.len();
        let mut matrices = vec![vec![vec!["0".to_owned(); order]; order]; 3];
        (matrices[0][0][0], matrices[1][0][1]) = ("1 - a".into(), "a".into());
        for (from, (onward, aside, to)) in phases.into_iter().enumerate().skip(1) {
            matrices[onward / 2][from][(from + 1) % order] += " + 1 - b";
            matrices[aside][from][to % order] += " + b";
        }
        format!("kind = 'dmap', matrices = {matrices:?}")
    })
}

fn slotted_sources() -> impl Strategy<Value = String> {
    prop_oneof![
        two_phases(),
        one_of(&[
            "kind = 'bernoulli', rate = 'a', copies = 'N'",
            "kind = 'onoff', rate = 'a', burst = '1/b', copies = 'N'",
            "kind = 'onoff', rate = 'a', burst = 3, copies = 2",
            "kind = 'onoff', rate = 'a', burst = '1/b'",
            "kind = 'poisson', rate = 'a', slotted = true, steps = [{ op = 'thin', keep = 'b' }]",
            "kind = 'batch', pmf = ['1 - 2*a', 'a', 0, 'a']",
            "kind = 'batch', pgf = '(1 - a)/(1 - a*z)'",
            "kind = 'sum', sources = [{ kind = 'onoff', rate = 'a', burst = 2 }, { kind = 'onoff', rate = 0.1, burst = '1/b' }]",
            "kind = 'sum', sources = [{ kind = 'onoff', rate = 'a', burst = 2 }, { kind = 'poisson', rate = 'b/4', slotted = true }]",
            "kind = 'sum', sources = [{ kind = 'onoff', rate = 'a/2', burst = 2, copies = 'N' }, { kind = 'modulated', matrix = [['1 - a', 'a', 0], [0, 0, 1], [1, 0, 0]], emits = [0, 2, 1] }]",
            "kind = 'modulated', matrix = [['1 - a', 'a', 0], [0, 0, 1], ['b', 0, '1 - b']], emits = [0, 0, 1]",
            "kind = 'modulated', matrix = [['1 - a', 'a', 0], [0, 0, 1], [1, 0, 0]], emits = [0, 2, 0]",
        ])
    ]
}

const SLOTTED: &[&str] = &[
    "kind = 'geometric', prob = 'mu'",
    "kind = 'geometric', prob = 'mu', servers = 1",
    "kind = 'geometric', prob = 1",
    "kind = 'link', size = 2",
    "kind = 'link', sizes = [1, 3], weights = [3, 1]",
];

const POISSON: &[&str] = &[
    "kind = 'poisson', rate = 'b'",
    "kind = 'map', matrices = [[['-a - b/2']], [['b/2']], [[0]], [['a']]]",
];

const LAWS: &[&str] = &[
    "kind = 'exponential', rate = 'mu'",
    "kind = 'exponential', rate = 'mu/2', servers = 3",
    "kind = 'erlang', stages = 'N', mean = 'mu'",
    "kind = 'deterministic', times = ['mu', 1], weights = [1, 2]",
    "kind = 'phase-type', start = ['a', '1 - a'], generator = [['-mu', 0.5], [0.25, -2]]",
];

proptest! {
    #![proptest_config(Config { cases: 48, rng_seed: RngSeed::Fixed(14), failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn slotted_formulas_are_the_solvers(source in slotted_sources(), service in one_of(SLOTTED), point in point()) {
        check(&model_text(&source, &service, None), &point);
    }

    #[test]
    fn a_sparse_source_has_the_solvers_formulas_or_none(source in sparse_ring(), service in one_of(SLOTTED), point in point()) {
        let stable = slotq::ModelFile::parse(&format!("parameters = {{ a = 0.069, b = 0.479, mu = 0.801 }}\n{}", model_text(&source, &service, None)));
        prop_assume!(slotq::solve(&stable.unwrap().model().unwrap(), &SolveOptions::default()).is_ok());
        let queue = derived(&source, &service);
        prop_assume!(queue.mean_queue.is_some());
        check(&model_text(&source, &service, None), &point);
    }

    #[test]
    fn poisson_batches_have_every_formula(source in one_of(POISSON), service in one_of(LAWS), point in point()) {
        let queue = &check(&model_text(&source, &service, None), &point)[0];
        assert!(queue.var_delay.is_some() && queue.delay_transform.is_some());
    }

    #[test]
    fn two_phases_in_continuous_time_are_the_solvers([c, d, e] in proptest::array::uniform3(0..3), point in point()) {
        let source = format!("kind = 'map', matrices = [[['-b - 1 - {c}*a', 1], [0.5, '-0.5 - {d}*a - {e}*a']], [['b', '{c}*a'], [0, '{d}*a']], [[0, 0], ['{e}*a', 0]]]");
        check(&model_text(&source, LAWS[0], None), &point);
    }

    #[test]
    fn class_means_are_the_solvers(first in 2..5usize, preemptive: bool, batches: bool, point in point()) {
        let source = match batches {
            true => "kind = 'marked', hidden = [['-a - b/2']], events = [{ counts = [1, 2], matrix = [['a']] }, { counts = [1, 0], matrix = [['b/2']] }]",
            false => "kind = 'poisson', rate = ['b', 'a']",
        };
        let service = format!("kind = 'priority', preemptive = {preemptive}, classes = [{{ {} }}, {{ {} }}]", LAWS[first], LAWS[0]);
        check(&model_text(source, &service, None), &point);
    }

    #[test]
    fn finite_buffers_are_the_solvers(which in 0..5usize, capacity in one_of(&["'K'", "3"]), point in point()) {
        let (source, service) = [
            ("kind = 'onoff', rate = 'b', burst = '1/a'", SLOTTED[2]),
            (POISSON[0], LAWS[0]),
            (POISSON[0], "kind = 'exponential', rate = 'a', servers = 2"),
            ("kind = 'bernoulli', rate = 'b'", SLOTTED[0]),
            ("kind = 'onoff', rate = 'b', burst = '1/a'", SLOTTED[0]),
        ][which];
        check(&(model_text(source, service, None) + "buffer.capacity = " + &capacity), &point);
    }
}

const POINT: [(&str, f64); 4] = [("a", 0.05), ("b", 0.3), ("mu", 0.9), ("m", 5.0)];

fn derived(source: &str, service: &str) -> QueueDerivation {
    slotq::derive(&slotq_tests::model(source, service, None)).unwrap().queues.remove(0)
}

#[test]
fn a_packet_size_stays_a_symbol_with_one_or_two_empty_phases() {
    let two = "kind = 'dmap', matrices = [[['1 - b', 'b'], [0.3, 0.4]], [[0, 0], [0.1, 0.2]]]";
    for source in ["kind = 'onoff', rate = 'a', burst = 3", two] {
        check(&model_text(source, "kind = 'link', size = 'm'", None), &POINT);
    }
}

#[test]
fn a_packet_keeps_the_link_busy_through_the_phase_that_follows_it() {
    // Only the third slot of a gap can find the link empty, though the second brings nothing either.
    let source = "kind = 'renewal', pmf = ['a', 'b', '1 - a - b']";
    let queue = &check(&model_text(source, "kind = 'link', size = 2", None), &POINT)[0];
    assert_eq!(queue.mean_wait.as_ref().unwrap().to_string(), "a/(1 - 2*a - b)");
}

#[test]
fn any_number_of_copies_has_variances_and_two_sources_have_transforms() {
    let copies = "kind = 'onoff', rate = 'a', burst = '1/b', copies = 'm'";
    assert!(check(&model_text(copies, SLOTTED[0], None), &POINT)[0].var_delay.is_some());
    let two = "kind = 'sum', sources = [{ kind = 'onoff', rate = 'a', burst = 'm' }, { kind = 'onoff', rate = 'b', burst = '1/mu' }]";
    assert!(check(&model_text(two, SLOTTED[0], None), &POINT)[0].delay_transform.is_some());
}

#[test]
fn a_renewal_root_without_a_closed_form_has_a_name() {
    let text = model_text("kind = 'renewal', pmf = ['b', 0, 0, '1 - b']", SLOTTED[0], None);
    assert!(matches!(check(&text, &POINT)[0].definitions[0], Definition::Root { .. }));
}

#[test]
fn the_textbook_queues_read_as_in_a_textbook() {
    let delay = |source, service| derived(source, service).mean_delay.unwrap().to_string();
    assert_eq!(delay("kind = 'poisson', rate = 'lam'", LAWS[0]), "1/(mu - lam)");
    assert_eq!(
        delay("kind = 'bernoulli', rate = 'p'", "kind = 'link', size = 'm'"),
        "m + rho*(m - 1)/(2*(1 - rho))"
    );
    assert_eq!(
        delay("kind = 'onoff', rate = 'A/N', burst = 'B', copies = 'N'", SLOTTED[2]),
        "1 + A*(N - 1)*(2*B*(N - A) - N)/(2*N^2*(1 - A))"
    );
}

#[test]
fn three_empty_phases_show_the_kernel_and_stop() {
    let source =
        "kind = 'mmpp', generator = [[-1, 1, 0], [0, -1, 1], [1, 0, -1]], rates = ['a', 'b', 0]";
    let queue = derived(source, LAWS[0]);
    assert!(queue.mean_queue.is_none() && queue.steps.last().unwrap().text.contains("complex"));
    assert!(
        queue
            .steps
            .iter()
            .flat_map(|step| &step.formulas)
            .any(|own| own.to_string().starts_with("K(z)"))
    );
}

#[test]
fn moments_alone_give_what_a_whole_law_with_them_gives() {
    let solved = |service: &str, capacity| {
        slotq::solve(
            &slotq_tests::model("kind = 'poisson', rate = 0.3", service, capacity),
            &SolveOptions::default(),
        )
    };
    let general = "kind = 'general', mean = 2, scv = 0.5, third_moment = 24";
    let [by_moments, by_law] = [general, "kind = 'erlang', stages = 2, mean = 2"]
        .map(|service| solved(service, None).unwrap().queues.remove(0).measures);
    for (got, want) in [
        (by_moments.var_queue, by_law.var_queue),
        (by_moments.var_delay, by_law.var_delay),
        (by_moments.wait_prob, by_law.wait_prob),
    ] {
        slotq_tests::assert_close(got.unwrap(), want.unwrap(), 1e-12);
    }
    assert_eq!(solved(general, Some(5)).unwrap_err().kind(), ErrorKind::Unsupported);
    let model = slotq_tests::model("kind = 'poisson', rate = 0.3", general, None);
    assert!(
        slotq::simulate(&model, &Default::default(), &|_, _| {})
            .unwrap_err()
            .remedy()
            .unwrap()
            .contains("erlang")
    );
}
