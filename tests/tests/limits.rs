//! Each limit of docs/limits.md, from just past it: the refusal names the limit and a remedy.

use slotq_tests::{json, model_text, refusal};

const CELLS: &str = "kind = 'bernoulli', rate = 0.1";
const BURSTS: &str = "kind = 'onoff', rate = 0.001, burst = 4";
const IPP: &str = "kind = 'ipp', rate = 0.001, on_to_off = 1, off_to_on = 2";
const NODE: &str = "kind = 'geometric', prob = 0.9";
const SERVER: &str = "kind = 'exponential', rate = 10";

/// A command line, its input, and words of the refusal.
type Case<'a> = (&'a str, String, &'a str);

fn refused(cases: Vec<Case<'_>>) {
    let mut faults = String::new();
    for (line, input, limit) in cases {
        let said = refusal(&line.split(' ').collect::<Vec<_>>(), input);
        if !said.contains(limit)
            || !(said.contains("help: ") || said.contains("; "))
            || said.len() > 1_000
        {
            faults += &format!("`{line}` should name {limit} and a remedy: {said:.1000}\n");
        }
    }
    assert!(faults.is_empty(), "{faults}");
}

fn joined(count: usize, separator: &str, entry: impl Fn(usize) -> String) -> String {
    (0..count).map(entry).collect::<Vec<_>>().join(separator)
}

fn list(count: usize, entry: &str) -> String {
    format!("[{}]", vec![entry; count].join(","))
}

fn source(arrivals: &str) -> String {
    format!("arrivals = {{ {arrivals} }}\n")
}

fn rate(expression: &str) -> String {
    source(&format!("kind = 'poisson', rate = '{expression}'"))
}

fn copies(arrivals: &str, count: usize) -> String {
    format!("{arrivals}, copies = {count}")
}

fn unequal(count: usize) -> String {
    let (rates, bursts) = (list(count, "1e-5"), joined(count, ",", |k| format!("{}", k + 2)));
    model_text(&format!("kind = 'dispersed', rates = {rates}, bursts = [{bursts}]"), NODE, None)
}

/// A Matrix Market file of a ring, in which each state has moves to so many others.
fn ring(states: usize, moves: usize) -> String {
    let entry =
        |k: usize| format!("{} {} 1", k / moves + 1, (k / moves + k % moves + 1) % states + 1);
    market(states, states * moves) + &joined(states * moves, "\n", entry)
}

fn market(states: usize, entries: usize) -> String {
    format!("%%MatrixMarket matrix coordinate real general\n{states} {states} {entries}\n")
}

/// A table in which each state moves to the first `moves`, the first move of all by a symbol.
fn symbolic(states: usize, moves: usize) -> String {
    let weight = |i, j| {
        if (i, j) == (0, 0) {
            "a"
        } else if j < moves {
            "1"
        } else {
            "0"
        }
    };
    joined(states, "\n", |i| joined(states, ",", |j| weight(i, j).into()))
}

#[test]
fn input() {
    let nested = |depth, open: &str, close: &str| open.repeat(depth) + "1" + &close.repeat(depth);
    let references = joined(33, "\n", |k| format!("parameters.p{k} = 'p{}'", k + 1));
    let symbols = |count| joined(count, "+", |k| format!("a{k}"));
    let signs = "z*(2 - z)*(1 - 1/3)/(1 - z^41/3)";
    refused(vec![
        ("describe -", rate("1") + &" ".repeat(16 << 20), "16 MiB"),
        ("describe -", format!("title = {}", nested(33, "[", "]")), "32"),
        ("describe -", format!("{{\"title\": {}}}", nested(33, "[", "]")), "32"),
        ("describe -", rate("p0") + &references, "32"),
        ("describe -", rate(&"7".repeat(10_001)), "10000"),
        ("describe -", rate("1e-10001"), "10000"),
        ("describe -", rate(&nested(101, "(", ")")), "100"),
        ("describe -", rate("2^10001"), "10000"),
        ("describe -", rate("a^1001"), "1000"),
        ("describe -", rate(&symbols(101)), "100"),
        ("describe -", rate(&format!("({})^12", symbols(12))), "2000000"),
        ("describe -", source(&format!("kind = 'renewal', pgf = '{signs}'")), "40"),
        ("chain -", " ".repeat((256 << 20) + 1), "256 MiB"),
        ("chain -", market(5_000_001, 1) + "1 1 1", "5000000"),
        ("chain -", market(6_000, 25_000_001) + "1 1 1", "25000000"),
    ]);
}

