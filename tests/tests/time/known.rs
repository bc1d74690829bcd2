//! Transients against closed forms, recursions and series.

use crate::common::*;
use slotq::{Field, ModelFile, Rational, RationalFunction, SolveOptions, Target, Wide};
use slotq_tests::{assert_close, model, model_text};

/// The mean time of M/M/1 from empty to `capacity + 1`, as the sum of the climbs by one.
fn climbs<T: Field>(arrival: &T, service: &T, capacity: usize) -> T {
    let next = |last: &T| Some(T::one().plus(&service.times(last)).over(arrival));
    let each: Vec<T> =
        std::iter::successors(Some(arrival.reciprocal()), next).take(capacity + 1).collect();
    T::total(&each)
}

#[test]
fn the_time_to_overflow_has_its_digits_at_any_size() {
    for (rate, capacity) in [("0.8", 190), ("0.5", 5_000), ("1.5", 20_000)] {
        let found = transient(&model(&poisson(rate), &exponential("1"), Some(capacity)), 0, &[]);
        let wanted = climbs(&Wide::from(&exact(rate)), &Wide::ONE, capacity);
        assert_close(number(&found.queues[0].means.mean_time_to_overflow), wanted, 1e-20);
    }
}

#[test]
fn symbols_give_formulas() {
    let formula = |value: &Option<slotq::Value>| {
        value.as_ref().unwrap().to_string().parse::<RationalFunction>().unwrap()
    };
    let [lam, mu] = ["lam", "mu"].map(RationalFunction::symbol);
    let finite = transient(&model(&poisson("lam"), &exponential("mu"), Some(4)), 0, &[]);
    assert_eq!(formula(&finite.queues[0].means.mean_time_to_overflow), climbs(&lam, &mu, 4));
    // A busy period lasts as long as its first work, over 1 - load.
    let two = "kind = 'priority', classes = [{ kind = 'exponential', rate = 'mu' }, \
               { kind = 'erlang', stages = 2, mean = 'm' }]";
    for (arrivals, service, wanted) in [
        (poisson("lam"), "kind = 'erlang', stages = 3, mean = 'm'", "1000000*m/(1 - lam*m)"),
        ("kind = 'bernoulli', rate = 'p'".into(), "kind = 'link', size = 3", "1000000/(1 - 3*p)"),
        ("kind = 'poisson', rate = ['a', 'b']".into(), two, "1000000/(mu - a - b*m*mu)"),
    ] {
        let found = transient(&model(&arrivals, service, None), 1_000_000, &[]);
        assert_eq!(formula(&found.queues[0].means.mean_time_to_empty), wanted.parse().unwrap());
    }
}

#[test]
fn an_unbounded_queue_empties_like_a_very_long_one() {
    for (arrivals, service) in [
        (MMPP, "kind = 'exponential', rate = 1.25"),
        (MMPP, "kind = 'erlang', stages = 2, mean = 3, servers = 3"),
        (BURSTS, "kind = 'geometric', prob = 0.7"),
        (
            "kind = 'onoff', rate = 0.3, burst = 4, copies = 4",
            "kind = 'geometric', prob = 0.6, nodes = 3",
        ),
        (
            "kind = 'onoff', rate = 0.2, burst = 3",
            "kind = 'link', sizes = [1, 4], weights = [1, 1]",
        ),
    ] {
        let mut asked = options(7, &["40"]);
        asked.exact = true;
        let unbounded =
            slotq::transient(&model(arrivals, service, None), &asked, &|_, _| ()).unwrap();
        let (own, long) =
            (&unbounded.queues[0], transient(&model(arrivals, service, Some(1_200)), 7, &["40"]));
        let wanted = number(&long.queues[0].means.mean_time_to_empty);
        assert_close(number(&own.means.mean_time_to_empty), wanted, 1e-12);
        assert_close(own.times[0].mean_queue, long.queues[0].times[0].mean_queue, 1e-12);
        match &own.exact.as_ref().unwrap().mean_time_to_empty {
            Some(value) => assert_close((&exact(&value.to_string())).into(), wanted, 1e-12),
            None => assert!(unbounded.notes.iter().any(|note| note.contains("no formula"))),
        }
    }
}

