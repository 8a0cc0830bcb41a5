fn main() {
    println!("cargo::rerun-if-changed=c");
    cc::Build::new().file("c/notebook.c").compile("notebook");
}
