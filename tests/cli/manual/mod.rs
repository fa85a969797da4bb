//! Runs the commands that the help pages and the manual show.

mod links;
mod script;

use std::fs;

use crate::harness::{Sandbox, project_file};
use script::{Step, stated_status, steps};

/// A folder as the user of an installed binary has it.
fn folder_with_examples() -> Sandbox {
    let sandbox = Sandbox::empty();
    sandbox.run("examples").exits(0);
    sandbox
}

#[track_caller]
fn assert_none(complaints: &[String]) {
    assert!(complaints.is_empty(), "\n{}", complaints.join("\n"));
}

/// The lines under `heading`, up to an empty one.
fn section<'a>(help: &'a str, heading: &str) -> Vec<&'a str> {
    let lines = help.lines().skip_while(|line| !line.starts_with(heading));
    lines.skip(1).take_while(|line| !line.is_empty()).collect()
}

#[test]
fn every_help_page_begins_with_examples_that_work() {
    let (mut commands, mut seen, mut complaints) = (vec!["altsim".to_owned()], vec![], vec![]);
    while let Some(command) = commands.pop() {
        let sandbox = folder_with_examples();
        // Even a narrow terminal must not break an example in two.
        let help = sandbox.shell(&format!("COLUMNS=60 {command} --help"));
        let help = help.exits(0).stdout;
        let examples = steps(&command, &section(&help, "Example"), "");
        let is_shown = examples.iter().any(|step| step.command.contains(&command));
        if !help.starts_with("Example") || !is_shown {
            complaints.push(format!("`{command} --help` begins with no example of it"));
        }
        complaints.extend(examples.iter().filter_map(|step| step.complaint(&sandbox)));
        for line in section(&help, "Commands:") {
            // A line that goes on from the one above starts with more spaces.
            let name = line[2..].split(' ').next().unwrap();
            if !["", "help"].contains(&name) {
                commands.push(format!("{command} {name}"));
            }
        }
        seen.push(command);
    }
    assert!(seen.contains(&"altsim synth bts".into()), "{seen:?}");
    assert_none(&complaints);
}

/// A fenced block.
struct Block<'a> {
    /// The language, then any marks.
    words: Vec<&'a str>,
    lines: Vec<&'a str>,
    steps: Vec<Step>,
}

fn blocks<'a>(page: &str, text: &'a str) -> Vec<Block<'a>> {
    let mut blocks: Vec<Block> = Vec::new();
    let mut follows_commands = false;
    let mut lines = text.lines().zip(1..);
    while let Some((line, number)) = lines.next() {
        let Some((indent, words)) = line.split_once("```").filter(|(s, _)| s.trim().is_empty())
        else {
            follows_commands &= line.is_empty();
            continue;
        };
        let words: Vec<&str> = words.split_whitespace().collect();
        let body = (lines.by_ref()).map(|(line, _)| line.strip_prefix(indent).unwrap_or(line));
        let body: Vec<&str> = body.take_while(|line| !line.starts_with("```")).collect();
        let place = format!("{page}:{number}");
        let starts = |text| body.first().is_some_and(|line| line.starts_with(text));
        let mut found = match words.first() {
            _ if starts("$ ") => steps(&place, &body, "$ "),
            Some(&"sh" | &"bash") => steps(&place, &body, ""),
            _ if starts("altsim ") => steps(&place, &body, ""),
            Some(&"text") if follows_commands => {
                let step = blocks.last_mut().unwrap().steps.last_mut().unwrap();
                step.output = Some(body.iter().map(|line| line.trim_end().into()).collect());
                Vec::new()
            }
            _ => Vec::new(),
        };
        if !found.iter().any(Step::calls_altsim) && !words.contains(&"needs") {
            found.clear();
        }
        follows_commands = !found.is_empty();
        blocks.push(Block {
            words,
            lines: body,
            steps: found,
        });
    }
    blocks
}

/// The Markdown files in `folder` and below it.
fn pages_in(folder: &str) -> Vec<String> {
    let mut pages = Vec::new();
    for entry in fs::read_dir(project_file(folder)).unwrap() {
        let name = format!("{folder}/{}", entry.unwrap().file_name().display());
        if project_file(&name).is_dir() {
            pages.extend(pages_in(&name));
        } else if name.ends_with(".md") {
            pages.push(name);
        }
    }
    pages.sort();
    pages
}

fn all_pages() -> Vec<String> {
    let mut pages = pages_in("docs");
    pages.extend(
        [
            "README.md",
            "ARCHITECTURE.md",
            "CHANGELOG.md",
            "netlists/README.md",
        ]
        .map(String::from),
    );
    pages
}

/// Follows each page from top to bottom. `with_tools` takes only the pages with blocks marked
/// `needs`, and runs those blocks too.
fn follow_pages(with_tools: bool) {
    let (mut count, mut complaints) = (0, Vec::new());
    for page in all_pages() {
        let text = fs::read_to_string(project_file(&page)).unwrap();
        let blocks = blocks(&page, &text);
        if with_tools && !blocks.iter().any(|block| block.words.contains(&"needs")) {
            continue;
        }
        let sandbox = folder_with_examples();
        for block in blocks {
            if let Some(name) = (block.words.iter()).find_map(|word| word.strip_prefix("file=")) {
                sandbox.write(name, block.lines.join("\n") + "\n");
            } else if block.words.contains(&"sketch") {
                let calls = (block.steps.iter()).filter(|step| step.command.starts_with("altsim "));
                complaints.extend(calls.filter_map(Step::usage_complaint));
            } else if with_tools || !block.words.contains(&"needs") {
                complaints.extend((block.steps.iter()).filter_map(|step| step.complaint(&sandbox)));
                count += block.steps.len();
            }
        }
    }
    assert!(count > 0);
    assert_none(&complaints);
}

#[test]
fn the_pages_show_what_happens() {
    follow_pages(false);
}

#[test]
#[ignore = "needs the corpus, Icarus Verilog and Yosys"]
fn the_pages_show_what_happens_with_other_tools() {
    follow_pages(true);
}

/// Each code span, with the text that follows it.
fn code_spans(cell: &str) -> Vec<(&str, &str)> {
    let parts: Vec<&str> = cell.split('`').skip(1).collect();
    parts.chunks(2).map(|pair| (pair[0], pair[1])).collect()
}

#[test]
fn the_table_of_examples_suggests_commands_that_work() {
    let sandbox = folder_with_examples();
    let table = sandbox.read("netlists/README.md");
    let (mut count, mut complaints) = (0, Vec::new());
    for (row, number) in (table.lines().zip(1..)).filter(|(row, _)| row.starts_with("| `")) {
        let cells: Vec<&str> = row.trim_matches('|').split(" | ").collect();
        for (pattern, _) in code_spans(cells[0]) {
            let rest = if pattern.ends_with('/') {
                "*.bench"
            } else {
                ""
            };
            let files = sandbox.shell(&format!("ls netlists/{pattern}{rest}"));
            for file in files.exits(0).stdout.lines() {
                for (words, after) in code_spans(cells[cells.len() - 1]) {
                    let step = Step {
                        place: format!("netlists/README.md:{number}"),
                        command: format!("altsim {words} {file}"),
                        status: stated_status(after, "("),
                        output: None,
                    };
                    complaints.extend(step.complaint(&sandbox));
                    count += 1;
                }
            }
        }
    }
    assert!(count > 0);
    assert_none(&complaints);
}
