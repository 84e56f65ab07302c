//! References to built-in forms, for the code that unmacro itself writes.

use std::sync::Arc;

use super::{Environment, Import, ImportSet, Kind, Meaning, PROGRAM, Source};
use crate::code::tree::word;
use crate::code::{Flags, Form, Note};
use crate::scheme::expander::hygiene::{Binding, Ident, Name, NamespaceId, Scope};
use crate::syntax::{Dialect, Node, Shape};

impl Environment {
    /// A reference to a built-in of this name, unless the namespace lacks it or means something else by the name.
    pub fn keyword(&mut self, namespace: NamespaceId, name: &str, place: &Node) -> Option<Node> {
        let global = self.lookup_text(namespace, &name.into());
        let is_there = match self.meaning(global) {
            Meaning::Supplied { export, .. } => export.name == name,
            Meaning::Assumed(_) => {
                self.dialect != Dialect::Scheme
                    || self.namespace(self.outside_splices(namespace)).unseen.is_some()
            }
            _ => false,
        };
        is_there.then(|| word(name, place).with_id(Note::Global(global).with(Flags::MARKED)))
    }

    /// A global for a built-in form in code that is only evaluated.
    pub fn private_keyword(&mut self, name: &str, form: Form, place: &Node) -> Node {
        let name_of = Name(Ident::Plain(self.ids.intern(&name.into())));
        let global = self.add_global(name_of, PROGRAM, Meaning::Assumed(form));
        word(name, place).with_id(Note::Global(global).id())
    }

    /// `(syntax-rules () ((_ . rest) (keyword . rest)))`.
    pub fn forwarding_rules(&mut self, keyword: &Node) -> Node {
        let rest = word("rest", keyword).with_id(self.ids.fresh(&"rest".into()).id());
        let pair = |first: Node| Node::shaped(Shape::Round, [first, rest.clone()], true, keyword.span);
        let rule = Node::list([pair(rest.with_id(0)), pair(keyword.clone())], keyword.span);
        Node::list([word("syntax-rules", keyword), Node::list([], keyword.span), rule], keyword.span)
    }

    /// A reference to a form of the language's base library, which the linker imports if it must.
    pub fn supplied_keyword(&mut self, name: &str, place: &Node) -> Node {
        let words: &[&str] =
            if self.target.library("scheme base").is_some() { &["scheme", "base"] } else { &["rnrs"] };
        let library = Node::list(words.iter().map(|part| word(*part, place)).collect::<Vec<_>>(), place.span);
        let set = ImportSet::parse(&library, self.target);
        let source = self.target.library(&set.key).map_or(Source::Unread, Source::Supplied);
        let namespace = self.stand_in(Import { set: Arc::new(set), source });
        word(name, place).with_id(Note::Global(self.lookup_text(namespace, &name.into())).with(Flags::MARKED))
    }

    /// A namespace for a library that the implementation supplies, or that was not read.
    pub fn stand_in(&mut self, import: Import) -> NamespaceId {
        let is_it = |own: &super::Namespace| {
            own.span.is_none() && own.kind == Kind::Guile && own.key == import.set.key
        };
        let known = self.namespaces.iter().position(is_it).map(|index| NamespaceId(index as u32));
        known.unwrap_or_else(|| {
            let namespace =
                self.add_namespace(Kind::Guile, Some(&import.set.library), crate::source::Span::NONE, None);
            self.import(namespace, import);
            namespace
        })
    }

    /// Marks the keyword of a form that was found to be `kind`, though the name may mean something else by now.
    pub fn remark_keyword(&mut self, keyword: &mut Node, scope: Scope, kind: Form) {
        let Some(ident) = self.ids.of(keyword) else { return };
        let id = match self.resolve(ident, scope) {
            Binding::Global(global) if self.meaning(global).form() == Some(kind) => {
                Note::Global(global).with(Flags::MARKED.when(ident.is_alias()))
            }
            _ => {
                let name = Name(self.ids.unmarked(ident));
                Note::Global(self.add_global(name, PROGRAM, Meaning::Assumed(kind))).id()
            }
        };
        keyword.set_id(id);
    }

    /// Marks the keyword of a library's declaration, which is known by its spelling whatever the library imports.
    pub fn remark_declaration(&mut self, keyword: &mut Node, scope: Scope) {
        if let Some(kind) = keyword.as_symbol().and_then(|name| self.target.usual_form(name)) {
            keyword.set_id(0);
            self.remark_keyword(keyword, scope, kind);
        }
    }
}
