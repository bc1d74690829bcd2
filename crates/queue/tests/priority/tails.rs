use crate::models::*;
use slotq_pgf::{Rational, Wide};
#[test]
fn probe() {
    for line in include_str!("tails.txt").lines() {
        let [rates, laws, rest] = line.split('|').collect::<Vec<_>>()[..] else { panic!() };
        let [rule, class, time, delay, wait] = rest.split_whitespace().collect::<Vec<_>>()[..] else { panic!() };
        let laws: Vec<_> = laws.split_whitespace().map(|l| l.split_once(':').unwrap()).map(|(n, m)| erlang(n.parse().unwrap(), m)).collect();
        let t=std::time::Instant::now();
        let a = &solve(&poisson(rates), &server(&laws, rule == "preemptive"), &above(request(0, ""), time))[class.parse::<usize>().unwrap() - 1];
        let e = |f: Option<Wide>, x: &str| f.map_or(f64::NAN, |f| (f / Wide::from(&x.parse::<Rational>().unwrap()) - Wide::ONE).to_f64());
        println!("{rates} {rule} {time} {:.2e}: {:.1e} {:.1e} {:?} {:?}", delay.parse::<f64>().unwrap(), e(a.delay_above[0], delay), e(a.wait_above[0], wait), t.elapsed(), a.notes);
    }
}
