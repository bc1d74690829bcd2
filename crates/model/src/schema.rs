//! The JSON Schema of the model file. Its kinds and keys are those of the readers' own tables.

use crate::model::VERSION;
use crate::scale::TIME_UNITS;
use crate::{arrivals, buffer, services, steps};
use serde_json::{Map, Value, json};

/// A key, or `kind.key` where kinds differ; the definition of its value; and what it means.
const KEYS: &[(&str, &str, &str)] = &[
    ("approximation", "approximation", "How a shared server is approximated."),
    ("batch", "numbers", "The probabilities of a batch of 1, 2, and so on."),
    ("burst", "number", "The mean cells in a burst."),
    ("bursts", "numbers", "The mean cells in a burst to each queue."),
    ("by", "count", "The class that must have come just before."),
    ("capacity", "count", "The most that is held, service included."),
    (
        "buffer.capacity",
        "counts",
        "The most that is held, service included; with priority, also a list with one for each class.",
    ),
    ("copies", "count", "Sum this many independent copies."),
    ("emits", "counts", "The cells of a slot spent in each state."),
    ("events", "events", "Each kind of batch, with the moves that bring it."),
    ("generator", "matrix", "The rates between the states."),
    ("hidden", "matrix", "D0, the moves without arrivals."),
    ("joint", "flag", "Keep the original classes in front of the recorded ones."),
    ("gate.keep", "numbers", "The probability of keeping an arrival, in each state."),
    ("preceded.keep", "count", "The class to keep."),
    ("thin.keep", "numbers", "The probability of keeping an arrival, or one for each class."),
    ("matrices", "matrices", "D0, D1, and so on, where Dn brings or serves n."),
    ("matrix", "matrix", "The transition probabilities."),
    ("mean", "number", "The mean service time."),
    ("nodes", "counts", "The nodes that serve a queue, or those of each queue."),
    ("octet_time", "number", "The time to send one octet, for a buffer in octets."),
    ("octets", "count", "The most octets still to be sent; a packet that does not fit is lost."),
    ("off_to_on", "number", "The rate of switching on."),
    ("on_to_off", "number", "The rate of switching off."),
    ("pgf", "number", "The p.g.f. of the gaps, in z."),
    ("pmf", "numbers", "The probabilities of a gap of 1, 2, and more slots."),
    ("batch.pgf", "number", "The p.g.f. of the cells in a slot, in z."),
    ("batch.pmf", "numbers", "The probabilities of 0, 1, 2, and more cells in a slot."),
    ("preemptive", "flag", "Whether an arrival interrupts a lower class, which later resumes."),
    ("priority.classes", "services", "Each class's service, from the highest priority down."),
    ("prob", "numbers", "The probability that a node serves in a slot, or that of each queue."),
    ("probs", "numbers", "The probability of each new class."),
    ("queues", "count", "The number of alike queues."),
    ("rate", "number", "The arrivals per unit of time."),
    ("exponential.rate", "number", "The services per unit of time."),
    ("ipp.rate", "number", "The arrivals per unit of time while on."),
    ("poisson.rate", "numbers", "The arrivals per unit of time, or those of each class."),
    ("regulate.rate", "number", "The services per unit of time of each server."),
    ("rates", "numbers", "The arrival rate in each state."),
    ("dispersed.rates", "numbers", "The cells per slot to each queue."),
    ("rules", "rules", "What each batch is recorded as."),
    ("scv", "number", "The variance of the service time over its squared mean."),
    ("select.classes", "counts", "The classes to keep, counted from 1."),
    ("servers", "count", "The number of servers."),
    ("geometric.servers", "counts", "The servers that each hold a cell, or those of each queue."),
    ("service", "numbers", "The rate of leaving with 1, 2, and more held."),
    ("shared", "flag", "Whether all queues share one node."),
    ("size", "count", "The octets in a packet."),
    ("sizes", "counts", "The packets' sizes in octets."),
    ("slotted", "flag", "Whether time passes in slots."),
    ("sources", "sources", "Independent sources."),
    ("stages", "count", "The number of exponential stages."),
    ("start", "numbers", "The probability of starting in each state."),
    ("stay_off", "number", "The probability that an idle slot follows an idle one."),
    ("stay_on", "number", "The probability that a burst goes on."),
    ("steps", "steps", "Operations that transform the source in turn."),
    ("shape", "number", "The power as which the tail falls; above 1."),
    ("low", "number", "The shortest service time."),
    ("high", "number", "The longest service time."),
    ("law", "service", "The phase-type law of the gaps."),
    ("peak", "number", "The rate while the source is on."),
    ("ipp.mean", "number", "The mean rate."),
    ("ipp.burst", "number", "The mean arrivals of an on period."),
    ("deterministic.rate", "number", "One over the service time."),
    ("hyperexponential.rates", "numbers", "The rate of each exponential time."),
    ("third_moment", "number", "The mean of the cube of the service time."),
    ("thresholds", "counts", "Each class is admitted while fewer than its threshold are held."),
    ("through.service", "service", "How the queue that the source goes through is served."),
    ("time", "number", "The service time."),
    ("times", "numbers", "The service times."),
    ("weights", "numbers", "The proportions of the sizes or times."),
];

