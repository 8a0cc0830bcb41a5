//! Renders a typed SQL tree into the bundled SQLite, in memory and with no file access.

#![cfg(test)]

mod sql;

#[cfg(feature = "bundled")]
mod database {
    use std::ffi::c_int;
    use std::hash::{DefaultHasher, Hash, Hasher};
    use std::path::Path;

    use libsqlite3_sys as _;

    use crate::sql::{Statement, render};

    unsafe extern "C" {
        fn run_script(text: *const u8, size: usize) -> c_int;
    }

    /// The number of statements that failed.
    fn run(script: &str) -> c_int {
        // The first call swaps SQLite's file systems, which tests on other threads must not see.
        static ONE_AT_A_TIME: std::sync::Mutex<()> = std::sync::Mutex::new(());
        let _turn = ONE_AT_A_TIME.lock();
        // SAFETY: the pointer and the size come from one string.
        unsafe { run_script(script.as_ptr(), script.len()) }
    }

    /// With `SQL_TRACE=folder`, `cargo chaos replay` turns a corpus into scripts that other tools can run.
    fn trace(script: &str) {
        let Some(folder) = std::env::var_os("SQL_TRACE") else { return };
        let mut hasher = DefaultHasher::new();
        script.hash(&mut hasher);
        let file = Path::new(&folder).join(format!("{:016x}.sql", hasher.finish()));
        std::fs::write(file, script).expect("SQL_TRACE names a writable folder");
    }

    #[chaos::fuzz]
    fn runs_any_script(#[chaos(len = 1..=12)] statements: &[Statement]) {
        let script = render(statements);
        trace(&script);
        run(&script);
    }

    #[test]
    fn a_script_goes_on_after_a_failure() {
        assert_eq!(run("SELECT * FROM t0; SELEKT; SELECT * FROM missing; DELETE FROM t1;"), 2);
    }

    #[test]
    fn files_are_out_of_reach() {
        let file = std::env::temp_dir().join(format!("chaos-sqlite-{}", std::process::id()));
        let name = file.display();
        assert_eq!(
            run(&format!("ATTACH '{name}' AS x; ATTACH 'file:{name}?vfs=unix' AS y; VACUUM INTO '{name}';")),
            3
        );
        assert!(!file.exists());
    }
}
