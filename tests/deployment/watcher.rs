//! A running `unmacro watch`, and ways to wait for what it does.

use std::fs::File;
use std::process::{Child, Command, Stdio};

use crate::common::{Folder, unmacro};
use crate::eventually;

pub struct Watcher<'a> {
    folder: &'a Folder,
    logs: Folder,
    pub child: Child,
}

impl<'a> Watcher<'a> {
    /// Returns when the first round is over.
    pub fn start(folder: &'a Folder, line: &str) -> Watcher<'a> {
        Watcher::start_as(unmacro(folder.path()), folder, line)
    }

    /// `command` ends in the program's name.
    pub fn start_as(mut command: Command, folder: &'a Folder, line: &str) -> Watcher<'a> {
        let logs = Folder::new();
        let log = |name: &str| File::create(logs.path().join(name)).unwrap();
        command.current_dir(folder.path()).arg("watch").args(shlex::split(line).unwrap());
        let child = command.stdin(Stdio::null()).stdout(log("out")).stderr(log("err")).spawn().unwrap();
        let watcher = Watcher { folder, logs, child };
        watcher.says(" watching ");
        watcher
    }

    pub fn stdout(&self) -> String {
        self.logs.read("out")
    }

    pub fn stderr(&self) -> String {
        self.logs.read("err")
    }

    #[track_caller]
    pub fn until(&self, condition: impl FnMut() -> bool) {
        assert!(
            eventually(condition),
            "the watcher said:\n{}\nand printed:\n{}",
            self.stderr(),
            self.stdout()
        );
    }

    #[track_caller]
    pub fn says(&self, part: &str) {
        self.until(|| self.stderr().contains(part));
    }

    #[track_caller]
    pub fn prints(&self, part: &str) {
        self.until(|| self.stdout().contains(part));
    }

    #[track_caller]
    pub fn writes(&self, name: &str, part: &str) {
        let path = self.folder.path().join(name);
        self.until(|| std::fs::read_to_string(&path).is_ok_and(|text| text.contains(part)));
    }

    #[track_caller]
    pub fn removes(&self, name: &str) {
        self.until(|| !self.folder.has(name));
    }

    /// Changes a file in one step, so that no round can see half of it.
    pub fn save(&self, name: &str, text: &str) {
        let temporary = format!("{name}~");
        self.folder.write(&temporary, text);
        self.folder.rename(&temporary, name);
    }

    pub fn signal(&self, signal: &str) {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{signal} {}", self.child.id())])
                .status()
                .unwrap()
                .success()
        );
    }

    /// Sends a signal and returns the exit status.
    pub fn end_by(&mut self, signal: &str) -> Option<i32> {
        self.signal(signal);
        assert!(eventually(|| self.child.try_wait().unwrap().is_some()));
        self.child.wait().unwrap().code()
    }
}

impl Drop for Watcher<'_> {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}
