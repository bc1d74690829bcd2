//! ON/OFF bursts whose idle periods are negative binomial: a sum of geometric stages.

use slotq::{ArrivalProcess, Field, ModelFile, Process, RationalFunction, Result, SourceKind};
use slotq::{Error, SparseMatrix, Table};
use std::sync::Arc;

fn read(table: &Table<'_>) -> Result<Arc<dyn ArrivalProcess>> {
    let (stay_on, stay_off) = (table.probability("stay_on")?, table.probability("stay_off")?);
    let stages = table.count("stages")?;
    if !(1..=1_000).contains(&stages) {
        return Err(Error::invalid(format!("{stages} is not from 1 to 1000")).at("stages"));
    }
    // Phase 0 is ON, and the others are the stages. Each phase stays, or passes on to the next.
    let phases = stages + 1;
    let moves = (0..phases).flat_map(|phase| {
        let stay: &RationalFunction = if phase == 0 { &stay_on } else { &stay_off };
        [(phase, phase, stay.clone()), (phase, (phase + 1) % phases, stay.complement())]
    });
    let cells: Vec<usize> = (0..phases).map(|phase| usize::from(phase == 0)).collect();
    Ok(Arc::new(Process::modulated(SparseMatrix::from_entries(phases, moves), &cells)?))
}

const KIND: SourceKind = SourceKind::new("staged", &["stay_on", "stay_off", "stages"], read);

const MODEL: &str = r#"
    title = "ON/OFF bursts with negative-binomial idle periods"
    parameters = { p = 0.75, q = 0.5, mu = 0.75 }
    arrivals = { kind = "staged", stay_on = "p", stay_off = "q", stages = 2 }
    service = { kind = "geometric", prob = "mu" }
    table = { mu = [0.6, 0.75, 0.9] }
"#;

#[test]
fn the_new_source_gets_everything() -> Result<()> {
    let file = ModelFile::parse(MODEL)?.with_kind(KIND);

    // A gap is one slot, after an idle period if the burst has ended.
    let derived = slotq::derive(&file.symbolic().model()?)?;
    let gaps = derived.queues[0].gap_pgf.as_ref().unwrap().to_string();
    let by_hand = "z*(p + (1 - p)*((1 - q)*z/(1 - q*z))^2)";
    assert_eq!(gaps.parse::<RationalFunction>()?, by_hand.parse()?);

    let model = file.model()?;
    let solved = slotq::solve(&model, &Default::default())?;
    let simulated = slotq::simulate(&model, &Default::default(), &|_, _| ())?;
    let mean_delay = solved.queues[0].measures.mean_delay.unwrap();
    assert!(simulated.queues[0].mean_delay.unwrap().contains(mean_delay.to_f64()));

    insta::assert_snapshot!(slotq::formula_page(&file)?);
    Ok(())
}