#[test]
fn many_stages_leave_the_busy_period_as_it_is() {
    // The first is eliminated in doubles, and the second as a sparse chain.
    for (stages, capacity) in [(200, 60), (2_000, 12)] {
        let service = format!("kind = 'erlang', stages = {stages}, mean = 1");
        let found = transient(&model(&poisson("0.01"), &service, Some(capacity)), 2, &[]);
        let means = &found.queues[0].means;
        assert_close(number(&means.mean_time_to_empty), (&exact("2/0.99")).into(), 1e-13);
        assert!(number(&means.mean_time_to_overflow) > 1e30.into());
    }
}

#[test]
fn a_load_next_to_1_empties_and_a_load_of_1_does_not() {
    let emptying = |rate: &str| transient(&model(&poisson(rate), &exponential("1"), None), 3, &[]);
    assert_close(
        number(&emptying("1 - 1e-15").queues[0].means.mean_time_to_empty),
        3e15.into(),
        1e-12,
    );
    let critical = emptying("1");
    assert!(
        critical.queues[0].means.mean_time_to_empty.is_none()
            && critical.notes[0].contains("infinite")
    );
}

#[test]
fn a_buffer_that_never_fills_has_no_time_to_overflow() {
    let found = transient(&model(BURSTS, "kind = 'geometric', prob = 1", Some(3)), 2, &["1e20"]);
    assert!(found.queues[0].means.mean_time_to_overflow.is_none());
    assert!(found.queues[0].times[0].overflow.is_zero());
}

/// The chance that M/M/1 from empty has passed `capacity`, by Taylor's series in fractions.
fn passed(arrival: &Rational, capacity: usize, time: &Rational) -> Wide {
    let mut term = vec![Rational::ZERO; capacity + 2];
    term[0] = Rational::ONE;
    let mut sum = Rational::ZERO;
    for power in 1..capacity + 90 {
        let mut next = vec![Rational::ZERO; capacity + 2];
        for (held, own) in term[..=capacity].iter().enumerate() {
            let own = own * time / Rational::from(power);
            for (to, flow) in [(held + 1, &own * arrival), (held.saturating_sub(1), own)] {
                next[to] = &next[to] + &flow;
                next[held] = &next[held] - &flow;
            }
        }
        (sum, term) = (sum + &next[capacity + 1], next);
    }
    (&sum).into()
}

#[test]
fn a_tiny_chance_of_overflow_has_its_digits() {
    for (capacity, time) in [(20, "2"), (60, "0.00001")] {
        let found =
            transient(&model(&poisson("0.5"), &exponential("1"), Some(capacity)), 0, &[time]);
        assert_close(
            found.queues[0].times[0].overflow,
            passed(&exact("0.5"), capacity, &exact(time)),
            1e-13,
        );
    }
}

#[test]
fn endless_servers_hold_a_poisson_number() {
    let service = "kind = 'exponential', rate = 0.5, servers = 1000";
    let seen = &transient(&model(&poisson("40"), service, None), 0, &["3"]).queues[0].times[0];
    let mean = Wide::from(80.0) * exp_minus(1.5).complement();
    assert_close(seen.mean_queue, mean, 1e-13);
    assert_close(seen.pmf[2], mean * mean * exp_minus(mean.to_f64()) / Wide::from(2.0), 1e-12);
}

#[test]
fn an_overloaded_queue_grows_by_its_drift() {
    // The idle time of M/M/1 from empty sums to 1 / (lambda - mu).
    let seen = &transient(&model(&poisson("1.5"), &exponential("1"), None), 0, &["2000"]).queues[0]
        .times[0];
    assert_close(seen.mean_queue, 1_002.0.into(), 1e-12);
}

