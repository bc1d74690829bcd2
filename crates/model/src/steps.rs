//! The operations of `steps`.

use crate::{Table, through};
use slotq_map::{Chance, Recording, Rule, Step};
use slotq_pgf::Result;

type Operation = (&'static str, &'static [&'static str], fn(&Table<'_>) -> Result<Step>);

pub(crate) const OPERATIONS: &[Operation] = &[
    ("thin", &["keep"], |t| Ok(Step::Thin(t.numbers("keep")?))),
    ("mark", &["probs"], |t| Ok(Step::Mark(t.numbers("probs")?))),
    ("select", &["classes"], |t| {
        Ok(Step::Select(t.read("classes", |list| list.as_list(Table::as_index))?))
    }),
    ("merge", &[], |_| Ok(Step::Merge)),
    ("record", &["rules", "joint"], |t| {
        let recording = t.read("rules", |list| Recording::new(list.as_list(rule)?))?;
        Ok(if t.flag("joint")? { Step::RecordJointly(recording) } else { Step::Record(recording) })
    }),
    ("gate", &["generator", "keep"], |t| {
        Ok(Step::Gate(t.matrix("generator")?, t.numbers("keep")?))
    }),
    ("preceded", &["keep", "by"], |t| {
        Ok(Step::Preceded(t.read("keep", Table::as_index)?, t.read("by", Table::as_index)?))
    }),
    ("regulate", &["capacity", "rate", "servers"], |t| {
        Ok(Step::Regulate(
            t.count("capacity")?,
            t.number("rate")?,
            t.optional("servers", Table::as_count)?.unwrap_or(1),
        ))
    }),
    ("through", &["service", "capacity"], through::read),
];

pub(crate) fn read(table: &Table<'_>) -> Result<Step> {
    let (_, keys, read) = table.choose("op", OPERATIONS.iter(), |operation| operation.0)?;
    table.allow(&[&["op"], keys])?;
    read(table)
}

fn rule(table: &Table<'_>) -> Result<Rule> {
    table.allow(&[&["from", "to", "prob"]])?;
    let chance = table.read("prob", |prob| {
        Ok(if prob.is_list() {
            Chance::ByMove(prob.as_matrix()?)
        } else {
            Chance::Constant(prob.as_number()?)
        })
    })?;
    Ok(Rule {
        from: table.read("from", Table::as_batch)?,
        to: table.read("to", Table::as_batch)?,
        chance,
    })
}
