//! The figures. They are drawn by the very commands that the pages in docs/papers show.

use crate::base::Result;
use crate::process::{cargo, output};
use std::path::Path;

const PAGES: &str = "docs/papers";
const FOLDER: &str = "docs/figures/";

/// The arguments of each `slotq` command in a page that draws into the folder of figures.
fn commands(page: &str) -> Result<Vec<Vec<String>>> {
    let joined = page.replace("\r\n", "\n").replace("\\\n", " ");
    let lines = joined.lines().filter_map(|line| line.strip_prefix("slotq "));
    let words =
        |line: &str| shlex::split(line).ok_or_else(|| format!("unclosed quote: {line}").into());
    lines.filter(|line| line.contains(FOLDER)).map(words).collect()
}

fn all_commands(root: &Path) -> Result<Vec<Vec<String>>> {
    let mut all = Vec::new();
    for entry in root.join(PAGES).read_dir()? {
        let path = entry?.path();
        if path.extension().is_some_and(|extension| extension == "md") {
            all.extend(commands(&std::fs::read_to_string(path)?)?);
        }
    }
    all.sort();
    Ok(all)
}

pub fn draw(root: &Path) -> Result<()> {
    std::fs::create_dir_all(root.join(FOLDER))?;
    for arguments in all_commands(root)? {
        output(cargo("run --quiet --package slotq-cli --").args(&arguments))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_figure_has_one_command() {
        let words = all_commands(crate::base::root()).unwrap().into_iter().flatten();
        let mut drawn: Vec<_> =
            words.filter_map(|word| Some(word.strip_prefix(FOLDER)?.to_owned())).collect();
        let files = crate::base::root().join(FOLDER).read_dir().unwrap();
        let mut present: Vec<_> =
            files.map(|file| file.unwrap().file_name().into_string().unwrap()).collect();
        drawn.sort();
        present.sort();
        assert_eq!(drawn, present);
    }
}
