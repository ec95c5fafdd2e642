//! Rebuilds when a bundled file comes or goes, and tells the tests whether the public samples are there.

fn main() {
    println!("cargo::rerun-if-changed=data");
    println!("cargo::rerun-if-changed=scenarios");
    println!("cargo::rerun-if-env-changed=GIRANTE_PUBLIC_DATA");
    println!("cargo::rustc-check-cfg=cfg(public_data)");
    if std::env::var_os("GIRANTE_PUBLIC_DATA").is_some() {
        println!("cargo::rustc-cfg=public_data");
    }
}
