//! Why a campaign gives LibAFL's launcher its own clients and broker: what the stock ones do when a worker is
//! killed, and who may talk to them. If LibAFL changes any of this, Chaos can drop its replacement.

#![cfg(target_os = "linux")]

use std::io::{BufRead, BufReader, Read};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, fs, thread};

use chaos_execution::process::{Child, Group};
use libafl::corpus::InMemoryCorpus;
use libafl::events::{EventConfig, Launcher};
use libafl::inputs::BytesInput;
use libafl::monitors::NopMonitor;
use libafl::state::StdState;
use libafl_bolts::core_affinity::Cores;
use libafl_bolts::llmp::{TcpResponse, recv_tcp_msg};
use libafl_bolts::rands::StdRand;
use libafl_bolts::shmem::{ShMemProvider, StdShMemProvider};
use rustix::process::{Pid, Signal, getpgid, kill_process};

const PORT_VARIABLE: &str = "STOCK_LAUNCHER_PORT";
const TEST: &str = "the_stock_managers_admit_anyone_lose_a_killed_client_and_leak_its_memory";

type State = StdState<InMemoryCorpus<BytesInput>, BytesInput, StdRand, InMemoryCorpus<BytesInput>>;

/// A fuzzer with one client, which tells its id and waits.
fn launch(port: u16) {
    let client = |_: Option<State>, _manager, _| -> Result<(), libafl::Error> {
        eprintln!("client {}", std::process::id());
        thread::sleep(Duration::MAX);
        Ok(())
    };
    let cores = Cores::from(vec![rustix::thread::sched_getcpu()]);
    let launcher =
        Launcher::builder().shmem_provider(StdShMemProvider::new().unwrap()).monitor(NopMonitor::new());
    let launcher = launcher.configuration(EventConfig::AlwaysUnique).broker_port(port).cores(&cores);
    launcher.run_client(client).build().launch::<BytesInput, State>().unwrap();
}

/// The System V segments that the processes of a group have made.
fn segments_of(group: u32) -> Vec<i32> {
    let table = fs::read_to_string("/proc/sysvipc/shm").unwrap();
    let own = table.lines().filter_map(|line| {
        let column = |index| line.split_whitespace().nth(index)?.parse::<i32>().ok();
        let creators_group = getpgid(Some(Pid::from_raw(column(4)?)?)).ok()?;
        (creators_group.as_raw_nonzero().get() as u32 == group).then(|| column(1))?
    });
    own.collect()
}

#[test]
fn the_stock_managers_admit_anyone_lose_a_killed_client_and_leak_its_memory() {
    if let Ok(port) = env::var(PORT_VARIABLE) {
        return launch(port.parse().unwrap());
    }
    let port = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap().local_addr().unwrap().port();
    let mut command = Command::new(env::current_exe().unwrap());
    command.args([TEST, "--exact", "--nocapture"]).env(PORT_VARIABLE, port.to_string());
    let mut fuzzer = Child::spawn(command.stdout(Stdio::null()).stderr(Stdio::piped()), Group::Own).unwrap();
    let mut errors = BufReader::new(fuzzer.stderr.take().unwrap());
    let mut next_line_with = |texts: &[&str]| {
        errors
            .by_ref()
            .lines()
            .map(Result::unwrap)
            .find(|line| texts.iter().any(|text| line.contains(text)))
            .unwrap()
    };
    let client = next_line_with(&["client "]).strip_prefix("client ").unwrap().parse().unwrap();
    let segments = segments_of(fuzzer.id());

    let greeting = recv_tcp_msg(&mut TcpStream::connect((Ipv4Addr::LOCALHOST, port)).unwrap()).unwrap();
    kill_process(Pid::from_raw(client).unwrap(), Signal::KILL).unwrap();
    let after_the_kill = next_line_with(&["client ", "SIGKILL", "no point to spawn the next client"]);
    drop(fuzzer);
    errors.read_to_end(&mut Vec::new()).unwrap();
    // SAFETY: the call takes no buffer, and the segments are those of the processes that this test started.
    #[allow(unsafe_code)]
    let remove = |id: &&i32| unsafe { libc::shmctl(**id, libc::IPC_RMID, std::ptr::null_mut()) } == 0;
    let leaked = segments.iter().filter(remove).count();

    // It hands its shared memory to whoever calls.
    assert!(matches!(greeting.try_into(), Ok(TcpResponse::BrokerConnectHello { .. })));
    assert!(!after_the_kill.starts_with("client "), "the client was started again");
    assert!(leaked > 0);
}
