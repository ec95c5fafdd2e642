//! Rebuilds when a bundled file comes or goes, and tells the tests whether the public samples and a
//! browser are there.

fn main() {
    println!("cargo::rerun-if-changed=data");
    println!("cargo::rerun-if-changed=scenarios");
    for (variable, name) in [("GIRANTE_PUBLIC_DATA", "public_data"), ("GIRANTE_BROWSER", "browser")]
    {
        println!("cargo::rerun-if-env-changed={variable}");
        println!("cargo::rustc-check-cfg=cfg({name})");
        if std::env::var_os(variable).is_some() {
            println!("cargo::rustc-cfg={name}");
        }
    }
}
