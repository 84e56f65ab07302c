//! Evaluation for the sake of transformers: on demand, in the sandbox, and in the program's order.

mod entry;
mod evaluation;
mod history;
mod lowering;
mod slice;
mod state;
mod syntax_forms;

use std::rc::Rc;

pub use evaluation::{Failure, evaluate, failure, prepare, still_holds};
pub use history::History;
pub use lowering::lower;
pub use slice::Slice;
pub use state::{find_shared_state, notice_staying, watch};

use super::transformer::Objects;
use crate::engine::Session;
use crate::scheme::evaluator::Machine;

#[derive(Default)]
pub struct Phase {
    /// The last slice, if it could not be evaluated.
    pub refused: Option<Rc<Slice>>,
    machine: Option<Rc<Machine>>,
    pub history: History,
    pub state: state::State,
    pub objects: Objects,
}

impl Phase {
    /// The evaluator, which most programs never start.
    pub fn machine(&mut self, session: &Rc<Session>) -> Rc<Machine> {
        self.machine.get_or_insert_with(|| Rc::new(Machine::new(session.clone()))).clone()
    }

    pub fn started(&self) -> Option<Rc<Machine>> {
        self.machine.clone()
    }
}
