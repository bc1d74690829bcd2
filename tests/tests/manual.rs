//! The manual's commands print what it shows, and its links lead somewhere.

use slotq_tests::{program, root};
use std::fs;
use std::path::{Path, PathBuf};

fn files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

fn pages() -> impl Iterator<Item = (PathBuf, String)> {
    let paths = [root().join("README.md")].into_iter().chain(files(&root().join("docs")));
    paths.filter(|path| path.extension().is_some_and(|extension| extension == "md")).map(|path| {
        let text = fs::read_to_string(&path).unwrap().replace("\r\n", "\n");
        (path, text)
    })
}

/// Runs a line of the manual in `folder`, and returns what a terminal would show.
fn run(line: &str, folder: &Path, input: &str) -> String {
    let words = shlex::split(line).unwrap();
    let (words, file) = match &words[..] {
        [words @ .., arrow, file] if arrow == ">" => (words, Some(folder.join(file))),
        words => (words, None),
    };
    let (name, arguments) = match words {
        [.., flag, name] if flag == "--example" => (name, &[][..]),
        _ => (&words[0], &words[1..]),
    };
    let mut command = program(name);
    let mut output =
        command.args(arguments).current_dir(folder).write_stdin(input).output().unwrap();
    file.inspect(|file| fs::write(file, std::mem::take(&mut output.stdout)).unwrap());
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

/// A line of `…` stands for one or more lines.
fn shows(shown: &str, printed: &str) -> bool {
    match shown.split_once("…\n").filter(|(head, _)| head.is_empty() || head.ends_with('\n')) {
        None => shown == printed,
        Some((head, tail)) => printed.strip_prefix(head).is_some_and(|rest| {
            rest.match_indices('\n').any(|(end, _)| shows(tail, &rest[end + 1..]))
        }),
    }
}

/// In a `console` block, `-` stands for the `toml` block before it.
#[test]
fn console_blocks_show_the_real_output() {
    let folder = tempfile::tempdir().unwrap();
    for path in files(&root().join("docs")) {
        let copy = folder.path().join(path.strip_prefix(root()).unwrap());
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::copy(path, copy).unwrap();
    }
    let (mut commands, mut stale) = (0, String::new());
    for (path, text) in pages() {
        let mut model = "";
        for block in text.split("```").skip(1).step_by(2) {
            model = block.strip_prefix("toml\n").unwrap_or(model);
            for command in block.strip_prefix("console").unwrap_or("").split("\n$ ").skip(1) {
                let (line, shown) = command.split_once('\n').unwrap_or((command, ""));
                let printed = run(line, folder.path(), model);
                commands += 1;
                let [shown, printed] =
                    [shown, &printed].map(|text| text.trim_end().to_owned() + "\n");
                if !shows(&shown, &printed) {
                    stale += &format!("\n{}: `{line}` now prints\n{printed}", path.display());
                }
            }
        }
    }
    assert!(commands > 0 && stale.is_empty(), "{stale}");
}

#[test]
fn the_guides_program_is_the_one_that_is_tested() {
    let read = |path| fs::read_to_string(root().join(path)).unwrap().replace("\r\n", "\n");
    for tested in ["tests/tests/extending.rs", "tests/tests/extending_laws.rs"].map(read) {
        assert!(read("docs/extending.md").contains(&format!("```rust\n{tested}```")));
        assert!(tested.lines().count() < 60);
    }
}

#[test]
fn links_lead_to_files() {
    for (path, text) in pages() {
        let prose: String = text.split("```").step_by(2).collect();
        for target in prose
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next())
            .filter(|target| !target.contains("://"))
        {
            assert!(
                path.parent().unwrap().join(target).exists(),
                "{} links to {target}",
                path.display()
            );
        }
    }
}

#[test]
fn each_step_gives_the_rates_that_the_manual_lists() {
    let page = fs::read_to_string(root().join("docs/traffic.md")).unwrap();
    let rows: Vec<Vec<&str>> = page
        .lines()
        .filter(|line| line.starts_with("| `{ op"))
        .map(|line| line.split('`').collect())
        .collect();
    assert_eq!(rows.len(), 8);
    for row in rows {
        let model =
            format!("arrivals = {{ kind = 'poisson', rate = ['a', 'b'], steps = [{}] }}", row[1]);
        let described = slotq_tests::json(&["describe", "-", "--lags", "0"], model);
        let parse = |text: &str| text.parse::<slotq::RationalFunction>().unwrap();
        let rates: Vec<_> = described["classes"]
            .as_array()
            .unwrap()
            .iter()
            .map(|class| parse(class["rate"].as_str().unwrap()))
            .collect();
        assert_eq!(
            rates,
            row[row.len() - 2].split(", ").map(parse).collect::<Vec<_>>(),
            "{}",
            row[1]
        );
    }
}
