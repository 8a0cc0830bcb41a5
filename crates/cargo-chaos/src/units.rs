//! Durations, sizes and counts as people type them.

pub use chaos_store::units::{duration, memory, size};

/// Reads a number of workers. `all` is what the affinity mask and the container's CPU quota allow.
pub fn cores(text: &str) -> Result<usize, String> {
    match text.parse() {
        Ok(count @ 1..) => Ok(count),
        _ if text == "all" => Ok(available_cores()),
        _ => Err("expected a number from 1 up, or `all`".to_owned()),
    }
}

/// As many of the wanted workers as there are cores for.
pub fn workers(wanted: usize) -> usize {
    let available = available_cores();
    if wanted > available {
        say!("note: the affinity mask and CPU quota allow --cores {available}, not {wanted}");
    }
    wanted.min(available)
}

/// How many cores this process may keep busy.
pub fn available_cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Checks the form `HOST:PORT`. The name is looked up when the link is made.
pub fn address(text: &str) -> Result<String, String> {
    match text.rsplit_once(':').map(|(host, port)| (host, port.parse::<u16>())) {
        Some((host, Ok(1..))) if !host.is_empty() => Ok(text.to_owned()),
        _ => Err("expected HOST:PORT, such as localhost:7000".to_owned()),
    }
}

/// 32 bits are short to type, and survive JSON readers that have only floats.
pub fn random_seed() -> u64 {
    std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), 0) >> 32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn there_is_at_least_one_worker() {
        assert!(cores("0").is_err());
        assert_eq!(cores("3"), Ok(3));
    }

    #[test]
    fn an_address_needs_a_host_and_a_port() {
        assert!(address("[::1]:7000").is_ok());
        for text in ["localhost", ":7000", "localhost:0", "localhost:70000"] {
            assert!(address(text).is_err(), "{text}");
        }
    }
}