/// The sets of keys of which a kind needs one. A kind that is not here needs all its keys.
const NEEDS: &[(&str, &[&[&str]])] = &[
    ("batch", &[&["pmf"], &["pgf"]]),
    ("deterministic", &[&["time"], &["rate"], &["times", "weights"]]),
    ("exponential", &[&["rate"], &["mean"]]),
    ("ipp", &[&["rate", "on_to_off", "off_to_on"], &["peak", "mean", "burst"]]),
    (
        "dispersed",
        &[&["rates", "bursts"], &["queues", "rate", "burst"], &["queues", "stay_on", "stay_off"]],
    ),
    ("general", &[&["mean", "scv"]]),
    ("geometric", &[&["prob"]]),
    ("link", &[&["size"], &["sizes", "weights"]]),
    ("marked", &[&["hidden", "events"]]),
    ("onoff", &[&["rate", "burst"], &["stay_on", "stay_off"]]),
    ("overflow", &[&["rates", "service"]]),
    ("poisson", &[&["rate"]]),
    ("priority", &[&["classes"]]),
    ("record", &[&["rules"]]),
    ("regulate", &[&["capacity", "rate"]]),
    ("renewal", &[&["pmf"], &["pgf"]]),
];

fn defined(name: &str) -> Value {
    json!({ "$ref": format!("#/definitions/{name}") })
}

fn list(name: &str) -> Value {
    json!({ "type": "array", "items": defined(name) })
}

fn one_or_list(name: &str) -> Value {
    json!({ "anyOf": [defined(name), list(name)] })
}

fn table(properties: Value, required: &[&str]) -> Value {
    json!({ "type": "object", "properties": properties, "required": required, "additionalProperties": false })
}

fn property(kind: &str, key: &str) -> Value {
    let find = |name: &str| KEYS.iter().find(|own| own.0 == name);
    // Draft 7 ignores whatever stands beside a `$ref`.
    find(&format!("{kind}.{key}")).or_else(|| find(key)).map_or(
        Value::Null,
        |(_, name, meaning)| json!({ "description": meaning, "allOf": [defined(name)] }),
    )
}

fn claim() -> Value {
    let text = |meaning: &str| json!({ "description": meaning, "type": "string" });
    let of =
        |name: &str, meaning: &str| json!({ "description": meaning, "allOf": [defined(name)] });
    let properties = json!({
        "measure": text("A field of `derive` or `solve`, with dots."),
        "formula": of("number", "What the measure is claimed to be, as text or LaTeX."),
        "value": of("numbers", "The measure as it is printed, or a table's column."),
        "at": { "description": "Values of parameters and keys; lists for a column.", "type": "object" },
        "queue": of("count", "The queue or class, counted from 1."),
        "source": text("Where the claim is printed."),
        "note": text("A remark for the reader."),
    });
    let mut claim = table(properties, &["measure"]);
    claim["oneOf"] = json!([{ "required": ["formula"] }, { "required": ["value"] }]);
    claim
}

