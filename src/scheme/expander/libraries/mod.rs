//! Libraries and files: `define-library`, `import`, `export`, `include`, `load` and `cond-expand`.

mod exports;
mod features;
mod files;
mod import_sets;
mod imports;
mod outline;
mod reach;
mod standard;

use rustc_hash::FxHashMap;

use super::Expander;
use super::body::{Block, Context, Group, Slot};
use super::forms::Form;
use super::modules::{GlobalId, ModuleId, ModuleKind};
use super::scopes::Symbol;
use super::tree::proper;
use crate::engine::Stop;
use crate::source::Span;
use crate::syntax::{Dialect, Node, Text};
pub use files::missing;
use import_sets::{ImportSet, library_key};
pub use outline::Outline;

/// What a module imports and exports.
#[derive(Default)]
pub struct Interface {
    pub key: String,
    name: Option<Node>,
    /// Each export's own name, and the name that importers see.
    exports: Vec<(Symbol, Symbol)>,
    /// The names under which private bindings are exported for the sake of expansions elsewhere.
    pub respelled: FxHashMap<Symbol, Text>,
    /// The definitions that macros made under names of their own.
    pub hidden: Vec<GlobalId>,
    /// The exports that were printed before their definition: where, and whether they were left out.
    listed_early: Vec<(Symbol, Span, bool)>,
    /// The imports of libraries that were not read.
    externals: Vec<ImportSet>,
    /// The libraries that it imports with all their names, unchanged.
    whole: Vec<ModuleId>,
    imported_as: FxHashMap<GlobalId, Symbol>,
    /// The latest `import` form, which takes any import that an expansion needs.
    last_import: Option<Span>,
    accesses: FxHashMap<(ModuleId, Text), reach::Access>,
}

impl Interface {
    /// The name that an unread library has for a name that its import changes.
    pub fn original_name(&self, name: &Text) -> Option<Text> {
        self.externals.iter().rev().filter_map(|set| set.original(name)).find(|original| original != name)
    }

    pub fn has_matcher(&self) -> bool {
        self.externals.iter().any(|set| set.key.ends_with(" match"))
    }

    /// Whether the imports may bring in a built-in form under its own name.
    pub fn may_have(&self, name: &str) -> bool {
        let name = Text::from(name);
        let mut basic =
            self.externals.iter().filter(|set| standard::exports(&set.key, &name) != Some(false)).peekable();
        basic.peek().is_none() || basic.any(|set| set.local(&name).as_ref() == Some(&name))
    }
}

impl Expander {
    /// A form that brings in or arranges definitions.
    pub(super) fn scan_directive(&mut self, kind: Form, form: &Node, block: &mut Block) -> Result<(), Stop> {
        let is_live = block.is_top() && self.trial.is_none();
        let has_name = form.items().get(1).is_some_and(|name| name.height() > 0);
        let slot = match kind {
            Form::CondExpand if self.are_lists(&form.items()[1..], 1) => {
                return self.scan_cond_expand(form, block);
            }
            Form::Include | Form::IncludeDeclarations => return self.scan_include(kind, form, block),
            Form::Load => return self.scan_load(form, block),
            Form::Export if is_live => {
                self.add_exports(&form.items()[1..])?;
                Slot::Export(form.clone())
            }
            Form::Import | Form::UseModules if is_live => {
                self.flush(block)?;
                Slot::Done(self.import(kind, form)?)
            }
            Form::DefineLibrary | Form::Library if is_live && has_name => {
                self.flush(block)?;
                Slot::Done(self.define_library(kind, form)?)
            }
            Form::DefineModule if is_live && has_name => {
                self.flush(block)?;
                Slot::Done(self.define_module(form)?)
            }
            Form::Import | Form::UseModules if block.context == Context::Untaken => {
                Slot::Done(self.verbatim(form))
            }
            _ => {
                let module = self.module();
                self.modules[module].is_uncertain |= matches!(kind, Form::Import | Form::UseModules);
                Slot::Done(self.foreign(form))
            }
        };
        self.add(block, slot);
        Ok(())
    }

    /// The declarations of a library are known by their spelling, whatever it imports.
    pub(super) fn scan_declaration(&mut self, form: &Node, block: &mut Block) -> Result<(), Stop> {
        let kind = match form.head().filter(|_| proper(self.dialect, form).is_some()).map(Text::bytes) {
            Some(b"begin") => {
                block.context = Context::Top;
                let scanned = self.scan_group(Group::Wrapper(1), form.clone(), 1, block);
                block.context = Context::Declarations;
                return scanned;
            }
            Some(b"export") => Form::Export,
            Some(b"import") => Form::Import,
            Some(b"include" | b"include-ci") => Form::Include,
            Some(b"include-library-declarations") => Form::IncludeDeclarations,
            Some(b"cond-expand") => Form::CondExpand,
            _ => {
                self.add(block, Slot::Done(form.clone()));
                return Ok(());
            }
        };
        self.scan_form(kind, form.clone(), block)
    }

    /// Starts a module and makes its top level the current scope.
    fn enter_module(&mut self, kind: ModuleKind, name: &Node) -> ModuleId {
        let module = self.modules.next_module();
        self.scope = self.scopes.root(module);
        self.retained += 1;
        self.modules.add_module(kind, name.span, self.scope);
        let interface = &mut self.modules[module].interface;
        (interface.key, interface.name) = (library_key(name), Some(name.clone()));
        module
    }

    fn define_library(&mut self, kind: Form, form: &Node) -> Result<Node, Stop> {
        let (outer, start, items) = (self.scope, self.items.len(), form.items());
        let module = self.enter_module(ModuleKind::Library, &items[1]);
        self.items.extend_from_slice(&items[..2]);
        let context = if kind == Form::Library { Context::Top } else { Context::Declarations };
        let expanded = self.push_block(&items[2..], Block::new(context, self.scope));
        self.scope = outer;
        self.modules.libraries.insert(library_key(&items[1]), Some(module));
        expanded?;
        self.export_what_is_reached(module, start);
        Ok(self.finish_list(form, start))
    }

    /// Guile's `(define-module name option ...)`, which holds for the rest of the file.
    fn define_module(&mut self, form: &Node) -> Result<Node, Stop> {
        let mut items = form.items().to_vec();
        let known = self.modules.libraries.get(&library_key(&items[1])).copied().flatten();
        let module = known.unwrap_or_else(|| self.enter_module(ModuleKind::Guile, &items[1]));
        self.scope = self.modules[module].scope;
        self.position.entered = Some(self.scope);
        self.modules.libraries.insert(library_key(&items[1]), Some(module));
        for index in 3..items.len() {
            let option = items[index - 1]
                .spelling()
                .map(|text| text.lossy().trim_start_matches(['#', ':']).to_owned());
            match option.as_deref() {
                Some("use-module" | "autoload") => {
                    items[index] = self.import_set(Form::UseModules, &items[index])?
                }
                Some("export" | "export-syntax" | "replace" | "re-export" | "re-export-syntax") => {
                    self.add_exports(items[index].items())?;
                    items[index] = self.without_stripped(&items[index], 0);
                }
                _ => {}
            }
        }
        if let Some(file) = self.position.file.clone().filter(|_| self.dialect == Dialect::Scheme) {
            self.declare_ahead(&file);
        }
        Ok(form.with_items(items))
    }
}
