//! A child where there are no signals and no process groups.

use std::cell::RefCell;
use std::process::{self, Command, ExitStatus};

use super::Group;

#[derive(Debug)]
pub struct Process(RefCell<process::Child>);

impl Process {
    pub fn prepare(command: &mut Command, _: Group) -> &mut Command {
        command
    }

    pub fn spawned(child: process::Child, _: Group) -> Self {
        Self(RefCell::new(child))
    }

    pub fn id(&self) -> u32 {
        self.0.borrow().id()
    }

    pub fn status(&self) -> Option<ExitStatus> {
        self.0.borrow_mut().try_wait().unwrap_or(Some(ExitStatus::default()))
    }

    pub fn wait(&self) -> ExitStatus {
        self.0.borrow_mut().wait().unwrap_or_default()
    }

    pub fn kill(&self) {
        let _ = self.0.borrow_mut().kill();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        self.wait();
    }
}
