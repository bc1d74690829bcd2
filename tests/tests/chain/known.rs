//! Closed forms, and values that mpmath gave from the textbook formulas at 120 digits or more.

use crate::common::{assert_near, solve};
use slotq::{Field, QueueSolution, Rational, Wide};

fn number(text: &str) -> Wide {
    (&text.parse::<Rational>().unwrap()).into()
}

fn poisson(rate: &str, service: &str, buffer: &str, times: &[&str]) -> QueueSolution {
    solve(&format!("kind = 'poisson', rate = '{rate}'"), service, buffer, times).swap_remove(0)
}

fn wait_above(own: &QueueSolution, index: usize) -> Option<Wide> {
    own.wait_above.as_ref().unwrap()[index]
}

#[test]
fn erlangs_b_and_c_have_their_digits_at_20000_servers() {
    let service = "kind = 'exponential', rate = 1, servers = 20000";
    for (rate, lost, waiting) in [
        ("19900", "0.0028804217540221174", "0.36618542591115486"),
        ("10000", "6.2416442417095542e-1681", "1.2483288483419108e-1680"),
    ] {
        let trunks = poisson(rate, service, "capacity = 20000", &[]);
        assert_near("loss", Some(trunks.measures.loss), number(lost), 1e-15);
        assert_near("the 99% delay", trunks.delay_quantiles[2].1, 100f64.ln(), 1e-14);
        let line = poisson(rate, service, "", &[]);
        assert_near("wait_prob", line.measures.wait_prob, number(waiting), 1e-14);
        assert_near(
            "mean_wait",
            line.measures.mean_wait,
            number(waiting) / (number("20000") - number(rate)),
            1e-14,
        );
    }
    let line = poisson("19900", service, "", &["1", "112"]);
    assert_near("wait_above", wait_above(&line, 0), 1.362_237_605_701_045e-44, 1e-12);
    assert_near("delay_above", line.delay_above[1], 2.294_148_098_057_173_4e-49, 1e-12);
}

#[test]
fn a_deep_tail_has_12_digits_on_every_route() {
    // The delay of M/M/1 is exponential, and so is its wait for those who wait.
    for buffer in ["", "capacity = 2000", "thresholds = [2000]"] {
        let own = poisson("1", "kind = 'exponential', rate = 2", buffer, &["112", "1000"]);
        assert_near("delay_above", own.delay_above[0], (-112f64).exp(), 1e-12);
        assert_near("wait_above", wait_above(&own, 0), (-112f64).exp() / 2.0, 1e-12);
        assert_near(
            "beyond a double",
            own.delay_above[1],
            Wide::from((-500f64).exp()).power(2),
            1e-12,
        );
    }
    for buffer in ["", "capacity = 400", "thresholds = [400]"] {
        let own = poisson("1/2", "kind = 'deterministic', time = 1", buffer, &["90.25", "91.25"]);
        assert_near("Erlang's sum", wait_above(&own, 0), 3.752_170_881_656_301e-50, 1e-12);
        assert_near("a service later", own.delay_above[1], 3.752_170_881_656_301e-50, 1e-12);
    }
    // This delay is geometric with the ratio 4/7, whether or not the source is seen to be renewal.
    let (source, node) =
        ("kind = 'onoff', rate = 0.5, burst = 4", "kind = 'geometric', prob = 0.8");
    let want = number("4") / number("7");
    for buffer in ["", "capacity = 1000"] {
        assert_near(
            "renewal",
            solve(source, node, buffer, &["200"])[0].delay_above[0],
            want.power(200),
            1e-12,
        );
    }
    for service in [
        node,
        "kind = 'geometric', prob = 0.4, servers = 3",
        "kind = 'link', sizes = [1, 3], weights = [3, 1]",
    ] {
        let two = "kind = 'onoff', rate = 0.2, burst = 3, copies = 2";
        let [unbounded, finite] = ["", "capacity = 3000"]
            .map(|buffer| solve(two, service, buffer, &["200", "700"]).swap_remove(0).delay_above);
        assert!(finite[1].unwrap().to_f64() < 1e-20);
        unbounded
            .iter()
            .zip(finite)
            .for_each(|(own, finite)| assert_near(service, *own, finite.unwrap(), 1e-12));
    }
    let service = "kind = 'priority', preemptive = true, classes = [{ kind = 'exponential', rate = 2 }, { kind = 'exponential', rate = 9 }]";
    let classes =
        solve("kind = 'poisson', rate = [1, 1]", service, "capacity = [400, 2]", &["112"]);
    assert_near("the top class", classes[0].delay_above[0], (-112f64).exp(), 1e-12);
}

