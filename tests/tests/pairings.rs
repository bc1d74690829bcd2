//! Every pairing of source, service and buffer is solved soundly or refused clearly, as
//! docs/methods.md says.

use slotq::{ErrorKind, Field, ModelFile, SolveOptions, Wide};
use slotq_tests::{assert_close, model_text};

const SLOTTED_SOURCES: [&str; 9] = [
    "kind = 'bernoulli', rate = 0.2",
    "kind = 'onoff', rate = 0.2, burst = 4",
    "kind = 'renewal', pgf = '(0.4*z/(1 - 0.6*z))^2'",
    "kind = 'modulated', matrix = [[0.9, 0.1, 0], [0, 0.5, 0.5], [0.9, 0, 0.1]], emits = [0, 1, 2]",
    "kind = 'dmap', matrices = [[[0.8, 0.1], [0.3, 0.2]], [[0.05, 0.05], [0.1, 0.4]]]",
    "kind = 'sum', sources = [{ kind = 'bernoulli', rate = 0.1 }, { kind = 'onoff', rate = 0.05, burst = 3, copies = 3 }]",
    "kind = 'renewal', pmf = [0, 0, 0, 1], steps = [{ op = 'record', rules = [{ from = [1], to = [2], prob = 0.5 }] }]",
    "kind = 'dispersed', rates = [0.2, 0.1], bursts = [2, 5]",
    ALIKE,
];
const ALIKE: &str = "kind = 'dispersed', queues = 3, rate = 0.3, burst = 4";
const CONTINUOUS_SOURCES: [&str; 6] = [
    "kind = 'poisson', rate = [0.1, 0.2]",
    "kind = 'ipp', rate = 0.8, on_to_off = 0.3, off_to_on = 0.1",
    "kind = 'mmpp', generator = [[-1e-6, 1e-6], [2e-6, -2e-6]], rates = [0.1, 0.4], steps = [{ op = 'mark', probs = [0.5, 0.5] }]",
    "kind = 'marked', hidden = [[-0.2]], events = [{ counts = [1, 2], matrix = [[0.1]] }, { counts = [0, 1], matrix = [[0.1]] }]",
    "kind = 'overflow', rates = [0.5, 0.5, 0.5], service = [1, 1], batch = [0.5, 0.5]",
    "kind = 'poisson', rate = 0.4, steps = [{ op = 'regulate', capacity = 2, rate = 0.5 }]",
];
const SHARED: &str = "kind = 'geometric', prob = 0.8, shared = true";
const SLOTTED_SERVICES: [&str; 6] = [
    "kind = 'geometric', prob = 0.3, servers = 3",
    "kind = 'geometric', prob = 1",
    "kind = 'geometric', prob = 0.3, nodes = 3",
    "kind = 'link', size = 2",
    "kind = 'link', sizes = [1, 3], weights = [3, 1]",
    SHARED,
];
const FIXED_SERVERS: &str = "kind = 'deterministic', time = 2, servers = 2";
const CONTINUOUS_SERVICES: [&str; 10] = [
    FIXED_SERVERS,
    "kind = 'erlang', stages = 2, mean = 3, servers = 3",
    "kind = 'exponential', rate = 1",
    "kind = 'erlang', stages = 3, mean = 1",
    "kind = 'phase-type', start = [0.9, 0.1], generator = [[-3, 0], [0.1, -0.3]]",
    "kind = 'map', matrices = [[[-3, 0.5], [0.2, -1]], [[2.5, 0], [0, 0.8]]]",
    "kind = 'deterministic', time = 1",
    "kind = 'deterministic', times = [0.5, 2], weights = [2, 1]",
    "kind = 'priority', classes = [{ kind = 'exponential', rate = 1 }, { kind = 'erlang', stages = 2, mean = 1 }]",
    "kind = 'priority', preemptive = true, classes = [{ kind = 'exponential', rate = 2 }, { kind = 'exponential', rate = 1 }]",
];

/// The kind and some words of the refusal that the manual promises, if it promises one.
fn promised_refusal(
    source: &str,
    service: &str,
    classes: usize,
    finite: bool,
) -> Option<(ErrorKind, &'static str)> {
    let by_priority = service.contains("priority");
    if SLOTTED_SOURCES.contains(&source) != SLOTTED_SERVICES.contains(&service) {
        Some((ErrorKind::Invalid, "continuous time"))
    } else if service == SHARED && !source.contains("dispersed") {
        Some((ErrorKind::Invalid, "nobody to share with"))
    } else if by_priority && classes != 2 {
        Some((ErrorKind::Invalid, "2 classes"))
    } else if (service == SHARED && (finite || source != ALIKE))
        || (service == FIXED_SERVERS && finite)
    {
        Some((ErrorKind::Unsupported, "`simulate`"))
    } else {
        None
    }
}

#[test]
fn every_pairing_is_solved_or_refused() {
    let mut options = SolveOptions::default();
    options.terms = 150;
    for source in SLOTTED_SOURCES.into_iter().chain(CONTINUOUS_SOURCES) {
        for (service, capacity) in SLOTTED_SERVICES
            .into_iter()
            .chain(CONTINUOUS_SERVICES)
            .flat_map(|service| [(service, None), (service, Some(7))])
        {
            let text = model_text(source, service, capacity);
            let model = ModelFile::parse(&text).unwrap().model().unwrap();
            let classes = model.arrivals().matrices().unwrap().classes();
            match (
                slotq::solve(&model, &options),
                promised_refusal(source, service, classes, capacity.is_some()),
            ) {
                (Ok(solution), None) => {
                    solution.queues.iter().for_each(|queue| check(queue, &text))
                }
                (Err(error), Some((kind, words))) => assert!(
                    error.kind() == kind && error.to_string().contains(words),
                    "{text}{error}"
                ),
                (outcome, promised) => {
                    panic!("{text}gave {:?}, and {promised:?} was promised", outcome.err())
                }
            }
        }
    }
}

/// The distribution has the mean, Little's law holds, and the quantiles rise.
fn check(queue: &slotq::QueueSolution, text: &str) {
    let measures = &queue.measures;
    let (mean_queue, mean_delay) =
        (measures.mean_queue.expect(text), measures.mean_delay.expect(text));
    let from_pmf: Wide =
        measures.pmf.iter().enumerate().map(|(held, share)| share * Wide::from_count(held)).sum();
    assert!(measures.pmf.iter().all(|share| !share.is_negative()), "{text}");
    assert!(
        (from_pmf / mean_queue).complement().abs().to_f64() < 1e-3,
        "{text}{from_pmf} against {mean_queue}"
    );
    match &measures.link {
        Some(link) => assert_close(link.carried_load, measures.pmf[0].complement(), 1e-11),
        None => assert_close(
            measures.arrival_rate * measures.loss.complement() * mean_delay,
            mean_queue,
            1e-11,
        ),
    }
    let quantiles: Vec<Wide> =
        queue.delay_quantiles.iter().map(|(_, delay)| delay.expect(text)).collect();
    // By Markov's inequality, a median is at most twice the mean.
    assert!(
        quantiles.is_sorted() && quantiles[0] <= mean_delay + mean_delay,
        "{text}{quantiles:?}"
    );
}
