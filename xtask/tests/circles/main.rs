//! No files of a crate import each other in a circle.
//!
//! This follows names, not types: a call of a method counts as a use of the file that defines the
//! type, at most, wherever the `impl` stands.

mod graph;
mod names;

use std::fs;
use std::path::{Path, PathBuf};

fn circles(src: &Path) -> Vec<String> {
    let roots = ["lib.rs", "main.rs"].into_iter().filter(|root| src.join(root).exists());
    roots.flat_map(|root| graph::circles(&names::modules(src, root))).collect()
}

fn folders(parent: &Path) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(parent).unwrap().map(|entry| entry.unwrap().path())
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let mut found = Vec::new();
    for package in folders(root).chain(folders(&root.join("crates"))) {
        let name = package.strip_prefix(root).unwrap().display();
        found.extend(circles(&package.join("src")).iter().map(|line| format!("{name}: {line}")));
    }
    found.sort();
    assert!(
        found.is_empty(),
        "these uses form circles; move what the files share into a file below them:\n{}",
        found.join("\n")
    );
}

/// The circles of a crate in which `a.rs` uses `b.rs`, whose text goes on with `rest`.
fn made_up(rest: &str) -> Vec<String> {
    let src = tempfile::tempdir().unwrap();
    fs::create_dir(src.path().join("a")).unwrap();
    for (file, text) in [
        ("lib.rs", "#[macro_use] mod a; mod b; pub use a::{A, A as Alias, a}; pub use b::B;"),
        (
            "a.rs",
            "mod inner; pub use inner::Inner; use crate::B; pub struct A(B); pub fn a() {}
             macro_rules! twice { () => {} }",
        ),
        ("a/inner.rs", "pub struct Inner(super::A);"),
        ("b.rs", &format!("pub struct B; {rest}")),
    ] {
        fs::write(src.path().join(file), text).unwrap();
    }
    circles(src.path())
}

#[test]
fn a_circle_is_found_however_it_is_written() {
    for (rest, item) in [
        ("use crate::a::A;", "A"),
        ("use super::{a::{A as Other}};", "A"),
        ("use crate::Alias;", "A"),
        ("use crate::a::*; fn f(_: A) {}", "A"),
        ("use crate::a::{self as module}; fn f(_: module::A) {}", "A"),
        ("pub use crate::A; fn f(_: Vec<A>) {}", "A"),
        ("mod inline { fn f(_: super::super::A) {} }", "A"),
        ("fn f() { crate::a() }", "a"),
        ("fn f() { vec![(0, crate::A::new())]; }", "A"),
        ("twice!();", "twice!"),
    ] {
        assert_eq!(
            made_up(rest),
            ["a.rs uses b.rs: B", &format!("b.rs uses a.rs: {item}")],
            "{rest}"
        );
    }
}

#[test]
fn a_longer_circle_names_each_file() {
    assert_eq!(
        made_up("use crate::a::Inner;"),
        ["a/inner.rs uses a.rs: A", "a.rs uses b.rs: B", "b.rs uses a/inner.rs: Inner"]
    );
}

#[test]
fn tests_re_exports_and_other_crates_make_no_circle() {
    for rest in [
        "",
        "pub use crate::A;",
        "#[cfg(test)] mod tests { use crate::A; }",
        "use other::A; fn f(_: A) {}",
    ] {
        assert_eq!(made_up(rest), [""; 0], "{rest}");
    }
}
