//! Rebuilds when a bundled file changes, which `include_dir!` cannot ask for itself.

fn main() {
    println!("cargo::rerun-if-changed=data");
    println!("cargo::rerun-if-changed=scenarios");
}