#[test]
fn m_d_c_has_franxs_wait() {
    let own = poisson(
        "3/2",
        "kind = 'deterministic', time = 1, servers = 3",
        "",
        &["0.5", "29.25", "30.25", "0.99"],
    );
    assert_near("wait_prob", own.measures.wait_prob, 0.225_273_177_707_646_03, 1e-13);
    assert_near("mean_wait", own.measures.mean_wait, 0.087_201_725_070_127_3, 1e-13);
    assert_near("var_delay", own.measures.var_delay, 0.046_897_767_608_569_31, 1e-12);
    assert_near("wait_above", wait_above(&own, 0), 0.067_133_417_381_419_73, 1e-13);
    assert_near("wait_above", wait_above(&own, 1), 5.436_937_011_180_242e-49, 1e-12);
    assert_near("delay_above", own.delay_above[2], 5.436_937_011_180_242e-49, 1e-12);
    assert_near("delay_above", own.delay_above[3], 1.0, 1e-14);
    let time = own.delay_quantiles[3].1.unwrap().to_string();
    let again = poisson("3/2", "kind = 'deterministic', time = 1, servers = 3", "", &[&time]);
    assert_near("the tail at a quantile", again.delay_above[0], 1e-3, 1e-12);

    let light = poisson("2", "kind = 'deterministic', time = 1, servers = 20", "", &["0.5"]);
    assert_near("wait_prob", light.measures.wait_prob, 6.443_731_393_113_39e-14, 1e-12);
    assert_near("wait_above", wait_above(&light, 0), 1.587_527_601_081_089_6e-19, 1e-12);
    assert_near("var_delay", light.measures.var_delay, 3.310_097_205_888_163e-16, 1e-12);
}

#[test]
fn the_wait_of_m_g_1_has_takacss_moments_at_any_load() {
    for (service, second, third) in [
        ("kind = 'deterministic', times = [0.5, 2], weights = [2, 1]", "1.5", "2.75"),
        ("kind = 'erlang', stages = 2, mean = 1", "1.5", "3"),
    ] {
        for rate in ["1e-9", "0.6", "0.999999999"] {
            let (own, load) = (poisson(rate, service, "", &[]).measures, number(rate));
            let mean = load * number(second) / (number("2") * load.complement());
            let variance = mean * mean + load * number(third) / (number("3") * load.complement());
            assert_near("wait_prob", own.wait_prob, load, 1e-12);
            assert_near("mean_wait", own.mean_wait, mean, 1e-12);
            assert_near("var_delay", own.var_delay, variance + number(second) - Wide::ONE, 1e-11);
        }
    }
}

#[test]
fn a_stiff_source_keeps_the_moments_of_fixed_times() {
    // Both phases have the same rate, so this is M/D/1; their switching is followed by squaring.
    let source = "kind = 'map', matrices = [[[-1000000.5, 1000000], [2000000, -2000000.5]], [[0.5, 0], [0, '0.5 + 1e-20']]]".replace("-2000000.5", "'-2000000.5 - 1e-20'");
    for buffer in ["", "capacity = 60"] {
        let own =
            solve(&source, "kind = 'deterministic', time = 1", buffer, &[]).swap_remove(0).measures;
        assert_near("var_delay", own.var_delay, 0.25 + 1.0 / 3.0, 1e-12);
    }
}

#[test]
fn a_class_that_never_gets_in_is_all_lost() {
    let own = solve(
        "kind = 'poisson', rate = [1, 1]",
        "kind = 'exponential', rate = 2",
        "thresholds = [1, 0]",
        &["1"],
    );
    assert_near("loss", Some(own[0].measures.loss), 1.0 / 3.0, 1e-15);
    assert_eq!(
        (own[1].measures.loss, own[1].measures.mean_delay, own[1].delay_above[0]),
        (Wide::ONE, None, None)
    );
}

#[test]
fn a_silent_class_leaves_the_other_its_own_queue() {
    let law = "{ kind = 'phase-type', start = [0.5, 0.5], generator = [[-2, 0], [0, -1]] }";
    let service =
        format!("kind = 'priority', classes = [{{ kind = 'exponential', rate = 2 }}, {law}]");
    let own = solve("kind = 'poisson', rate = [1, 0]", &service, "capacity = [2, 5]", &[]);
    assert_near("the loss of M/M/1/2", Some(own[0].measures.loss), 1.0 / 7.0, 1e-15);
}

#[test]
fn a_long_room_under_priority_keeps_its_quantiles() {
    let service = "kind = 'priority', classes = [{ kind = 'exponential', rate = 2 }, { kind = 'exponential', rate = 2 }]";
    let [short, long] = ["capacity = [5, 300]", "capacity = [5, 200000]"].map(|rooms| {
        solve("kind = 'poisson', rate = [0.5, 0.5]", service, rooms, &[]).swap_remove(1)
    });
    assert_near(
        "the 99.9% delay",
        long.delay_quantiles[3].1,
        short.delay_quantiles[3].1.unwrap(),
        1e-12,
    );
}

#[test]
fn a_tail_too_far_out_to_print_is_left_out() {
    for buffer in ["", "capacity = 6"] {
        assert_eq!(
            poisson("1", "kind = 'exponential', rate = 2", buffer, &["1e40"]).delay_above,
            [None]
        );
        let cells = solve(
            "kind = 'bernoulli', rate = 0.1",
            "kind = 'geometric', prob = 0.5, servers = 2",
            buffer,
            &["1e9", "1e40"],
        );
        assert_eq!(cells[0].delay_above, [None; 2]);
    }
}
