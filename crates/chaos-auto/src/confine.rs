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
const METADATA: [c_long; 8] = [
    FCHMODAT2,
    SYS_truncate,
    SYS_setxattr,
    SYS_lsetxattr,
    SYS_fsetxattr,
    SYS_removexattr,
    SYS_lremovexattr,
    SYS_fremovexattr,
];
const FCHMODAT2: c_long = 452;
/// These pass if their sixth argument is the mark that `support/metadata.rs` adds for a file in the scratch folder.
const MARKED: [c_long; 5] = [SYS_fchmod, SYS_fchmodat, SYS_fchown, SYS_fchownat, SYS_utimensat];
const MARK: u64 = 0x6368_616f;
/// What `ioctl` may do: ask about a terminal or a pipe, change a descriptor's flags, and share a file's blocks.
/// Other requests change the attributes of a file that is only open for reading, or type into a terminal.
const HARMLESS_REQUESTS: [Ioctl; 7] = [TCGETS, TIOCGWINSZ, FIONREAD, FIONBIO, FIOCLEX, FIONCLEX, FICLONE];
/// The first system call that is newer than this list. `setxattrat` is one, and so are all those of the x32 interface.
const FIRST_UNKNOWN: u32 = 463;
#[cfg(target_arch = "x86_64")]
const OLDER_FORMS: [c_long; 8] =
    [SYS_fork, SYS_vfork, SYS_chmod, SYS_chown, SYS_lchown, SYS_utime, SYS_utimes, SYS_futimesat];
#[cfg(not(target_arch = "x86_64"))]
const OLDER_FORMS: [c_long; 0] = [];

pub struct Confinement {
    scratch: PathBuf,
    without_sockets: BpfProgram,
}

impl Confinement {
    /// Fails if the kernel cannot confine a process. `filters` is where the targets look for theirs.
    pub fn new(scratch: &Path, filters: &Path) -> Result<Self> {
        // A filter can read the flags of neither of these. Without them, libraries fall back on `clone` and `openat`.
        let opaque = filter(all(&[SYS_clone3, SYS_openat2]), ENOSYS)?;
        for (name, program) in
            [("calls", filter(strict()?, EACCES)?), ("opaque", opaque), ("new", without_unknown())]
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

fn all(calls: &[c_long]) -> BTreeMap<c_long, Vec<SeccompRule>> {
    calls.iter().map(|&call| (call, Vec::new())).collect()
}

/// The calls that the code under test may not make, each with the cases in which it may not.
fn strict() -> Result<BTreeMap<c_long, Vec<SeccompRule>>> {
    let condition = |index, test, value| SeccompCondition::new(index, SeccompCmpArgLen::Dword, test, value);
    let masked = |index, mask: c_int, value: c_int| {
        SeccompRule::new(vec![condition(index, SeccompCmpOp::MaskedEq(mask as u64), value as u64)?])
    };
    let mut refused = all(&[&PROGRAMS[..], &METADATA, &OLDER_FORMS].concat());
    // LeakSanitizer stops the threads from an untraced one of its own, which is as confined as they are.
    refused.insert(SYS_clone, vec![masked(0, CLONE_THREAD | CLONE_UNTRACED, 0)?]);
    // One of a pair of datagram sockets can send to any address.
    refused.insert(SYS_socketpair, vec![masked(1, 0xf, SOCK_DGRAM)?, masked(1, 0xf, SOCK_RAW)?]);
    // Before its third version, Landlock lets a file be truncated by opening it without the right to write.
    let truncating =
        |index| [O_RDONLY, O_ACCMODE].map(|mode| masked(index, O_ACCMODE | O_TRUNC, mode | O_TRUNC));
    refused.insert(SYS_openat, truncating(2).into_iter().collect::<Result<_, _>>()?);
    #[cfg(target_arch = "x86_64")]
    refused.insert(SYS_open, truncating(1).into_iter().collect::<Result<_, _>>()?);
    let others = HARMLESS_REQUESTS.iter().map(|&it| condition(1, SeccompCmpOp::Ne, it as u32 as u64));
    refused.insert(SYS_ioctl, vec![SeccompRule::new(others.collect::<Result<_, _>>()?)?]);
    for call in MARKED {
        refused.insert(call, vec![SeccompRule::new(vec![condition(5, SeccompCmpOp::Ne, MARK)?])?]);
    }
    Ok(refused)
}

/// Makes the kernel look as old as this list.
fn without_unknown() -> BpfProgram {
    let instruction = |code: u32, jf, k| seccompiler::sock_filter { code: code as u16, jt: 0, jf, k };
    vec![
        instruction(BPF_LD | BPF_W | BPF_ABS, 0, 0),
        instruction(BPF_JMP | BPF_JGE | BPF_K, 1, FIRST_UNKNOWN),
        instruction(BPF_RET | BPF_K, 0, SECCOMP_RET_ERRNO | ENOSYS as u32),
        instruction(BPF_RET | BPF_K, 0, SECCOMP_RET_ALLOW),
    ]
}

fn filter(calls: BTreeMap<c_long, Vec<SeccompRule>>, error: c_int) -> Result<BpfProgram> {
    let (refusal, processor) = (SeccompAction::Errno(error as u32), std::env::consts::ARCH.try_into()?);
    Ok(SeccompFilter::new(calls, SeccompAction::Allow, refusal, processor)?.try_into()?)
}

fn restrict(ruleset: RulesetCreated, program: &BpfProgram) -> io::Result<()> {
    ruleset.restrict_self().map_err(io::Error::other)?;
    seccompiler::apply_filter(program).map_err(io::Error::other)
}
