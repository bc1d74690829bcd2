//! Which file uses the items of which, and the circles in that graph.

use crate::names::{Modules, Segments};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// The names of the items, by the file that uses them and the file that defines them.
type Uses<'a> = BTreeMap<(&'a Path, &'a Path), BTreeSet<String>>;

/// Imports and globs can lead back to themselves; no real chain of re-exports is this long.
const MOST_HOPS: usize = 8;

enum Target {
    Module(Segments),
    Item(Segments, String),
}

/// What `path` means in the module `at`, if it is in this crate.
fn resolve(modules: &Modules, at: &[String], path: &[String], hops: usize) -> Option<Target> {
    let mut at = at.to_vec();
    for (index, name) in path.iter().enumerate() {
        match name.as_str() {
            "crate" => at.clear(),
            "super" => drop(at.pop()),
            "self" => {}
            _ => match look_up(modules, &at, name, index + 1 == path.len(), hops)? {
                Target::Module(inner) => at = inner,
                item => return Some(item),
            },
        }
    }
    Some(Target::Module(at))
}

/// A function may share a module's name, and is what the `last` segment of a path means.
fn look_up(
    modules: &Modules,
    at: &[String],
    name: &str,
    last: bool,
    hops: usize,
) -> Option<Target> {
    let (module, hops) = (&modules[at], hops.checked_sub(1)?);
    let child = [at, &[name.to_owned()]].concat();
    let child = modules.contains_key(&child).then_some(Target::Module(child));
    if child.is_some() && !last {
        return child;
    }
    // A macro is in scope without an import.
    let home = modules.iter().find(|(path, module)| {
        (*path == at || name.ends_with('!')) && module.defined.iter().any(|item| item == name)
    });
    if let Some((home, _)) = home {
        return Some(Target::Item(home.clone(), name.to_owned()));
    }
    if let Some(path) = module.imported.get(name) {
        let path = if last { path } else { &[path, &["self".to_owned()][..]].concat() };
        return resolve(modules, at, path, hops).or(child);
    }
    let through =
        |glob: &Segments| resolve(modules, at, &[glob, &[name.to_owned()][..]].concat(), hops);
    child.or_else(|| module.globs.iter().find_map(through))
}

fn uses(modules: &Modules) -> Uses<'_> {
    let mut uses = Uses::new();
    for (at, module) in modules {
        for path in module.mentioned.iter().collect::<BTreeSet<_>>() {
            if let Some(Target::Item(home, name)) = resolve(modules, at, path, MOST_HOPS)
                && modules[&home].file != module.file
            {
                uses.entry((&module.file, &modules[&home].file)).or_default().insert(name);
            }
        }
    }
    uses
}

fn reaches(uses: &Uses, start: &Path, goal: &Path) -> bool {
    let (mut seen, mut pending) = (BTreeSet::new(), vec![start]);
    while let Some(file) = pending.pop() {
        if seen.insert(file) {
            pending.extend(uses.keys().filter(|(from, _)| *from == file).map(|(_, to)| *to));
        }
    }
    seen.contains(goal)
}

/// A line for each use of one file by another that lies on a circle.
pub fn circles(modules: &Modules) -> Vec<String> {
    let uses = uses(modules);
    let shown = |file: &Path| file.display().to_string().replace('\\', "/");
    uses.iter()
        .filter(|((from, to), _)| reaches(&uses, to, from))
        .map(|((from, to), items)| {
            let items = Vec::from_iter(items.iter().map(String::as_str)).join(", ");
            format!("{} uses {}: {items}", shown(from), shown(to))
        })
        .collect()
}
