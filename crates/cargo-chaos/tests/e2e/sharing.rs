//! Inputs pass between workers, and between linked campaigns.
//!
//! The `relay` target gives each process a role, so its campaigns go without a twin.
//!
//! In the `relay` target, one process finds a key and can do nothing with it. A finding means that another
//! process got that input and mutated it.

use std::io::{self, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::{fs, thread};

use crate::support::{Package, Running, signal};

const FIRST_KEY: &str = "111222333";
const SECOND_KEY: &str = "444555666";

/// The address that a campaign under `--port 0` listens on.
fn address(run: &mut Running) -> String {
    run.wait_for(|run| Some(run.stderr().split_once("listening on ")?.1.split_once('\n')?.0.to_owned()))
}

/// Someone whose campaigns have one key, in a temporary folder.
struct User(Package);

impl User {
    fn new() -> Self {
        Self(Package::empty())
    }

    fn start(&self, package: &Package, line: &str) -> Running {
        let mut command = package.run_command(line);
        Running::start(command.env("XDG_CONFIG_HOME", self.0.dir()).env_remove("CHAOS_KEY_FILE"))
    }
}

/// One connection through a relay, as through an SSH tunnel. Dropping it cuts the link.
struct Tunnel([TcpStream; 2]);

impl Tunnel {
    fn open(mouth: &TcpListener, destination: &str, caller: &mut Running) -> Self {
        mouth.set_nonblocking(true).unwrap();
        let ends = [caller.wait_for(|_| mouth.accept().ok()).0, TcpStream::connect(destination).unwrap()];
        for (from, to) in [(0, 1), (1, 0)] {
            let (mut from, mut to) = (ends[from].try_clone().unwrap(), ends[to].try_clone().unwrap());
            thread::spawn(move || io::copy(&mut from, &mut to));
        }
        Self(ends)
    }
}

impl Drop for Tunnel {
    fn drop(&mut self) {
        self.0.iter().for_each(|end| _ = end.shutdown(Shutdown::Both));
    }
}

#[test]
fn an_input_that_one_worker_found_is_mutated_by_another() {
    let alone = Package::fixture("campaign");
    alone.write("key", FIRST_KEY);
    alone.run("relay --sanitizer none --runs 5000").expect_status(0);

    let together = Package::fixture("campaign");
    together.write("key", FIRST_KEY);
    assert_eq!(
        together.run("relay --sanitizer none --cores 2 --time 10m").finding()["input"],
        format!("({FIRST_KEY}, 1)")
    );
}

#[test]
fn linked_campaigns_share_inputs_before_and_after_a_cut() {
    let (finder, turner) = (Package::fixture("campaign"), Package::fixture("campaign"));
    finder.write("key", FIRST_KEY);
    let user = User::new();
    let mut finding = user.start(&finder, "relay --sanitizer none --port 0");
    let (destination, mouth) = (address(&mut finding), TcpListener::bind("127.0.0.1:0").unwrap());
    let mut turning = user.start(
        &turner,
        &format!("relay --sanitizer none --keep-going --connect {}", mouth.local_addr().unwrap()),
    );

    let tunnel = Tunnel::open(&mouth, &destination, &mut turning);
    turning.wait_for_text("first lock");
    drop(tunnel);
    turning.wait_for_text("will keep trying");
    finding.wait_for_text("a campaign has left");

    let known = finder.files("fuzz/corpus/relay").len();
    finder.write("key", SECOND_KEY);
    finding.wait_for(|_| (finder.files("fuzz/corpus/relay").len() > known).then_some(()));
    assert!(!turning.stderr().contains("second lock"));
    let _tunnel = Tunnel::open(&mouth, &destination, &mut turning);
    turning.wait_for_text("second lock");

    for (run, status) in [(finding, 0), (turning, 1)] {
        signal(run.id(), "INT");
        run.finish().expect_status(status);
    }
}

#[test]
fn a_listener_outlasts_garbage_and_strangers_and_takes_a_callers_inputs() {
    let (user, package) = (User::new(), Package::fixture("campaign"));
    let mut listening = user.start(&package, "relay --sanitizer none --port 0");
    let address = address(&mut listening);
    assert!(address.starts_with("127.0.0.1:"));

    let _silent = TcpStream::connect(&address).unwrap();
    for garbage in [&b"GET / HTTP/1.1\r\n\r\n"[..], &[0; 64], &[0xFF; 5000], &[0, 0, 0, 9, 1]] {
        TcpStream::connect(&address).unwrap().write_all(garbage).unwrap();
    }
    listening.wait_for_text("not a Chaos campaign");

    let stranger =
        user.start(&Package::fixture("campaign"), &format!("healthy --connect {address}")).finish();
    stranger.expect_status(2).expect_text("another target or another shape of input");
    listening.wait_for_text("refused a peer: it fuzzes another target");
    let port = address.rsplit(':').next().unwrap();
    let rival =
        user.start(&Package::fixture("campaign"), &format!("relay --sanitizer none --port {port}")).finish();
    rival.expect_status(2).expect_text("--port");

    let finder = Package::fixture("campaign");
    finder.write("key", FIRST_KEY);
    let _calling = user.start(&finder, &format!("relay --sanitizer none --connect {address}"));
    assert_eq!(listening.finish().finding()["message"], "first lock");
}

#[test]
fn another_users_campaign_is_refused_until_it_has_a_private_copy_of_the_key() {
    let (user, package) = (User::new(), Package::fixture("campaign"));
    let mut listening = user.start(&package, "relay --sanitizer none --port 0");
    let line = format!("relay --sanitizer none --connect {}", address(&mut listening));
    let (key, other) = (user.0.path("chaos/key"), user.0.path("other.key"));
    let call = |package: &Package| Running::start(package.run_command(&line).env("CHAOS_KEY_FILE", &other));

    let stranger = Package::fixture("campaign");
    let refused = call(&stranger).finish().expect_status(2);
    assert!(
        !refused.expect_text(&format!("another key than {}", other.display())).text().contains("keep trying")
    );
    listening.wait_for_text(&format!("refused a peer: it has another key than {}; copy", key.display()));
    assert!(!listening.stderr().contains("has joined"));

    fs::copy(&key, &other).unwrap();
    fs::set_permissions(&other, fs::Permissions::from_mode(0o644)).unwrap();
    call(&stranger).finish().expect_status(2).expect_text("chmod 600");
    fs::set_permissions(&other, fs::Permissions::from_mode(0o600)).unwrap();
    let finder = Package::fixture("campaign");
    finder.write("key", FIRST_KEY);
    let _calling = call(&finder);
    assert_eq!(listening.finish().finding()["message"], "first lock");
}
