//! A service that must be repeated with some probability, each attempt being an Erlang time.

use slotq::{Field, Law, LawKind, ModelFile, RationalFunction, Result, SparseMatrix, Table};

fn read(table: &Table<'_>) -> Result<Law> {
    let (mean, again) = (table.number("attempt")?, table.probability("again")?);
    // Two stages, after which the attempt either fails and starts over, or ends the service.
    let rate = RationalFunction::from_count(2) / mean;
    let rows = [[-&rate, rate.clone()], [&rate * again, -&rate]];
    Law::phase_type(&[1.into(), 0.into()], SparseMatrix::from_rows(&rows)?)
}

const KIND: LawKind = LawKind::new("retried", &["attempt", "again"], read);

const MODEL: &str = r#"
    parameters = { lam = 1, p = 0.25 }
    arrivals = { kind = "poisson", rate = "lam" }
    service = { kind = "retried", attempt = 1, again = "p", servers = 2 }
    buffer = { capacity = 2 }
"#;

#[test]
fn the_new_law_gets_everything() -> Result<()> {
    let mut file = ModelFile::parse(MODEL)?.with_law(KIND);

    // With no room to wait, the loss is Erlang's B at the load lam/(1 - p), whatever the law.
    let queue = &slotq::derive(&file.symbolic().model()?)?.queues[0];
    let loss = queue.without_names(queue.loss.as_ref().unwrap());
    let loss: RationalFunction = loss.python().parse()?;
    assert_eq!(loss, "lam^2/(2*(1 - p)^2 + 2*lam*(1 - p) + lam^2)".parse()?);

    file.set("buffer.capacity", "inf")?;
    let solved = slotq::solve(&file.model()?, &Default::default())?;
    let simulated = slotq::simulate(&file.model()?, &Default::default(), &|_, _| ())?;
    let mean_wait = solved.queues[0].measures.mean_wait.unwrap().to_f64();
    assert!((simulated.queues[0].mean_wait.unwrap().estimate / mean_wait - 1.0).abs() < 0.02);
    Ok(())
}
