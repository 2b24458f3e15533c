//! The file patterns of the settings: `*` and `?` within a name, `**` across folders.

/// Whether a pattern matches `path` or a folder above it. Patterns start at the top of the path.
pub fn matches_any(patterns: &[String], path: &str) -> bool {
    patterns.iter().any(|pattern| matches(pattern.trim_start_matches('/'), path))
}

fn matches(pattern: &str, path: &str) -> bool {
    if !pattern.contains(['*', '?']) {
        return path
            .strip_prefix(pattern)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with('/'));
    }
    let parts: Vec<&str> = pattern.split('/').chain(["**"]).collect();
    let names: Vec<&str> = path.split('/').collect();
    wildcard_match(&parts, &names, "**", |part, name| {
        let [part, name] = [part, name].map(|text| text.chars().collect::<Vec<_>>());
        wildcard_match(&part, &name, '*', |wanted, found| wanted == '?' || wanted == found)
    })
}

/// Goes back only to the latest `star`, which is enough and keeps the time quadratic at worst.
fn wildcard_match<T: Copy + PartialEq>(
    pattern: &[T],
    items: &[T],
    star: T,
    accepts: impl Fn(T, T) -> bool,
) -> bool {
    let (mut wanted, mut found, mut latest_star) = (0, 0, None);
    while let Some(&item) = items.get(found) {
        match (pattern.get(wanted), latest_star) {
            (Some(&part), _) if part == star => {
                wanted += 1;
                latest_star = Some((wanted, found));
            }
            (Some(&part), _) if accepts(part, item) => (wanted, found) = (wanted + 1, found + 1),
            (_, Some((after_star, tried))) => {
                (wanted, found) = (after_star, tried + 1);
                latest_star = Some((wanted, found));
            }
            _ => return false,
        }
    }
    pattern[wanted..].iter().all(|&part| part == star)
}
