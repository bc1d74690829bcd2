//! Finite chains against the oracle, and their exact forms against their floats.

use crate::common::{assert_near, model, seeded, solve};
use crate::oracle::{Queue, Service};
use crate::random::{priority, queue, servers, slotted_service};
use proptest::prelude::*;
use slotq::{Field, Rational, RationalFunction, SolveOptions, Value, Wide};

const TIMES: [&str; 5] = ["0", "1", "2", "3", "4"];

fn check(queue: &Queue) {
    let solved = solve(&queue.arrivals_text(), &queue.service_text(), &queue.buffer_text(), &TIMES);
    assert_eq!(solved.len(), 1 + usize::from(queue.has_classes()));
    for (class, own) in solved.iter().enumerate() {
        let (found, measures) = (queue.solve(class, TIMES.len()), &own.measures);
        let near = |name: &str, got: Option<Wide>, want: f64| match want.abs() < 1e-13 {
            true => assert!(got.expect(name).to_f64() < 1e-13, "{name} is {got:?}"),
            false => assert_near(name, got, want, 1e-9),
        };
        let moment = |power: i32| {
            found
                .pmf
                .iter()
                .zip(0..)
                .map(|(share, n)| share * f64::from(n).powi(power))
                .sum::<f64>()
        };
        near("loss", Some(measures.loss), found.loss);
        near("mean_queue", measures.mean_queue, moment(1));
        near("mean_delay", measures.mean_delay, found.delay[0]);
        near("var_delay", measures.var_delay, found.delay[1]);
        if !queue.has_classes()
            || !matches!(queue.service, Service::Servers(_, 2..) | Service::Holding(_, 2..))
        {
            near("var_queue", measures.var_queue, moment(2) - moment(1).powi(2));
            (0..10).for_each(|held| near("pmf", Some(measures.pmf[held]), found.pmf[held]));
        }
        own.delay_above
            .iter()
            .zip(&found.delay_above)
            .for_each(|(got, want)| near("delay_above", *got, *want));
        for (got, pair) in measures.delay_pmf.iter().flatten().zip(found.delay_above.windows(2)) {
            near("delay_pmf", Some(*got), pair[0] - pair[1]);
        }
        if matches!(queue.service, Service::Nodes(..)) {
            assert!(measures.mean_wait.is_none() && own.wait_above.is_none());
            continue;
        }
        near("mean_wait", measures.mean_wait, found.mean_wait);
        near("wait_prob", measures.wait_prob, found.wait_above[0]);
        own.wait_above
            .as_ref()
            .unwrap()
            .iter()
            .zip(&found.wait_above)
            .for_each(|(got, want)| near("wait_above", *got, *want));
    }
}

/// The tail at each quantile is what its level leaves.
fn check_quantiles(queue: &Queue) {
    let texts = [queue.arrivals_text(), queue.service_text(), queue.buffer_text()];
    for (class, own) in solve(&texts[0], &texts[1], &texts[2], &[]).iter().enumerate() {
        let (level, delay) = &own.delay_quantiles[2];
        let (time, tail) = (delay.unwrap().to_string(), level.complement().to_f64());
        let above = solve(&texts[0], &texts[1], &texts[2], &[&time, &format!("{time}*0.999")])
            .swap_remove(class)
            .delay_above;
        match queue.is_slotted() {
            true => {
                assert!(above[0].unwrap().to_f64() <= tail && tail < above[1].unwrap().to_f64())
            }
            false => assert_near("the tail at a quantile", above[0], tail, 1e-12),
        }
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn slotted_lines_match_the_oracle(queue in queue(slotted_service(), 1.0 / 32.0)) {
        check(&queue);
        check_quantiles(&queue);
    }

    #[test]
    fn servers_match_the_oracle(queue in queue(servers(), 0.125)) {
        check(&queue);
        check_quantiles(&queue);
    }

    #[test]
    fn priority_matches_the_oracle(queue in queue(priority(), 0.125)) {
        check(&queue);
        check_quantiles(&queue);
    }
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn exact_values_are_the_floats(queue in queue(prop_oneof![slotted_service(), servers(), priority()], 1.0 / 32.0)) {
        let mut options = SolveOptions::default();
        (options.exact, options.terms) = (true, 4);
        let model = model(&queue.arrivals_text(), &queue.service_text(), &queue.buffer_text());
        let number = |value: &Value| Wide::from(value.to_string().parse::<RationalFunction>().unwrap().as_number().unwrap());
        for own in slotq::solve(&model, &options).unwrap().queues {
            let (exact, floats) = (own.exact.unwrap().map(number), own.measures);
            let pairs = [(exact.mean_delay, floats.mean_delay), (exact.var_delay, floats.var_delay), (exact.mean_wait, floats.mean_wait), (exact.wait_prob, floats.wait_prob), (exact.var_queue, floats.var_queue)];
            for (exact, float) in pairs.into_iter().chain([(Some(exact.loss), Some(floats.loss))]) {
                float.into_iter().for_each(|float| assert_near("a measure", exact, float, 1e-12));
            }
            exact.pmf.iter().zip(floats.pmf).for_each(|(exact, float)| assert_near("pmf", Some(*exact), float, 1e-12));
        }
    }
}

fn derived(arrivals: &str, service: &str, buffer: &str) -> Vec<[RationalFunction; 2]> {
    let parse =
        |formula: &Option<slotq::Formula>| formula.as_ref().unwrap().python().parse().unwrap();
    let queues = slotq::derive(&model(arrivals, service, buffer)).unwrap().queues;
    queues.iter().map(|own| [parse(&own.loss), parse(&own.mean_delay)]).collect()
}

#[test]
fn the_loss_of_three_servers_is_erlangs_b() {
    let own = derived(
        "kind = 'poisson', rate = 'a'",
        "kind = 'erlang', stages = 2, mean = 1, servers = 3",
        "capacity = 3",
    );
    assert_eq!(own, [["(a^3/6)/(1 + a + a^2/2 + a^3/6)", "1"].map(|text| text.parse().unwrap())]);
}

#[test]
fn each_class_gets_its_formulas() {
    // The total is a birth-death chain with the weights 1, a + b and (a + b) a.
    let own = derived(
        "kind = 'poisson', rate = ['a', 'b']",
        "kind = 'exponential', rate = 1",
        "thresholds = [2, 1]",
    );
    let want = [
        ["(a + b)*a/(1 + (a + b)*(1 + a))", "(1 + 2*(a + b))/(1 + a + b)"],
        ["1 - 1/(1 + (a + b)*(1 + a))", "1"],
    ];
    assert_eq!(own, want.map(|class| class.map(|text| text.parse().unwrap())));

    // With preemption and a room of its own, the higher class has an M/M/1/2 queue to itself.
    let service = "kind = 'priority', preemptive = true, classes = [{ kind = 'exponential', rate = 1 }, { kind = 'exponential', rate = 'mu' }]";
    let own = derived("kind = 'poisson', rate = ['a', 'b']", service, "capacity = [2, 1]");
    assert_eq!(own[0][0], "a^2/(1 + a + a^2)".parse().unwrap());
    let at = |name: &str| Some(Rational::new(if name == "mu" { 3 } else { 1 }, 2));
    let solved = solve(
        "kind = 'poisson', rate = [0.5, 0.5]",
        &service.replace("'mu'", "1.5"),
        "capacity = [2, 1]",
        &[],
    );
    assert_near(
        "mean_delay",
        solved[1].measures.mean_delay,
        &own[1][1].evaluate(at).unwrap(),
        1e-14,
    );
}
