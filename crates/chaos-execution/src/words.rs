//! Numbers as people read them.

/// Such as `512 MiB` or `2.5 GiB`.
pub fn bytes(count: u64) -> String {
    scaled(count as f64, 1024.0, &[" bytes", " KiB", " MiB", " GiB", " TiB", " PiB", " EiB"])
}

/// Such as `950`, `12.3k` or `4M`.
pub fn count(count: f64) -> String {
    scaled(count.round(), 1000.0, &["", "k", "M", "G", "T"])
}

/// Such as `0.25s`, `42s`, `3m05s` or `2h10m`.
pub fn seconds(seconds: f64) -> String {
    match seconds as u64 {
        0..10 => format!("{seconds:.2}s"),
        whole @ 10..60 => format!("{whole}s"),
        whole @ 60..3600 => format!("{}m{:02}s", whole / 60, whole % 60),
        whole => format!("{}h{:02}m", whole / 3600, whole / 60 % 60),
    }
}

/// Such as `1 finding` or `2 findings`.
pub fn plural(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn scaled(number: f64, step: f64, units: &[&str]) -> String {
    match units {
        [_, larger @ ..] if number >= step && !larger.is_empty() => scaled(number / step, step, larger),
        _ => format!("{}{}", (number * 10.0).round() / 10.0, units[0]),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_take_the_largest_unit_that_fits() {
        assert_eq!([bytes(1000), bytes(5 << 29), bytes(u64::MAX)], ["1000 bytes", "2.5 GiB", "16 EiB"]);
        assert_eq!([count(999.0), count(12_340.0), count(4e6)], ["999", "12.3k", "4M"]);
        assert_eq!([seconds(0.25), seconds(185.0), seconds(7800.0)], ["0.25s", "3m05s", "2h10m"]);
    }
}
