//! Writing generated files, or checking that they are current.

use crate::base::Result;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

/// Each file's path from the repository's root, and its text.
pub type Files = BTreeMap<PathBuf, String>;

/// Makes the files current, and removes any other from `folder`. With `check` it changes nothing,
/// and fails with the difference.
pub fn sync(root: &Path, files: &Files, folder: &str, check: bool) -> Result<()> {
    let present = fs::read_dir(root.join(folder))
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| Path::new(folder).join(entry.file_name()));
    let orphans: Vec<PathBuf> = present.filter(|path| !files.contains_key(path)).collect();
    let mut differences = String::new();
    for path in files.keys().chain(&orphans) {
        let (old, new) = (
            fs::read_to_string(root.join(path)).unwrap_or_default().replace("\r\n", "\n"),
            files.get(path),
        );
        match new {
            Some(new) if *new == old => {}
            _ if check => {
                let name = path.display().to_string();
                let diff =
                    similar::TextDiff::from_lines(old.as_str(), new.map_or("", String::as_str));
                differences +=
                    &format!("{name} is stale\n{}", diff.unified_diff().header(&name, "generated"));
            }
            Some(new) => {
                fs::create_dir_all(root.join(path).parent().unwrap_or(root))?;
                fs::write(root.join(path), new)?;
                eprintln!("wrote {}", path.display());
            }
            None => fs::remove_file(root.join(path))?,
        }
    }
    if differences.is_empty() {
        Ok(())
    } else {
        Err(format!("{differences}Run the task without --check, and read the change.").into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stale_page_fails_the_check_with_its_difference() {
        let root = tempfile::tempdir().unwrap();
        let files = |name: &str, text: &str| {
            Files::from([(Path::new("pages").join(name), text.to_owned())])
        };
        sync(root.path(), &files("a.md", "1\n"), "pages", false).unwrap();
        sync(root.path(), &files("a.md", "1\n"), "pages", true).unwrap();
        let error =
            sync(root.path(), &files("a.md", "2\n"), "pages", true).unwrap_err().to_string();
        assert!(error.contains("-1\n+2\n"), "{error}");
        sync(root.path(), &files("b.md", "1\n"), "pages", false).unwrap();
        assert!(!root.path().join("pages/a.md").exists());
    }
}
