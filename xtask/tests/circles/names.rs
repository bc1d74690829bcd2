//! What each module of a crate defines, imports and mentions, read from its source.

use proc_macro2::{TokenStream, TokenTree};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use syn::visit::{self, Visit};
use syn::{Attribute, ImplItem, Item, UseTree, Visibility};

/// The segments of a path, such as `crate::a::B`.
pub type Segments = Vec<String>;

/// A crate's modules by their paths. The root's is empty.
pub type Modules = BTreeMap<Segments, Module>;

#[derive(Default)]
pub struct Module {
    /// Relative to `src`.
    pub file: PathBuf,
    /// Its items but the modules. A macro's name ends in `!`.
    pub defined: Vec<String>,
    pub imported: BTreeMap<String, Segments>,
    pub globs: Vec<Segments>,
    /// Its private imports and the paths in its code, so not what it only re-exports.
    pub mentioned: Vec<Segments>,
}

/// The modules of the crate whose root is the file `root` in `src`, without those for tests.
pub fn modules(src: &Path, root: &str) -> Modules {
    let mut reader = Reader { src, at: Vec::new(), modules: Modules::new() };
    reader.read(root.into());
    reader.modules
}

struct Reader<'a> {
    src: &'a Path,
    at: Segments,
    modules: Modules,
}

impl Reader<'_> {
    fn module(&mut self) -> &mut Module {
        self.modules.entry(self.at.clone()).or_default()
    }

    fn read(&mut self, file: PathBuf) {
        let path = self.src.join(&file);
        let fail = |error: String| -> ! { panic!("{}: {error}", path.display()) };
        let text = std::fs::read_to_string(&path).unwrap_or_else(|error| fail(error.to_string()));
        self.module().file = file;
        self.visit_file(&syn::parse_file(&text).unwrap_or_else(|error| fail(error.to_string())));
    }

    fn import(&mut self, prefix: &[String], tree: &UseTree, private: bool) {
        let extended = |name: &syn::Ident| [prefix, &[name.to_string()]].concat();
        let (path, alias) = match tree {
            UseTree::Path(path) => return self.import(&extended(&path.ident), &path.tree, private),
            UseTree::Group(group) => {
                return group.items.iter().for_each(|tree| self.import(prefix, tree, private));
            }
            UseTree::Glob(_) => return self.module().globs.push(prefix.to_vec()),
            UseTree::Name(name) => (extended(&name.ident), None),
            UseTree::Rename(name) => (extended(&name.ident), Some(name.rename.to_string())),
        };
        if private {
            self.module().mentioned.push(path.clone());
        }
        if let Some(name) = alias.or_else(|| path.iter().rfind(|name| *name != "self").cloned()) {
            self.module().imported.insert(name, path);
        }
    }
}

impl Visit<'_> for Reader<'_> {
    fn visit_item(&mut self, item: &Item) {
        let (attributes, name) = match item {
            Item::Const(item) => (&item.attrs, Some(item.ident.to_string())),
            Item::Enum(item) => (&item.attrs, Some(item.ident.to_string())),
            Item::Fn(item) => (&item.attrs, Some(item.sig.ident.to_string())),
            Item::Static(item) => (&item.attrs, Some(item.ident.to_string())),
            Item::Struct(item) => (&item.attrs, Some(item.ident.to_string())),
            Item::Trait(item) => (&item.attrs, Some(item.ident.to_string())),
            Item::Type(item) => (&item.attrs, Some(item.ident.to_string())),
            Item::Macro(item) => (&item.attrs, item.ident.as_ref().map(|name| format!("{name}!"))),
            Item::Impl(item) => (&item.attrs, None),
            Item::Mod(item) => (&item.attrs, None),
            Item::Use(item) => (&item.attrs, None),
            _ => return visit::visit_item(self, item),
        };
        if !for_tests(attributes) {
            self.module().defined.extend(name);
            visit::visit_item(self, item);
        }
    }

    fn visit_impl_item(&mut self, item: &ImplItem) {
        if !matches!(item, ImplItem::Fn(method) if for_tests(&method.attrs)) {
            visit::visit_impl_item(self, item);
        }
    }

    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        let outer = self.module().file.clone();
        self.at.push(item.ident.to_string());
        if item.content.is_some() {
            self.module().file = outer;
            visit::visit_item_mod(self, item);
        } else {
            let folder: PathBuf = self.at.iter().collect();
            let beside = folder.with_extension("rs");
            self.read(if self.src.join(&beside).exists() { beside } else { folder.join("mod.rs") });
        }
        self.at.pop();
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.import(&[], &item.tree, matches!(item.vis, Visibility::Inherited));
    }

    fn visit_path(&mut self, path: &syn::Path) {
        let segments = path.segments.iter().map(|segment| segment.ident.to_string());
        self.module().mentioned.push(segments.collect());
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        let name = call.path.segments.last().map(|last| vec![format!("{}!", last.ident)]);
        self.module().mentioned.extend(name);
        visit::visit_macro(self, call);
    }

    /// The arguments of macros and attributes have no grammar, so take all that looks like a path.
    fn visit_token_stream(&mut self, tokens: &TokenStream) {
        let mut colons = 0;
        for token in tokens.clone() {
            match &token {
                TokenTree::Group(group) => self.visit_token_stream(&group.stream()),
                TokenTree::Ident(name) => match self.module().mentioned.last_mut() {
                    Some(path) if colons == 2 => path.push(name.to_string()),
                    _ => self.module().mentioned.push(vec![name.to_string()]),
                },
                _ => {}
            }
            let colon = matches!(token, TokenTree::Punct(mark) if mark.as_char() == ':');
            colons = if colon { colons + 1 } else { 0 };
        }
    }
}

fn for_tests(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|attribute| {
        attribute.path().is_ident("cfg")
            && attribute.parse_args::<syn::Ident>().is_ok_and(|condition| condition == "test")
    })
}
