//! The paths behind the names that Yosys's `flatten` makes.

use std::borrow::Cow;

/// `name` with a `/` after each instance that it lay in. Since any name may hold a dot, only the
/// `hdlname` attribute or the prefix `$flatten` tells where those end.
pub(super) fn path<'a>(name: &'a str, hdlname: Option<&str>) -> Cow<'a, str> {
    if let Some(steps) = name.strip_prefix("$flatten\\") {
        return steps.replace(".\\", "/").replacen(".$", "/$", 1).into();
    }
    let instances = hdlname.and_then(|steps| Some(steps.rsplit_once(' ')?.0));
    let path = instances.and_then(|instances| {
        let own = name.strip_prefix(&instances.replace(' ', "."))?;
        Some([&instances.replace(' ', "/"), own.strip_prefix('.')?].join("/"))
    });
    path.map_or(name.into(), Cow::from)
}

#[cfg(test)]
mod tests {
    use super::path;

    #[test]
    fn only_the_dots_after_instances_become_slashes() {
        for (name, hdlname, expected) in [
            (
                r"$flatten\a.\g[0].b.$auto$ff.cc:1",
                None,
                "a/g[0].b/$auto$ff.cc:1",
            ),
            ("a.g[0].b.s.q", Some("a g[0].b s.q"), "a/g[0].b/s.q"),
            ("a.q[3]", Some("a q"), "a/q[3]"),
            ("a.q", None, "a.q"),
            ("a.q", Some("a.q"), "a.q"),
            ("ab.q", Some("a q"), "ab.q"),
        ] {
            assert_eq!(path(name, hdlname), expected);
        }
    }
}
