//! The command as a citizen of the shell: examples, completions, man pages, colour and pipes.

use std::fs;
use std::path::Path;

use serde_json::json;

use crate::harness::{Sandbox, project_file};

fn assert_same_files(expected: &Path, found: &Path) {
    for entry in fs::read_dir(expected).unwrap().map(Result::unwrap) {
        let copy = found.join(entry.file_name());
        if entry.path().is_dir() {
            assert_same_files(&entry.path(), &copy);
        } else if !entry.file_name().to_string_lossy().starts_with('.') {
            assert_eq!(
                fs::read(entry.path()).ok(),
                fs::read(&copy).ok(),
                "{copy:?}"
            );
        }
    }
}

#[test]
fn examples_are_written_whole_and_changes_are_kept() {
    let sandbox = Sandbox::empty();
    let first = sandbox.json("examples");
    assert_same_files(&project_file("netlists"), &sandbox.path("netlists"));
    assert_eq!(sandbox.json("examples")["unchanged"], first["written"]);

    sandbox.write("netlists/adder.bench", "mine");
    fs::remove_file(sandbox.path("netlists/checkers.toml")).unwrap();
    let again = sandbox.run("examples --json").exits(0);
    let again = again.says(&["warning", "`adder.bench`", "--force"]).json();
    assert_eq!(again["written"], json!(["checkers.toml"]));
    assert_eq!(sandbox.read("netlists/adder.bench"), "mine");

    let forced = sandbox.json("examples --force");
    assert_eq!(forced["written"], json!(["adder.bench"]));
    assert_same_files(&project_file("netlists"), &sandbox.path("netlists"));

    sandbox.refuses(
        "examples --out netlists/adder.bench",
        &["netlists/adder.bench: cannot create"],
    );
}

#[test]
fn bash_completes_commands_and_options() {
    let complete = |line: &str| {
        let script = format!(
            r#"source <(altsim completions bash)
            COMP_WORDS=({line}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
            _altsim altsim "${{COMP_WORDS[COMP_CWORD]}}" "${{COMP_WORDS[COMP_CWORD - 1]}}"
            printf '%s\n' "${{COMPREPLY[@]}}""#
        );
        Sandbox::empty().shell(&script).exits(0).stdout
    };
    assert_eq!(complete("altsim atp"), "atpg\n");
    assert_eq!(complete("altsim sim --exh"), "--exhaustive\n");
    assert_eq!(complete("altsim synth self-checking --bas"), "--basis\n");
    assert!(!complete("altsim ''").contains("task"));
}

#[test]
fn every_shell_gets_a_script() {
    let sandbox = Sandbox::empty();
    for shell in ["elvish", "fish", "powershell", "zsh"] {
        let script = sandbox.run(&format!("completions {shell}")).exits(0);
        assert!(script.stdout.contains("faults-csv"), "{shell}");
    }
    sandbox.refuses("completions csh", &["bash"]);
}

#[test]
fn man_pages_have_options_and_examples() {
    let sandbox = Sandbox::empty();
    let written = sandbox.json("man --out man/man1")["written"].to_string();
    assert!(!written.contains("task") && !written.contains("help"));
    for (page, parts) in [
        ("altsim", ["altsim\\-sim(1)", "altsim examples"]),
        ("altsim-sim", ["\\-\\-threads", "altsim sim netlists/"]),
        ("altsim-synth-bts", ["\\-\\-tests", "EXIT STATUS"]),
    ] {
        let text = sandbox.read(&format!("man/man1/{page}.1"));
        assert!(parts.iter().all(|part| text.contains(part)), "{text}");
    }
}

#[test]
fn no_color_wins_even_where_colour_is_forced() {
    let sandbox = Sandbox::new();
    let is_coloured = |setting: &str, line: &str| {
        let run = sandbox.shell(&format!("CLICOLOR_FORCE=1 {setting} altsim {line}"));
        run.stdout.contains('\x1b')
    };
    assert!(is_coloured("NO_COLOR=", "sim --help"));
    for line in [
        "sim --help",
        "sim --no-such-option",
        "info missing.bench",
        "check netlists/reynolds/ex2_2_adder.bench",
    ] {
        assert!(!is_coloured("NO_COLOR=1", line), "{line}");
    }
}

#[test]
#[cfg(unix)]
fn a_closed_pipe_is_quiet_and_keeps_the_exit_status() {
    let sandbox = Sandbox::new();
    for (line, status) in [
        ("--help", 0),
        ("completions bash", 0),
        ("info netlists/adder.bench --json", 0),
        ("check netlists/reynolds/ex2_2_adder.bench", 1),
        ("atpg netlists/adder.bench -o /dev/stdout", 0),
        ("campaign netlists/checkers.toml --list", 0),
        (
            "sim netlists/adder.bench --random 20000 --write-vectors /dev/stdout --faults-csv f.csv",
            0,
        ),
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = sandbox.command(env!("CARGO_BIN_EXE_altsim"), line);
        let output = command.stdout(writer).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stderr), "", "{line}");
        assert_eq!(output.status.code(), Some(status), "{line}");
    }
    assert_eq!(sandbox.rows("f.csv").len(), 62);
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_standard_output_is_an_error() {
    let run = Sandbox::new().shell("altsim info netlists/adder.bench >/dev/full");
    assert!(run.exits(2).stdout.contains("standard output"));
}
