//! What running code asks of the expander: `eval`, `load`, and the procedures on syntax objects.

use super::context::{Context, Purpose};
use super::hygiene::Binding;
use super::macros::{self, Late};
use super::{Expander, library, phase};
use crate::code::Search;
use crate::engine::{Effect, Grant, Load, LoadKind, Stop};
use crate::scheme::evaluator::signal::Service;
use crate::scheme::evaluator::value::Value;
use crate::scheme::evaluator::{Fault, Hooks, Place};
use crate::source::Span;
use crate::syntax::Node;

impl Hooks for Expander {
    fn expand(&mut self, form: &Node) -> Result<Vec<Node>, Fault> {
        let cx = Context { purpose: Purpose::Evaluation, ..self.top_context() };
        let (form, outer) =
            (Late::resumed_call(self, cx.file, form), std::mem::take(&mut self.place.collected));
        let pending = self.output.suspend();
        let expanded = self.expand_top_level(cx, form.into_owned());
        self.output.resume(pending);
        let forms = std::mem::replace(&mut self.place.collected, outer);
        expanded?;
        if !self.runs_program() {
            forms.iter().try_for_each(|form| phase::prepare(self, form, None).map(drop))?;
        }
        forms.iter().map(|form| phase::lower(&mut self.env, &mut self.phase.objects.compiled, form)).collect()
    }

    fn load(&mut self, name: &str, site: Span) -> Result<(), Fault> {
        if !self.runs_program() {
            return Err(Fault::Denied(Effect::Observe(Grant::Read), site));
        }
        let search =
            if self.env.target.loads_from_own_folder { Search::Usual } else { Search::WorkingFolder };
        let path = self.env.find_file(name, search, if site.is_none() { self.place.file } else { site.file });
        let file = self
            .session
            .open(&path.ok_or_else(|| Stop::from(library::missing(name, site)))?)
            .map_err(Stop::from)?;
        Ok(self.take_file(Load { kind: LoadKind::Load, site, file }, self.place.module)?)
    }

    fn serve(&mut self, service: Service, arguments: &[Value], place: Place) -> Result<Value, Fault> {
        let (machine, Expander { env, phase, .. }) = (self.machine(), &mut *self);
        if service != Service::Lookup {
            return machine.with_runtime(place, |rt| phase.objects.serve(env, rt, service, arguments));
        }
        let bindings: Vec<Binding> = machine.with_runtime(place, |rt| {
            let binding = |value: &Value| {
                phase.objects.identifier(env, rt, *value).map(|(ident, scope)| env.resolve(ident, scope))
            };
            arguments.iter().map(binding).collect()
        })?;
        let cx = self.place.asking.unwrap_or_else(|| self.top_context());
        Ok(macros::look_up(self, cx, bindings[0], bindings.get(1).copied())?
            .map_or(Value::FALSE, |value| value.value()))
    }
}