#[test]
fn sources() {
    let three_phases = "kind = 'modulated', matrix = [[0.8, 0.1, 0.1], [0.2, 0.7, 0.1], [0.3, 0.2, 0.5]], emits = [0, 1, 2]";
    let gaps = format!("kind = 'renewal', pmf = {}", list(20_001, "'1/20001'"));
    let symbolic = IPP.replace("0.001", "'a'");
    let (rates, service, batch) = (list(5_001, "1"), list(5_000, "1"), list(2_000, "0.0005"));
    let overflow =
        format!("kind = 'overflow', rates = {rates}, service = {service}, batch = {batch}");
    refused(vec![
        ("describe - --matrices", source(&gaps), "20000"),
        ("describe -", source(&copies(IPP, 4_096)), "4096"),
        ("describe -", source(&overflow), "10000000"),
        ("describe -", source(&copies(BURSTS, 3_162)), "10000000"),
        ("describe -", source(&copies(three_phases, 85)), "units of work"),
        ("describe -", source(&format!("kind = 'poisson', rate = {}", list(2_001, "1"))), "2000"),
        ("describe -", source("kind = 'modulated', matrix = [[1]], emits = [100001]"), "100000"),
        ("describe - --exact", source(&copies(IPP, 64)), "64"),
        ("describe -", source(&copies(&symbolic, 16)), "16"),
        ("describe - --lags 10001", source(IPP), "10000"),
        ("solve -", unequal(10_001), "10000"),
        ("derive -", unequal(33), "32"),
    ]);
}

#[test]
fn solving() {
    let nodes = |count: u64| format!("kind = 'geometric', prob = 1e-6, nodes = {count}");
    let link = |size: usize| format!("kind = 'link', size = {size}");
    let erlang = |stages: usize| format!("kind = 'erlang', mean = 1, stages = {stages}");
    let classes = |own: &str| format!("kind = 'priority', classes = [{{ {own} }}, {{ {SERVER} }}]");
    let gaps = format!("kind = 'renewal', pmf = {}", list(2_500, "0.0004"));
    let two = format!("{IPP}, steps = [{{ op = 'mark', probs = [0.5, 0.5] }}]");
    refused(vec![
        ("solve - --terms 100001", model_text(CELLS, NODE, None), "100000"),
        ("solve - --terms 100000", unequal(21), "2000000"),
        ("solve - --terms 201 --exact", model_text(CELLS, NODE, None), "200"),
        ("solve -", model_text(CELLS, &nodes(1_000_000_001), None), "1000000000"),
        ("solve -", model_text(&copies(CELLS, 2), &nodes(1_000_001), None), "1000000"),
        ("solve -", model_text(CELLS, &link(10_000_001), None), "10000000"),
        ("solve -", model_text(IPP, &erlang(2_001), None), "2000"),
        ("solve -", model_text(CELLS, &link(5), Some(100_000_001)), "100000000"),
        ("solve -", model_text(BURSTS, &link(5), Some(25_000_001)), "25000000"),
        ("solve -", model_text(&copies(BURSTS, 9), &link(5), Some(111_112)), "111111"),
        ("solve -", model_text(BURSTS, NODE, Some(10_000_001)), "20000000"),
        ("solve -", model_text(IPP, &erlang(1_251), Some(3)), "2500"),
        (
            "solve - --block 2",
            model_text(&copies(BURSTS, 300), &format!("{NODE}, nodes = 200"), Some(10_000)),
            "too much work",
        ),
        ("solve -", model_text(&gaps, &format!("{NODE}, nodes = 41"), Some(42)), "2000000000"),
        ("solve -", model_text(IPP, &erlang(1_025), None), "2048"),
        (
            "solve -",
            model_text(&BURSTS.replace("0.001", "1e-7"), &link(7_500_000), None),
            "30000000",
        ),
        ("solve -", model_text(&two, &classes(&erlang(1_201)), None), "1200"),
        ("solve -", model_text(&two, &classes("kind = 'exponential', rate = 1e48"), None), "1e50"),
    ]);
}

#[test]
fn exact_numbers_and_formulas() {
    let nodes = |count: usize| format!("{NODE}, nodes = {count}");
    let in_symbols = "kind = 'dispersed', queues = 'N', stay_on = 'p', stay_off = 'q'";
    refused(vec![
        ("solve - --exact", model_text(CELLS, &nodes(301), None), "300"),
        ("solve - --exact", model_text(CELLS, &nodes(1_001), Some(2)), "1000"),
        ("solve - --exact", model_text(CELLS, "kind = 'link', size = 5", Some(10_001)), "10000"),
        ("chain - --exact", ring(5_001, 1), "5000 states"),
        ("chain - --exact --normalize", ring(3_751, 4), "15000 entries"),
        ("chain - --normalize", symbolic(101, 1), "100 states"),
        ("chain - --normalize", symbolic(81, 5), "400 entries"),
        ("chain - --normalize --from 1 --to 2 --terms 21", "1-a,a\nb,1-b".into(), "20"),
        (
            "derive -",
            model_text(in_symbols, "kind = 'geometric', prob = 'mu'", Some(1_000)),
            "operations",
        ),
    ]);
    let steps = |count| {
        let model = model_text("kind = 'bernoulli', rate = 'a'", &nodes(count), None);
        json(&["derive", "-"], model)["queues"][0]["steps"].to_string()
    };
    assert!(steps(25).contains("too large to expand") && !steps(24).contains("too large"));
}

