//! Large multiplexers, threads, and the tail of a shared server.

use slotq_tests::{json, model, model_text, refusal, slotq};

fn multiplexer(sources: usize, burst: usize, nodes: usize) -> String {
    let arrivals = format!("kind = 'onoff', rate = 0.3, burst = {burst}, copies = {sources}");
    model_text(&arrivals, &format!("kind = 'geometric', prob = 1, nodes = {nodes}"), None)
}

#[test]
fn a_large_multiplexer_has_the_same_digits_on_any_threads() {
    let printed = ["1", "3"].map(|threads| {
        let mut command = slotq();
        command.env("RAYON_NUM_THREADS", threads).args(["solve", "-", "--format", "json"]);
        command.write_stdin(multiplexer(100, 10, 35)).output().unwrap().stdout
    });
    assert_eq!(printed[0], printed[1]);
    let solved: serde_json::Value = serde_json::from_slice(&printed[0]).unwrap();
    // By the blocks of the chain, and by a plain iteration in NumPy.
    let mean = solved["queues"][0]["mean_queue"].as_f64().unwrap();
    assert!((mean / 34.126_206_559_389_4 - 1.0).abs() < 1e-12, "{mean}");
    assert!(solved["notes"].to_string().contains("1e-16"));
}

#[test]
fn a_hopeless_multiplexer_is_refused() {
    let said = refusal(&["solve", "-"], multiplexer(1_000, 1_000_000, 330));
    assert!(said.contains("too much work") && said.contains("`simulate`"), "{said}");
}

#[test]
fn endless_batches_have_the_decay_of_their_pole() {
    // (1 - a)/(1 - a z) = z at z = (1 - a)/a.
    let text =
        model_text("kind = 'batch', pgf = '19/(20 - z)'", "kind = 'geometric', prob = 1", None);
    let decay = json(&["solve", "-"], text)["queues"][0]["decay"].as_f64().unwrap();
    assert!((19.0 * decay - 1.0).abs() < 1e-13, "{decay}");
}

#[test]
fn a_shared_servers_tail_is_the_simulators() {
    for (queues, rate, burst, prob) in
        [(32, 0.8, 8, 0.85), (2, 0.3, 4, 0.5), (128, 0.3, 1, 0.4), (8, 0.25, 16, 0.5)]
    {
        let arrivals =
            format!("kind = 'dispersed', queues = {queues}, rate = {rate}, burst = {burst}");
        let model =
            model(&arrivals, &format!("kind = 'geometric', prob = {prob}, shared = true"), None);
        let solved = slotq::solve(&model, &Default::default()).unwrap().queues.remove(0);
        let played =
            slotq::simulate(&model, &Default::default(), &|_, _| ()).unwrap().queues.remove(0);
        let quantiles = solved.delay_quantiles.iter().zip(&played.delay_quantiles).skip(2);
        let (own, quantiles) = (&solved.measures, quantiles.map(|(own, played)| (own.1, played.1)));
        let others = [
            (own.var_delay, played.var_delay),
            (own.var_queue, played.var_queue),
            (Some(own.pmf[2]), Some(played.pmf[2])),
        ];
        for (own, played) in quantiles.chain(others) {
            let ratio = own.unwrap().to_f64() / played.unwrap().estimate;
            assert!((ratio - 1.0).abs() < 0.12, "{arrivals}: {own:?} against {played:?}");
        }
    }
}

#[test]
fn many_sources_have_the_binomial_law_however_rare() {
    let source = model(
        "kind = 'onoff', rate = 0.01, burst = 10, copies = 200",
        "kind = 'link', size = 1",
        None,
    );
    let law = source.arrivals().float_matrices().unwrap().chain().unwrap().stationary().unwrap();
    let rarest = law.into_iter().fold(slotq::Wide::ONE, slotq::Wide::min);
    assert_eq!(format!("{rarest:.20}"), "1e-400");
}

#[test]
fn a_large_sum_is_refused_by_its_outline() {
    // Its matrices would be refused in other words, so they were never asked for.
    let sources = "kind = 'modulated', matrix = [[0.8, 0.1, 0.1], [0.2, 0.7, 0.1], [0.3, 0.2, 0.5]], emits = [0, 1, 2], copies = 85";
    let (nodes, link) = ("kind = 'geometric', prob = 1, nodes = 80", "kind = 'link', size = 5");
    for (line, service, capacity, words) in [
        (&["solve", "-"][..], nodes, None, "phases"),
        (&["solve", "-"], nodes, Some(300), "solving this buffer"),
        (&["solve", "-"], link, Some(300), "different sizes"),
        (&["transient", "-", "--at", "5"], nodes, Some(300), "moves"),
    ] {
        let said = refusal(line, model_text(sources, service, capacity));
        assert!(said.contains(words) && !said.contains("units of work"), "{said}");
    }
}

#[test]
fn a_dense_array_is_solved_as_its_entries_are() {
    let order = 70;
    let weight = |place: usize| (1 + place * place % 13) as f64;
    let sum = |row: usize| (row * order..(row + 1) * order).map(weight).sum::<f64>();
    let values = Vec::from_iter((0..order * order).map(|own| weight(own) / sum(own / order)));
    let entries =
        || (0..).zip(&values).map(|(place, own)| (place / order, place % order, *own)).collect();
    let labels = Some(Vec::from_iter((0..order).map(|own| format!("s{own}"))));
    for to in [None, Some("s3".to_owned())] {
        let mut options = slotq::ChainOptions::default();
        options.to = to;
        let file = slotq::MatrixFile::from_entries(order, entries(), labels.clone()).unwrap();
        let reports = [
            slotq::chain_of_dense(order, &values, labels.clone(), &options),
            slotq::chain_of_doubles(file, &options),
        ];
        let [mut got, mut want] = reports.map(|own| serde_json::to_value(own.unwrap()).unwrap());
        let [law, other] = [&mut got, &mut want].map(|own| own["stationary"].take());
        assert_eq!(got, want);
        let ratio =
            |state: usize| law[0][state].as_f64().unwrap() / other[0][state].as_f64().unwrap();
        assert!((0..order).all(|state| (ratio(state) - 1.0).abs() < 1e-14));
    }
    let short = slotq::chain_of_dense(order, &values[1..], None, &Default::default());
    assert!(short.unwrap_err().message().contains("4899 values for 70 states"));
}

#[test]
fn a_variance_that_has_cancelled_says_so() {
    // The free places of M/M/1/K at the load r are geometric, with the variance r/(r - 1)².
    let solved = |load: &str| {
        let arrivals = format!("kind = 'poisson', rate = {load}");
        json(&["solve", "-"], model_text(&arrivals, "kind = 'exponential', rate = 1", Some(1_000)))
    };
    let (plain, cancelled) = (solved("1e6"), solved("2e16"));
    assert!(!plain["notes"].to_string().contains("variance is so small"));
    assert!(cancelled["notes"].to_string().contains("only 7 right digits"));
    assert!((cancelled["queues"][0]["var_queue"].as_f64().unwrap() * 2e16 - 1.0).abs() < 1e-7);
}
