//! The messages that wait for the server, which interrupt the work that they make pointless.

use std::collections::VecDeque;
use std::io::{self, BufRead};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use lsp_server::{Message, RequestId};
use lsp_types::Uri;
use serde::Deserialize;

pub enum Work {
    Message(Message),
    /// A request that the editor has taken back.
    Withdrawn(RequestId),
    /// Nothing waits, so there is time for the file that is due.
    Diagnose(Uri),
}

#[derive(Default)]
enum Busy {
    #[default]
    No,
    Answering(RequestId),
    Diagnosing(Uri),
}

#[derive(Default)]
struct State {
    queue: VecDeque<Message>,
    busy: Busy,
    /// How the input ended, once it has.
    end: Option<io::Result<()>>,
}

#[derive(Default)]
pub struct Inbox {
    state: Mutex<State>,
    arrival: Condvar,
    /// Set while the current work is to stop.
    pub interrupt: Arc<AtomicBool>,
}

fn withdraws(message: &Message, id: &RequestId) -> bool {
    matches!(message, Message::Notification(note) if note.method == "$/cancelRequest"
        && RequestId::deserialize(&note.params["id"]).is_ok_and(|named| named == *id))
}

impl Busy {
    fn yields_to(&self, message: &Message) -> bool {
        match (self, message) {
            (Busy::No, _) | (_, Message::Response(_)) => false,
            (_, Message::Notification(note))
                if matches!(&*note.method, "textDocument/didChange" | "exit") =>
            {
                true
            }
            (Busy::Answering(id), _) => withdraws(message, id),
            // A runaway macro in one file does not hold up the others.
            (Busy::Diagnosing(uri), Message::Request(request)) => {
                Uri::deserialize(&request.params["textDocument"]["uri"]).ok().as_ref() != Some(uri)
            }
            (Busy::Diagnosing(_), Message::Notification(note)) => {
                // A request that waits for this very work may be taken back.
                matches!(&*note.method, "textDocument/didOpen" | "$/cancelRequest")
            }
        }
    }
}

impl Inbox {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes messages from the input until it ends.
    pub fn fill(&self, mut input: impl BufRead) {
        let end = loop {
            let message = match Message::read(&mut input) {
                Ok(Some(message)) => message,
                end => break end.map(drop),
            };
            let mut state = self.state();
            self.interrupt.fetch_or(state.busy.yields_to(&message), Ordering::Relaxed);
            state.queue.push_back(message);
            self.arrival.notify_one();
        };
        self.state().end = Some(end);
        self.arrival.notify_one();
    }

    /// Waits for something to do, unless a file is `due`. `None` once the editor has gone.
    pub fn next(&self, due: Option<Uri>) -> io::Result<Option<Work>> {
        let is_idle = |state: &mut State| state.queue.is_empty() && state.end.is_none() && due.is_none();
        let mut state =
            self.arrival.wait_while(self.state(), is_idle).unwrap_or_else(PoisonError::into_inner);
        self.interrupt.store(false, Ordering::Relaxed);
        let (busy, work) = match (state.queue.pop_front(), due) {
            (Some(Message::Request(request)), _)
                if state.queue.iter().any(|later| withdraws(later, &request.id)) =>
            {
                (Busy::No, Work::Withdrawn(request.id))
            }
            (Some(Message::Request(request)), _) => {
                (Busy::Answering(request.id.clone()), Work::Message(request.into()))
            }
            (Some(message), _) => (Busy::No, Work::Message(message)),
            (None, Some(uri)) if state.end.is_none() => (Busy::Diagnosing(uri.clone()), Work::Diagnose(uri)),
            (None, _) => return state.end.take().unwrap_or(Ok(())).map(|()| None),
        };
        state.busy = busy;
        Ok(Some(work))
    }

    pub fn is_withdrawn(&self, id: &RequestId) -> bool {
        self.state().queue.iter().any(|message| withdraws(message, id))
    }
}
