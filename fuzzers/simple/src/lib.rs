//! A bug that needs three exact integers and a string of exactly 100 bytes.

pub fn open_session(greeting: &str, magic: i32, version: i32, flags: i32) -> usize {
    let is_debug_peer = magic == 0x5ca1_ab1e && version == -20_240_229 && flags == 0x7e57_da7a;
    let mut buffer = [0u8; 100];
    if is_debug_peer && greeting.len() <= buffer.len() {
        buffer[..greeting.len()].copy_from_slice(greeting.as_bytes());
        // The bug: a full buffer has no room for the terminator.
        buffer[greeting.len()] = 0;
    }
    buffer.iter().take_while(|&&byte| byte != 0).count()
}

#[cfg(test)]
mod tests {
    #[chaos::fuzz]
    fn opens_any_session(greeting: &str, magic: i32, version: i32, flags: i32) {
        assert!(super::open_session(greeting, magic, version, flags) <= greeting.len());
    }
}
