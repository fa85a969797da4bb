//! Every relative link leads to a file and a heading that exist.

use std::fs;

use super::{all_pages, assert_none, pages_in};
use crate::harness::project_file;

/// The lines of a page that are outside fenced blocks.
fn prose(text: &str) -> impl Iterator<Item = &str> {
    let mut is_fenced = false;
    text.lines().filter(move |line| {
        let is_fence = line.trim_start().starts_with("```");
        is_fenced ^= is_fence;
        !is_fenced && !is_fence
    })
}

fn link_targets(text: &str) -> Vec<&str> {
    let outside_code = prose(text).flat_map(|line| line.split('`').step_by(2));
    let rests = outside_code.flat_map(|part| part.split("](").skip(1));
    let targets = rests.filter_map(|rest| Some(rest.split_once(')')?.0));
    targets.filter(|target| !target.contains("://")).collect()
}

/// The anchors of the headings, as GitHub spells them.
fn anchors(text: &str) -> Vec<String> {
    let headings = prose(text).filter(|line| line.starts_with('#'));
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase();
        let is_dropped = |letter: char| !letter.is_alphanumeric() && !" -_".contains(letter);
        words.replace(is_dropped, "").replace(' ', "-")
    };
    headings.map(anchor).collect()
}

fn resolves(page: &str, target: &str) -> bool {
    let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
    let mut path = project_file(page);
    if !file.is_empty() {
        path.set_file_name(file);
    }
    let has_anchor = |text: String| anchors(&text).iter().any(|found| found == anchor);
    path.exists() && (anchor.is_empty() || fs::read_to_string(path).is_ok_and(has_anchor))
}

#[test]
fn relative_links_resolve() {
    let mut complaints = Vec::new();
    for page in all_pages() {
        let text = fs::read_to_string(project_file(&page)).unwrap();
        let targets = link_targets(&text).into_iter();
        let broken = targets.filter(|target| !resolves(&page, target));
        complaints.extend(broken.map(|target| format!("{page}: {target} leads nowhere")));
    }
    assert_none(&complaints);

    assert!(resolves("docs/glossary.md", "../README.md#limits"));
    for broken in ["README.md", "#limits", "../README.md#limit"] {
        assert!(!resolves("docs/glossary.md", broken), "{broken}");
    }
}

#[test]
fn the_readme_lists_every_page() {
    let readme = fs::read_to_string(project_file("README.md")).unwrap();
    let (_, tables) = readme.split_once("\n## Manual\n").unwrap();
    let listed = link_targets(tables);
    let mut missing = pages_in("docs");
    missing.retain(|page| !listed.contains(&page.as_str()));
    assert!(missing.is_empty(), "README.md lacks a row for {missing:?}");
}