#[test]
fn far_times_reach_the_stationary_law() {
    // The long buffers have too many states to be squared, so they must be seen to settle.
    for (arrivals, service, capacity) in [
        (MMPP, "kind = 'erlang', stages = 2, mean = 0.8", Some(12)),
        (MMPP, "kind = 'exponential', rate = 2", Some(2_500)),
        (MMPP, "kind = 'exponential', rate = 1", None),
        (BURSTS, "kind = 'geometric', prob = 0.8", Some(2_500)),
        (BURSTS, "kind = 'geometric', prob = 0.7", None),
    ] {
        let model = model(arrivals, service, capacity);
        let wanted =
            slotq::solve(&model, &SolveOptions::default()).unwrap().queues.remove(0).measures;
        let seen = &transient(&model, 5, &["1e25"]).queues[0].times[0];
        assert_close(seen.mean_queue, wanted.mean_queue.unwrap(), 1e-12);
        seen.pmf.iter().zip(wanted.pmf).for_each(|(got, want)| assert_close(*got, want, 1e-12));
    }
}

#[test]
fn a_rare_overflow_comes_at_an_exponential_time() {
    for (arrivals, service, capacity) in [
        (MMPP, "kind = 'exponential', rate = 1.25", 90),
        (MMPP, "kind = 'erlang', stages = 40, mean = 0.8", 55),
        (BURSTS, "kind = 'geometric', prob = 0.7", 150),
    ] {
        let model = model(arrivals, service, Some(capacity));
        let mean = number(&transient(&model, 0, &[]).queues[0].means.mean_time_to_overflow);
        let time = format!("{mean:.15}");
        let seen = &transient(&model, 0, &[&time]).queues[0].times[0];
        assert_close(seen.overflow, exp_minus(1.0).complement(), 1e-11);
    }
}

#[test]
fn runs_and_blocks_of_a_long_buffer_come_from_its_top() {
    let mut options = SolveOptions::default();
    options.block = 12.try_into().ok();
    let fixed = "kind = 'deterministic', time = 1";
    for (arrivals, service, capacity, run) in [
        // A run of M/M/1/K goes on while an arrival comes before the service ends.
        (poisson("0.8"), exponential("1"), 5_000, Some(1.8)),
        // With one place, a service of M/D/1 loses its Poisson arrivals, if there are any.
        (poisson("0.8"), fixed.into(), 1, Some(0.8 / (1.0 - (-0.8f64).exp()))),
        (MMPP.into(), fixed.into(), 400, None),
        ("kind = 'bernoulli', rate = 0.1".into(), "kind = 'link', size = 5".into(), 2_000, None),
    ] {
        let found = slotq::solve(&model(&arrivals, &service, Some(capacity)), &options).unwrap();
        let own = &found.queues[0].measures;
        run.into_iter().for_each(|run| assert_close(own.mean_loss_run.unwrap(), run.into(), 1e-13));
        let block = own.block_losses.as_ref().unwrap().iter().enumerate();
        let lost: Wide = block.map(|(count, share)| Wide::from_count(count) * *share).sum();
        assert_close(lost, own.loss * Wide::from(12.0), 1e-11);
    }
}

#[test]
fn size_finds_the_least_buffer_for_a_time_to_overflow() {
    for (rate, bound) in [("0.8", "1e12"), ("1.5", "1000")] {
        let file = ModelFile::parse(&model_text(&poisson(rate), &exponential("1"), None)).unwrap();
        let found =
            slotq::size(&file, slotq::CAPACITY, &Target::TimeToOverflow(exact(bound))).unwrap();
        let time = |capacity| climbs(&Wide::from(&exact(rate)), &Wide::ONE, capacity);
        let least = (1..).find(|capacity| time(*capacity) >= (&exact(bound)).into()).unwrap();
        assert_eq!(found.value, Wide::from_count(least));
        assert_close(found.reached, time(least), 1e-20);
        assert_close(found.next_reached.unwrap(), time(least - 1), 1e-20);
    }
}
