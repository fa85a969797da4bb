//! Commands as a page shows them, with what they should do. README.md here gives the convention.

use crate::harness::Sandbox;

/// One command.
pub struct Step {
    pub place: String,
    pub command: String,
    pub status: i32,
    pub output: Option<Vec<String>>,
}

/// The `N` of the first `exits N` that follows `opening`, or 0.
pub fn stated_status(text: &str, opening: &str) -> i32 {
    let rest = text.split_once(&format!("{opening}exits "));
    rest.map_or(0, |(_, rest)| rest[..1].parse().expect("an exit status"))
}

impl Step {
    pub fn calls_altsim(&self) -> bool {
        self.command.contains("altsim ")
    }

    /// Runs the command, and says how it differs from what is shown.
    pub fn complaint(&self, sandbox: &Sandbox) -> Option<String> {
        let run = sandbox.shell(&self.command);
        let lines: Vec<&str> = run.stdout.lines().map(str::trim_end).collect();
        let problem = if run.code != self.status {
            format!("exits {}, not {}", run.code, self.status)
        } else if (self.output.as_ref()).is_some_and(|shown| !lines_match(shown, &lines)) {
            "prints something else".into()
        } else {
            return None;
        };
        Some(self.describe(&problem, &run.stdout))
    }

    /// Runs the command without its files: it must get past the checks of its options.
    pub fn usage_complaint(&self) -> Option<String> {
        let output = Sandbox::empty().shell(&self.command).stdout;
        // The parser's refusals, and then those of a job's relations.
        let signs = [
            "try '--help'",
            " cannot be used with --",
            " needs --",
            " is required",
        ];
        (signs.iter().any(|sign| output.contains(sign)))
            .then(|| self.describe("is bad usage", &output))
    }

    fn describe(&self, problem: &str, output: &str) -> String {
        format!("{}: `{}` {problem}:\n{output}", self.place, self.command)
    }
}

/// The commands among `lines`. With a `prompt`, the lines that lack it are output.
pub fn steps(place: &str, lines: &[&str], prompt: &str) -> Vec<Step> {
    let mut steps: Vec<Step> = Vec::new();
    let mut lines = lines.iter().map(|line| line.trim_end());
    while let Some(line) = lines.next() {
        let Some(command) = line.strip_prefix(prompt) else {
            let step = steps.last_mut().expect("output follows a command");
            step.output.get_or_insert_default().push(line.into());
            continue;
        };
        let mut command = command.trim().replace("cargo run --release --", "altsim");
        while command.ends_with('\\') {
            command = format!("{command}\n{}", lines.next().expect("the line goes on"));
        }
        let needs_checkout = ["cargo ", "git ", "scripts/", ".ci/"].map(|s| command.starts_with(s));
        if !command.is_empty() && !command.starts_with('#') && !needs_checkout.contains(&true) {
            steps.push(Step {
                place: place.into(),
                status: stated_status(&command, "# "),
                command,
                output: None,
            });
        }
    }
    steps
}

fn lines_match(shown: &[String], real: &[&str]) -> bool {
    match shown.split_first() {
        None => real.is_empty(),
        Some((gap, rest)) if gap.trim() == "..." => {
            (0..=real.len()).any(|skipped| lines_match(rest, &real[skipped..]))
        }
        Some((line, rest)) => {
            !real.is_empty() && line_matches(line, real[0]) && lines_match(rest, &real[1..])
        }
    }
}

fn line_matches(shown: &str, real: &str) -> bool {
    let Some((start, rest)) = shown.split_once("...") else {
        return shown == real;
    };
    real.strip_prefix(start).is_some_and(|real| {
        (0..=real.len()).any(|at| real.get(at..).is_some_and(|real| line_matches(rest, real)))
    })
}

#[test]
fn a_wrong_status_output_or_option_is_noticed() {
    let sandbox = Sandbox::empty();
    let passes = |text: &str| {
        let steps = steps("", &text.lines().collect::<Vec<_>>(), "$ ");
        steps[0].complaint(&sandbox).is_none()
    };
    assert!(passes("$ seq 9 12\n9\n...\n1..."));
    assert!(passes("$ false  # exits 1, always"));
    for wrong in [
        "$ false",
        "$ true # exits 1",
        "$ seq 2\n1",
        "$ seq 2\n...\n1",
        "$ seq 1\n1\n2",
        "$ echo abc\na...b",
    ] {
        assert!(!passes(wrong), "{wrong}");
    }
    let parses = |line| steps("", &[line], "")[0].usage_complaint().is_none();
    assert!(parses("altsim sim mine.v --random 5"));
    assert!(!parses("altsim sim mine.v --randm 5") && !parses("altsim sim mine.v"));
}
