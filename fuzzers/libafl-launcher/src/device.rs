//! The code under test: a device that takes firmware updates.

use chaos::Chaos;

#[derive(Clone, Debug, Chaos)]
pub struct Update {
    pub vendor_key: String,
    pub commands: Vec<Command>,
}

#[derive(Clone, Debug, Chaos)]
pub enum Command {
    Select { partition: String },
    Seek(u32),
    Write(Vec<u8>),
}

/// The device keeps only this digest of the vendor's key, so no comparison gives the key away.
const KEY_DIGEST: u64 = 0x4090_1a65_4525_8d31;

fn digest(key: &str) -> u64 {
    key.bytes()
        .fold(1, |sum: u64, byte| (sum ^ sum >> 29 ^ u64::from(byte)).wrapping_mul(0xbf58_476d_1ce4_e5b9))
}

pub fn apply(update: &Update) {
    if digest(&update.vendor_key) != KEY_DIGEST {
        return;
    }
    let (mut boot_record, mut is_boot, mut offset) = ([0; 4], false, 0);
    for command in &update.commands {
        match command {
            Command::Select { partition } => is_boot = partition == "bootloader",
            Command::Seek(to) => offset = *to,
            // The bug: the length is not checked.
            Command::Write(data) if is_boot && offset == 0x0800_01fc => {
                boot_record[..data.len()].copy_from_slice(data)
            }
            Command::Write(_) => {}
        }
    }
    std::hint::black_box(boot_record);
}
