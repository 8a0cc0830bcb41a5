//! Durations and sizes as people type them, on the command line and in the settings.

use std::time::Duration;

/// Reads `500ms`, `1.5s`, `10m`, `1h30m` or `2d`. A bare number counts seconds.
pub fn duration(text: &str) -> Result<Duration, String> {
    let invalid = || "expected a duration such as 500ms, 60s, 10m or 1h30m".to_owned();
    let mut rest = text.trim();
    let mut seconds = 0.0;
    loop {
        let (number, tail) = leading_number(rest).ok_or_else(invalid)?;
        let (unit, tail) = tail.split_at(tail.find(|c: char| c.is_ascii_digit()).unwrap_or(tail.len()));
        seconds += number
            * match unit.trim() {
                "ms" => 0.001,
                "" | "s" | "sec" => 1.0,
                "m" | "min" => 60.0,
                "h" => 3600.0,
                "d" => 86400.0,
                _ => return Err(invalid()),
            };
        if tail.is_empty() {
            return Duration::try_from_secs_f64(seconds).map_err(|_| invalid());
        }
        rest = tail;
    }
}

/// Reads `4096`, `64K`, `512M` or `1.5GiB`, in powers of 1024.
pub fn size(text: &str) -> Result<u64, String> {
    let invalid = || "expected a size such as 4096, 512M or 2G".to_owned();
    let (number, unit) = leading_number(text.trim()).ok_or_else(invalid)?;
    let power = match unit.trim().to_ascii_lowercase().as_str() {
        "" | "b" => 0,
        "k" | "kb" | "kib" => 1,
        "m" | "mb" | "mib" => 2,
        "g" | "gb" | "gib" => 3,
        "t" | "tb" | "tib" => 4,
        _ => return Err(invalid()),
    };
    Ok((number * 1024_f64.powi(power)) as u64)
}

/// Reads a memory limit. One too small for any process is a forgotten unit.
pub fn memory(text: &str) -> Result<u64, String> {
    match size(text)? {
        1..=0xf_ffff => Err("no process fits in less than 1M; give a unit, as in 512M or 2G".to_owned()),
        bytes => Ok(bytes),
    }
}

fn leading_number(text: &str) -> Option<(f64, &str)> {
    let end = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    Some((text[..end].parse().ok()?, &text[end..]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_take_units_and_add_up() {
        for (text, millis) in [("250ms", 250), ("1.5s", 1500), ("7", 7000), ("1h30m", 5_400_000), ("0", 0)] {
            assert_eq!(duration(text), Ok(Duration::from_millis(millis)), "{text}");
        }
        for text in ["", "s", "-1s", "1 fortnight", "1..2s", &"9".repeat(40)] {
            assert!(duration(text).is_err(), "{text}");
        }
    }

    #[test]
    fn sizes_count_in_powers_of_1024() {
        for (text, bytes) in [("4096", 4096), ("64k", 65536), ("512MB", 512 << 20), ("1.5GiB", 3 << 29)] {
            assert_eq!(size(text), Ok(bytes), "{text}");
        }
        assert!(size("2X").is_err());
    }

    #[test]
    fn a_memory_limit_without_a_unit_is_refused() {
        assert!(memory("2048").unwrap_err().contains("unit"));
        assert_eq!(memory("0"), Ok(0));
    }
}
