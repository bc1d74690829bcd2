//! What is generated from the models in docs/examples: their formula pages, and the command's copy.

use crate::base::Result;
use crate::generated::Files;
use serde_json::json;
use slotq::{Definition, ErrorKind, Formula, ModelFile};
use std::fs;
use std::path::Path;

pub const FOLDER: &str = "docs/formulas";
const EXAMPLES: &str = "docs/examples";
/// A packaged crate holds only the files in its own folder, so `slotq example` needs a copy there.
pub const BUNDLE: &str = "crates/cli/src/commands/examples.json";
const NOTICE: &str =
    "<!-- Written by `cargo xtask tables`. Edit the model file, not this page. -->\n\n";

pub struct Example {
    name: String,
    title: String,
    file: ModelFile,
}

pub fn examples(root: &Path) -> Result<Vec<Example>> {
    let mut examples = Vec::new();
    for entry in fs::read_dir(root.join(EXAMPLES))? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        let Some(stem) = name.strip_suffix(".toml") else { continue };
        let in_file = |error| format!("{EXAMPLES}/{name}: {error}");
        let file = ModelFile::read(fs::File::open(root.join(EXAMPLES).join(&name))?);
        let file = file.map_err(in_file)?;
        let title = file.model().map_err(in_file)?.title().unwrap_or(stem).to_owned();
        examples.push(Example { name: stem.to_owned(), title, file });
    }
    examples.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(examples)
}

pub fn bundle(examples: &[Example]) -> Result<String> {
    let entry =
        |own: &Example| json!({ "name": own.name, "title": own.title, "text": own.file.text() });
    Ok(serde_json::to_string_pretty(&Vec::from_iter(examples.iter().map(entry)))? + "\n")
}

pub fn pages(examples: &[Example]) -> Result<Files> {
    let mut index = format!(
        "{NOTICE}# Formulas\n\nEach page is derived from the model file of its name in [examples](../examples).\n\
         The [catalogue](catalogue.md) has their means side by side.\n\n"
    );
    let mut files = Files::new();
    for Example { name, file, .. } in examples {
        let page = slotq::formula_page(file)
            .map_err(|error| format!("{EXAMPLES}/{name}.toml: {error}"))?;
        // The page's own heading is escaped already.
        let title = page.lines().next().and_then(|line| line.strip_prefix("# ")).unwrap_or(name);
        index += &format!("- [{title}]({name}.md)\n");
        let origin = format!(
            "From [{name}.toml](../examples/{name}.toml), by `slotq page {EXAMPLES}/{name}.toml`."
        );
        let text = format!("{NOTICE}{}\n\n{origin}\n", page.trim_end());
        files.insert(Path::new(FOLDER).join(format!("{name}.md")), text);
    }
    files.insert(Path::new(FOLDER).join("README.md"), index);
    files.insert(
        Path::new(FOLDER).join("catalogue.md"),
        format!("{NOTICE}{}", catalogue(examples)?),
    );
    Ok(files)
}

/// The mean queue and delay of each example whose formulas fit a table.
fn catalogue(examples: &[Example]) -> Result<String> {
    const LONGEST_CELL: usize = 260;
    let mut text = String::from(
        "# Catalogue\n\nEach name leads to the derivation. Longer formulas are on their [own pages](README.md).\n\n\
         | Queue | Mean queue | Mean delay | Where |\n| --- | --- | --- | --- |\n",
    );
    for Example { name, title, file } in examples {
        let model = file.symbolic().model()?;
        let queues = match model.has_service().then(|| slotq::derive(&model)) {
            Some(Err(error)) if error.kind() == ErrorKind::Limit => continue,
            Some(derivation) => derivation?.queues,
            None => continue,
        };
        for (queue, number) in queues.iter().zip(1..) {
            let (Some(held), Some(delay)) = (&queue.mean_queue, &queue.mean_delay) else {
                continue;
            };
            let names = Definition::needed(&queue.definitions, [held, delay]);
            let names = Vec::from_iter(names.iter().flat_map(Definition::statements));
            let is_long = |formula: &Formula| formula.latex().len() > LONGEST_CELL;
            if held.symbols().is_empty() || names.iter().chain([held, delay]).any(is_long) {
                continue;
            }
            let math = |formula: &Formula| format!("$`{}`$", formula.latex());
            let names = Vec::from_iter(names.iter().map(math));
            let class = if queues.len() > 1 { format!(", no. {number}") } else { String::new() };
            text += &format!(
                "| [{title}]({name}.md){class} | {} | {} | {} |\n",
                math(held),
                math(delay),
                names.join(", ")
            );
        }
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_catalogue_matches_its_snapshot() {
        let page = catalogue(&examples(crate::base::root()).unwrap()).unwrap();
        insta::with_settings!({ prepend_module_to_snapshot => false, omit_expression => true }, {
            insta::assert_snapshot!("catalogue", page);
        });
    }

    #[test]
    fn every_page_matches_its_snapshot() {
        for Example { name, file, .. } in examples(crate::base::root()).unwrap() {
            insta::with_settings!({ prepend_module_to_snapshot => false, omit_expression => true }, {
                insta::assert_snapshot!(name, slotq::formula_page(&file).unwrap());
            });
        }
    }
}