/// A table whose `tag` names one of `kinds`, each with its own keys and some optional ones.
fn choice<'a>(
    tag: &str,
    kinds: impl Iterator<Item = (&'a str, &'a [&'a str], &'a [&'a str])>,
) -> Value {
    let variant = |(kind, keys, common): (&str, &[&str], &[&str])| {
        let own = keys.iter().chain(common).map(|key| (key.to_string(), property(kind, key)));
        let properties: Map<_, _> = own.chain([(tag.into(), json!({ "const": kind }))]).collect();
        let all = [keys];
        let needs = NEEDS.iter().find(|own| own.0 == kind).map_or(&all[..], |own| own.1);
        let mut variant = table(properties.into(), &[tag]);
        variant["title"] = kind.into();
        variant["oneOf"] = needs.iter().map(|keys| json!({ "required": keys })).collect();
        variant
    };
    json!({ "oneOf": Vec::from_iter(kinds.map(variant)) })
}

/// The JSON Schema (draft 7) of the model file, with which an editor completes and checks its keys.
///
/// It holds the usual spelling of each name; the reader also takes other letter case and separators.
pub fn model_schema() -> String {
    let sources =
        arrivals::KINDS.iter().map(|kind| (kind.name, kind.keys, &["copies", "steps"][..]));
    let laws = services::LAWS.iter().map(|law| (law.name, law.keys, &["servers"][..]));
    let services = services::KINDS.iter().map(|own| (own.0, own.1, &[][..])).chain(laws);
    let keys = buffer::KEYS.iter().map(|key| (key.to_string(), property("buffer", key)));
    let mut buffer = table(Map::from_iter(keys).into(), &[]);
    buffer["minProperties"] = 1.into();
    let chance = json!({ "anyOf": [defined("number"), defined("matrix")] });
    let definitions = json!({
        "number": { "type": ["number", "string"] },
        "count": { "type": ["integer", "string"], "minimum": 0 },
        "flag": { "type": "boolean" },
        "numbers": one_or_list("number"),
        "counts": one_or_list("count"),
        "matrix": one_or_list("numbers"),
        "matrices": list("matrix"),
        "approximation": { "enum": ["joint", "matched", "published"] },
        "event": table(json!({ "counts": defined("counts"), "matrix": defined("matrix") }), &["counts", "matrix"]),
        "events": one_or_list("event"),
        "rule": table(json!({ "from": defined("counts"), "to": defined("counts"), "prob": chance }), &["from", "to", "prob"]),
        "rules": one_or_list("rule"),
        "claim": claim(),
        "step": choice("op", steps::OPERATIONS.iter().map(|own| (own.0, own.1, &[][..]))),
        "steps": one_or_list("step"),
        "source": choice("kind", sources),
        "sources": one_or_list("source"),
        "service": choice("kind", services),
        "services": one_or_list("service"),
    });
    let by_name = |name: &str, meaning: &str| json!({ "description": meaning, "type": "object", "additionalProperties": defined(name) });
    let sections = json!({
        "$schema": { "type": "string" },
        "version": { "description": "The format's version.", "type": "integer", "minimum": 1, "maximum": VERSION },
        "title": { "type": "string" },
        "description": { "type": "string" },
        "time_unit": { "description": "What continuous time is measured in.", "enum": TIME_UNITS.map(|unit| unit.0) },
        "packet": { "description": "The size that turns bit rates and sizes into packets, as in 1500B.", "type": "string" },
        "slot": { "description": "The length that turns times and rates into slots, as in 51.2ns.", "type": "string" },
        "parameters": by_name("number", "Named numbers or expressions."),
        "arrivals": defined("source"),
        "service": defined("service"),
        "buffer": buffer,
        "claims": one_or_list("claim"),
        "table": by_name("numbers", "The values at which the formula page tabulates the model."),
    });
    let mut schema = table(sections, &["arrivals"]);
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = "slotq model".into();
    schema["definitions"] = definitions;
    format!("{schema:#}\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_key_that_is_read_is_described() {
        let text = model_schema();
        assert_eq!(text.lines().find(|line| line.contains(": null")), None);
        let schema: Value = serde_json::from_str(&text).unwrap();
        assert!(crate::file::SECTIONS.iter().all(|name| schema["properties"][name].is_object()));
        assert!(crate::claims::KEYS.iter().all(|key| claim()["properties"][key].is_object()));
        assert!(KEYS.iter().all(|key| schema["definitions"][key.1].is_object()));
    }
}
