//! Keeps the code under test from writing outside a scratch folder, opening a socket or starting a process.
//!
//! Landlock and one seccomp filter hold for the whole fuzz binary. The engine itself forks, so a stricter filter is
//! left in the scratch folder, and each process that runs the target takes it on first.
#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{fs, io};

use anyhow::{Context, Result};
use landlock::{
    ABI, Access, AccessFs, CompatLevel, Compatible, Ruleset, RulesetAttr, RulesetCreated, RulesetCreatedAttr,
    Scope, path_beneath_rules,
};
use libc::*;
use seccompiler::{
    BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition, SeccompFilter, SeccompRule,
};

/// `ptrace` is left for LeakSanitizer, since Landlock keeps it from every process outside.
const SOCKETS: [c_long; 4] = [SYS_socket, SYS_connect, SYS_bind, SYS_io_uring_setup];
const PROGRAMS: [c_long; 2] = [SYS_execve, SYS_execveat];

/// Landlock does not cover a file's metadata, nor in its first versions truncation.
const METADATA: [c_long; 11] = [
    SYS_fchmod,
    SYS_fchmodat,
    SYS_fchown,
    SYS_fchownat,
    SYS_truncate,
    SYS_utimensat,
    SYS_setxattr,
    SYS_lsetxattr,
    SYS_fsetxattr,
    SYS_removexattr,
    SYS_lremovexattr,
];
#[cfg(target_arch = "x86_64")]
const OLDER_FORMS: [c_long; 7] =
    [SYS_fork, SYS_vfork, SYS_chmod, SYS_chown, SYS_lchown, SYS_utime, SYS_utimes];
#[cfg(not(target_arch = "x86_64"))]
const OLDER_FORMS: [c_long; 0] = [];

pub struct Confinement {
    scratch: PathBuf,
    without_sockets: BpfProgram,
}

impl Confinement {
    /// Fails if the kernel cannot confine a process. `filters` is where the targets look for theirs.
    pub fn new(scratch: &Path, filters: &Path) -> Result<Self> {
        let all = |calls: &[c_long]| calls.iter().map(|&call| (call, Vec::new())).collect::<BTreeMap<_, _>>();
        // LeakSanitizer stops the threads from an untraced one of its own, which is as confined as they are.
        let is_no_thread = SeccompCmpOp::MaskedEq((CLONE_THREAD | CLONE_UNTRACED) as u64);
        let process =
            SeccompRule::new(vec![SeccompCondition::new(0, SeccompCmpArgLen::Dword, is_no_thread, 0)?])?;
        let mut strict = all(&[&PROGRAMS[..], &METADATA, &OLDER_FORMS].concat());
        strict.insert(SYS_clone, vec![process]);
        // A filter cannot read the flags of `clone3`. Without it, the C library falls back on `clone`.
        for (name, program) in
            [("calls", filter(strict, EACCES)?), ("clone3", filter(all(&[SYS_clone3]), ENOSYS)?)]
        {
            let words = program
                .iter()
                .map(|it| [&it.code.to_ne_bytes()[..], &[it.jt, it.jf], &it.k.to_ne_bytes()].concat());
            fs::create_dir_all(filters)?;
            fs::write(filters.join(name), words.flatten().collect::<Vec<_>>())?;
        }
        let confinement =
            Self { scratch: scratch.to_owned(), without_sockets: filter(all(&SOCKETS), EACCES)? };
        // Only a thread that tries it can tell, and it has to end afterwards.
        let (ruleset, program) = (confinement.ruleset()?, confinement.without_sockets.clone());
        let tried = std::thread::spawn(move || restrict(ruleset, &program)).join();
        tried.ok().context("the trial failed")??;
        Ok(confinement)
    }

    pub fn apply(&self, command: &mut Command) -> Result<()> {
        let (mut ruleset, program) = (Some(self.ruleset()?), self.without_sockets.clone());
        // SAFETY: unless it fails, the closure makes only system calls.
        unsafe { command.pre_exec(move || ruleset.take().map_or(Ok(()), |it| restrict(it, &program))) };
        Ok(())
    }

    fn ruleset(&self) -> Result<RulesetCreated> {
        let writing = AccessFs::from_all(ABI::V3) & !AccessFs::from_read(ABI::V3);
        let ruleset = Ruleset::default()
            .set_compatibility(CompatLevel::HardRequirement)
            .handle_access(AccessFs::from_write(ABI::V1))
            .context("the kernel has no Landlock")?
            .set_compatibility(CompatLevel::BestEffort)
            .handle_access(writing)?
            .scope(Scope::Signal)?;
        Ok(ruleset
            .create()?
            .add_rules(path_beneath_rules([&self.scratch, Path::new("/dev/null")], writing))?)
    }
}

fn filter(calls: BTreeMap<c_long, Vec<SeccompRule>>, error: c_int) -> Result<BpfProgram> {
    let (refusal, processor) = (SeccompAction::Errno(error as u32), std::env::consts::ARCH.try_into()?);
    Ok(SeccompFilter::new(calls, SeccompAction::Allow, refusal, processor)?.try_into()?)
}

fn restrict(ruleset: RulesetCreated, program: &BpfProgram) -> io::Result<()> {
    ruleset.restrict_self().map_err(io::Error::other)?;
    seccompiler::apply_filter(program).map_err(io::Error::other)
}
