//! Kendall's notation, A/S/c/K, as the text of a model file.

use slotq_pgf::{Error, Result};

/// The starts of the laws that the notation knows, solved here or not.
const LAWS: &[&str] = &[
    "m", "d", "g", "gi", "e", "ek", "er", "h", "hk", "c", "geo", "geom", "ph", "map", "bmap",
    "mmpp", "ipp", "dmap", "mx", "geox", "u",
];
const SOLVED: &str = "arrivals may be M, E2, E3, … or Geo, and service M, D, G, E2, E3, … or Geo";

fn parts(name: &str) -> Vec<String> {
    // A discipline may follow a hyphen, as in M/G/1-PS.
    name.trim().split(['/', '-']).map(|part| part.trim().to_lowercase()).collect()
}

fn is_number(part: &str) -> bool {
    !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_endless(part: &str) -> bool {
    matches!(part, "inf" | "infinity" | "∞" | "oo")
}

pub(crate) fn is_notation(name: &str) -> bool {
    let is_law = |part: &String| {
        let stem = part.split(|own: char| !own.is_ascii_alphabetic()).next().unwrap_or_default();
        LAWS.contains(&stem) && !part.contains('.')
    };
    match &parts(name)[..] {
        [arrivals, service, rest @ ..] if rest.len() <= 4 && name.contains('/') => {
            let is_count = |part: &String| is_number(part) || is_endless(part) || part.len() == 1;
            is_law(arrivals) && is_law(service) && rest.first().is_none_or(is_count)
        }
        _ => false,
    }
}

/// The stages of `E3`, `E_3` or `Ek`, as a value of the file.
fn stages(law: &str) -> Option<String> {
    match law.strip_prefix('e')?.trim_start_matches('_') {
        "k" => Some("\"k\"".into()),
        digits => digits.parse::<u32>().ok().map(|count| count.to_string()),
    }
}

/// A count as an expression: its number, or a symbol for its letter.
fn count(part: &str) -> Option<String> {
    match part {
        "k" => Some("K".into()),
        "n" => Some("N".into()),
        "c" | "m" | "s" => Some(part.into()),
        _ => part.parse::<u32>().ok().filter(|_| is_number(part)).map(|own| own.to_string()),
    }
}

fn as_value(expression: &str) -> String {
    if is_number(expression) { expression.into() } else { format!("\"{expression}\"") }
}

fn arrivals(law: &str) -> Option<String> {
    Some(match law {
        "m" => "kind = \"poisson\"\nrate = \"lam\"".into(),
        "geo" | "geom" => "kind = \"bernoulli\"\nrate = \"lam\"".into(),
        _ => format!(
            "kind = \"gaps\"\nlaw = {{ kind = \"erlang\", stages = {}, mean = \"1/lam\" }}",
            stages(law)?
        ),
    })
}

fn service(law: &str, is_slotted: bool) -> Option<String> {
    Some(match (law, is_slotted) {
        ("geo" | "geom", true) => "kind = \"geometric\"\nprob = \"mu\"".into(),
        ("d", true) => "kind = \"link\" # it holds the work, in slots\nsize = \"1/mu\"".into(),
        (_, true) => return None,
        ("m", _) => "kind = \"exponential\"\nrate = \"mu\"".into(),
        ("d", _) => "kind = \"deterministic\"\nrate = \"mu\"".into(),
        ("g" | "gi", _) => "kind = \"general\"\nmean = \"1/mu\"\nscv = \"scv\"".into(),
        _ => format!("kind = \"erlang\"\nstages = {}\nmean = \"1/mu\"", stages(law)?),
    })
}

pub(crate) fn text(name: &str) -> Result<String> {
    let name = name.trim();
    if !is_notation(name) {
        return Err(Error::invalid(format!("`{name}` is not Kendall's notation"))
            .with_remedy("write it as M/M/1 or M/D/1/20"));
    }
    let unsolved = |what: &str, remedy: &str| {
        Error::unsupported(format!(
            "{name} is Kendall's notation, and slotq has no model for {what}"
        ))
        .with_remedy(remedy)
    };
    let mut parts = parts(name);
    if parts.last().is_some_and(|last| matches!(last.as_str(), "fifo" | "fcfs")) {
        parts.pop();
    }
    let [source, law, servers, rest @ ..] = &parts[..] else {
        return Err(Error::invalid(format!("{name} lacks the number of servers"))
            .with_remedy(format!("write {name}/1")));
    };
    let arrivals = arrivals(source).ok_or_else(|| {
        let remedy = "many Erlang stages, as in E50/M/1, come close to fixed gaps; any MAP, batch or phase-type source takes a model file, as in `slotq example mmpp-m-1`";
        unsolved("its arrivals", &format!("{SOLVED}; {remedy}"))
    })?;
    let is_slotted = source.starts_with("geo");
    let service = service(law, is_slotted).ok_or_else(|| {
        let remedy = "Geo arrivals go with Geo or D; other laws take a model file";
        unsolved("this service of these arrivals", &format!("{SOLVED}; {remedy}"))
    })?;
    let servers = count(servers).ok_or_else(|| {
        unsolved(
            "so many servers",
            "give a number of servers, or c; a large one comes close to infinity",
        )
    })?;
    let is_link = is_slotted && law == "d";
    if is_link && servers != "1" {
        return Err(unsolved("several slotted servers of fixed time", "use Geo/D/1, or Geo/Geo/c"));
    }
    let others = || {
        let remedy = "the parts are arrivals/service/servers/capacity; sources are not used up, and service is first come, first served";
        unsolved("its population or discipline", remedy)
    };
    if !rest.iter().skip(1).all(|part| is_endless(part)) {
        return Err(others());
    }
    let capacity = rest.first().filter(|part| !is_endless(part));
    let capacity = capacity.map(|part| count(part).ok_or_else(others)).transpose()?;

    let title = serde_json::Value::from(name);
    let mut text = format!("title = {title}\n\n[arrivals]\n{arrivals}\n\n[service]\n{service}\n");
    if servers != "1" {
        text += &format!("servers = {}\n", as_value(&servers));
    }
    if let Some(capacity) = capacity {
        let capacity = if is_link { format!("{capacity}/mu") } else { capacity };
        text += &format!("\n[buffer]\ncapacity = {}\n", as_value(&capacity));
    }
    Ok(text)
}
