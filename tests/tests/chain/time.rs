//! Transients and the order of the losses, against the oracle.

use crate::common::{model, seeded};
use crate::oracle::{Buffer, Queue, Service};
use crate::random::{priority, queue, servers, slotted_service};
use proptest::prelude::*;
use slotq::{Field, RationalFunction, SolveOptions, TransientOptions, Value, Wide};

const TIME: usize = 2;

#[track_caller]
fn assert_near(name: &str, got: Wide, want: f64) {
    assert!((got.to_f64() - want).abs() <= 1e-9 * want + 1e-12, "{name} is {got}, not {want}");
}

fn number(value: &Option<Value>) -> Option<Wide> {
    value.as_ref().map(|value| match value {
        Value::Number(number) => *number,
        exact => exact.to_string().parse::<RationalFunction>().unwrap().as_number().unwrap().into(),
    })
}

fn check_transient(queue: &Queue, held: usize) {
    let has_priority = matches!(queue.service, Service::Priority(..));
    let held = held.min(match queue.buffer {
        Buffer::Thresholds(_, each) | Buffer::Rooms(each) if has_priority => each[0],
        Buffer::Capacity(most) | Buffer::Thresholds(most, _) => most,
        Buffer::Rooms(each) => each[0],
    });
    let mut options = TransientOptions::default();
    (options.from, options.at, options.exact) =
        (held, vec![Field::from_count(TIME)], !has_priority);
    let model = model(&queue.arrivals_text(), &queue.service_text(), &queue.buffer_text());
    let found = slotq::transient(&model, &options, &|_, _| ()).unwrap();
    assert_eq!(found.queues.len(), 1 + usize::from(queue.has_classes()));
    for (class, own) in found.queues.iter().enumerate() {
        let (seen, pmf) = (&own.times[0], queue.pmf_at(held, TIME, has_priority.then_some(class)));
        seen.pmf.iter().zip(&pmf).for_each(|(got, want)| assert_near("pmf", *got, *want));
        let mean = pmf.iter().zip(0..).map(|(share, count)| share * f64::from(count)).sum();
        assert_near("mean_queue", seen.mean_queue, mean);
        let (chance, to_overflow) = queue.overflow(held, TIME, class);
        assert_near("overflow", seen.overflow, chance.max(0.0));
        let to_empty = (held > 0).then(|| queue.time_to_empty(held));
        for means in std::iter::once(&own.means).chain(&own.exact) {
            let pairs = [
                (&means.mean_time_to_overflow, to_overflow),
                (&means.mean_time_to_empty, to_empty),
            ];
            for (got, want) in pairs {
                assert_eq!(got.is_some(), want.is_some());
                number(got)
                    .zip(want)
                    .into_iter()
                    .for_each(|own| assert_near("a mean", own.0, own.1));
            }
        }
    }
}

fn check_losses(queue: &Queue) {
    let mut options = SolveOptions::default();
    (options.block, options.wait_and_variances) = (3.try_into().ok(), false);
    (options.terms, options.quantiles) = (0, Vec::new());
    options.exact = queue.is_slotted();
    let model = model(&queue.arrivals_text(), &queue.service_text(), &queue.buffer_text());
    for (class, own) in slotq::solve(&model, &options).unwrap().queues.iter().enumerate() {
        let triples = queue.triples(class);
        let chance = |event: &dyn Fn(usize) -> bool| {
            (0..8).filter(|bits| event(*bits)).map(|bits| triples[bits]).sum::<f64>()
        };
        let exact =
            own.exact.as_ref().map(|own| own.map(|value| number(&Some(value.clone())).unwrap()));
        for measures in std::iter::once(&own.measures).chain(&exact) {
            for (lost, got) in measures.block_losses.as_ref().unwrap().iter().enumerate() {
                assert_near("block", *got, chance(&|bits| bits.count_ones() as usize == lost));
            }
            let run = chance(&|bits| bits % 2 == 1) / chance(&|bits| bits % 4 == 1);
            assert_near("mean_loss_run", measures.mean_loss_run.unwrap(), run);
        }
    }
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn slotted_queues(queue in queue(slotted_service(), 1.0 / 32.0), held in 0..=4usize) {
        check_transient(&queue, held);
        check_losses(&queue);
    }

    #[test]
    fn queues_of_servers(queue in queue(servers(), 0.125), held in 0..=4usize) {
        check_transient(&queue, held);
        check_losses(&queue);
    }

    #[test]
    fn queues_with_priority(queue in queue(priority(), 0.125), held in 0..=4usize) {
        check_transient(&queue, held);
        check_losses(&queue);
    }
}
