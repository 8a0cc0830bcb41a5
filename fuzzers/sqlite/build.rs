fn main() {
    println!("cargo::rerun-if-changed=c");
    if let Some(headers) = std::env::var_os("DEP_SQLITE3_INCLUDE") {
        cc::Build::new().include(headers).file("c/database.c").compile("database");
    }
}