#[test]
fn simulations_sweeps_and_pages() {
    let cells = || model_text(CELLS, NODE, None);
    let queues = "kind = 'dispersed', queues = 1000001, rate = 0.5, burst = 2";
    let filling = model_text("kind = 'poisson', rate = 1e9", SERVER, Some(10_000_001));
    let table = format!("table.a = {}\ntable.b = {}\n", list(73, "0.1"), list(137, "0.5"));
    let tabulated =
        model_text("kind = 'bernoulli', rate = 'a'", "kind = 'geometric', prob = 'b'", None);
    refused(vec![
        ("simulate - --length 1e12", cells(), "1e12"),
        ("simulate -", model_text(queues, &format!("{NODE}, shared = true"), None), "1000000"),
        ("simulate - --length 4e8", filling, "10000000"),
        ("simulate - --terms 100000", unequal(3), "200000"),
        ("sweep - --vary arrivals.rate=0:0.5:500001", cells(), "500000"),
        ("sweep - --vary arrivals.rate=0:0.5:1000 --terms 10000", cells(), "2e7"),
        (
            "sweep - --vary arrivals.rate=0.1:0.5:17 --vary service.prob=0.6:0.9:20 --plot unwritten.svg",
            cells(),
            "16",
        ),
        ("page -", tabulated + &table, "10000"),
    ]);
}

#[test]
fn digits_that_slow_phases_cost_are_noted() {
    let is_noted = |stop: f64| {
        let calm = stop / 1e3;
        let matrix = format!(
            "[['1 - {calm}', '{calm}', 0], [0, '1 - {calm}', '{calm}'], ['{stop}', 0, '1 - {stop}']]"
        );
        let cycle = format!("kind = 'modulated', matrix = {matrix}, emits = [0, 1, 600]");
        let model = model_text(&cycle, "kind = 'geometric', prob = 1, nodes = 2", None);
        json(&["solve", "-"], model).to_string().contains("amplify rounding")
    };
    assert!(is_noted(1e-8) && !is_noted(0.5));
}

#[test]
fn servers_and_classes() {
    let servers = |service: &str, count: usize| format!("{service}, servers = {count}");
    let marked =
        |source: &str| format!("{source}, steps = [{{ op = 'mark', probs = [0.5, 0.5] }}]");
    let with = |source: &str, service: &str, buffer: &str| {
        model_text(source, service, None) + &format!("buffer = {{ {buffer} }}")
    };
    let (two, erlang) = (marked(IPP), "kind = 'erlang', stages = 5, mean = 1");
    let priority = format!("kind = 'priority', classes = [{{ {SERVER} }}, {{ {SERVER} }}]");
    let (fixed, link) = (
        "kind = 'deterministic', time = 1",
        "kind = 'link', sizes = [1, 2, 3], weights = [1, 1, 1]",
    );
    let correlated = "kind = 'map', matrices = [[[-3, 1], [1, -2]], [[2, 0], [0, 1]]]";
    let times = format!("solve - --above {}", joined(1_001, ",", |k| k.to_string()));
    refused(vec![
        (&times, model_text(IPP, SERVER, None), "1000"),
        ("solve - --above=-1", model_text(IPP, SERVER, None), "0 or more"),
        ("solve - --above 3/mu", model_text(IPP, SERVER, None), "3/mu"),
        ("solve -", model_text(IPP, &servers(SERVER, 0), None), "service.servers"),
        ("solve -", model_text(IPP, &servers(SERVER, 1_000_001), None), "1000000"),
        ("solve -", model_text(CELLS, &servers(NODE, 2_001), None), "2000"),
        ("solve -", model_text(IPP, &servers(erlang, 30), None), "46376"),
        ("solve -", model_text(IPP, &servers(erlang, 30), Some(40)), "2500"),
        ("solve -", model_text(IPP, &servers(correlated, 2), None), "depends on the one before"),
        ("solve -", model_text(IPP, &servers(fixed, 2), Some(9)), "`simulate`"),
        ("solve -", model_text(CELLS, &servers(&format!("{NODE}, nodes = 2"), 2), None), "`nodes`"),
        ("solve -", model_text(&two, &servers(&priority, 2), None), "one server"),
        ("solve -", with(&two, SERVER, "capacity = 10, thresholds = [10, 12]"), "12 is above"),
        ("solve -", with(&two, SERVER, "thresholds = [3, 2, 1]"), "3 entries"),
        ("solve -", with(&two, SERVER, "capacity = [3, 2]"), "only `priority`"),
        ("solve -", with(&two, &priority, "capacity = [3]"), "2 classes"),
        ("solve -", with(&two, &priority, "capacity = [3, 0]"), "buffer.capacity.2"),
        ("solve -", with(&two, &priority, "capacity = [2000, 2000]"), "2500"),
        ("solve -", with(&marked(&copies(IPP, 200)), fixed, "thresholds = [90, 40]"), "3400"),
        ("solve -", with(&marked(&copies(CELLS, 8)), link, "thresholds = [9, 4]"), "4096"),
    ]);
}
