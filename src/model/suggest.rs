//! Help with a name that was mistyped.

/// "; did you mean `x`?" for the nearest of `known`, if one is near; else a list of a short `known`.
pub fn suggest<S: AsRef<str>>(typed: &str, known: impl IntoIterator<Item = S>) -> String {
    let known: Vec<S> = known.into_iter().take(5000).filter(|_| typed.len() < 200).collect();
    let likeness = |name: &S| {
        let name = name.as_ref().to_lowercase();
        let typed = typed.to_lowercase();
        let is_part = typed.len() > 2 && name.contains(&typed);
        strsim::normalized_damerau_levenshtein(&name, &typed) + if is_part { 0.5 } else { 0.0 }
    };
    let nearest = known.iter().rev().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    match nearest {
        Some(name) if likeness(name) >= 0.5 => format!("; did you mean `{}`?", name.as_ref()),
        Some(_) if known.len() <= 16 => {
            let names: Vec<&str> = known.iter().map(AsRef::as_ref).collect();
            format!("; the choices are {}", names.join(", "))
        }
        _ => String::new(),
    }
}
