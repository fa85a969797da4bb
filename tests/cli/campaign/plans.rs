//! What a plan stands for, and what is wrong with one.

use super::{column, set_plan, with_plan};

#[test]
fn a_job_gives_the_files_of_its_command() {
    let sandbox = with_plan(
        "[[job]]\nname = 'adder'\ncommand = 'sim'\nnetlist = 'netlists/adder.bench'\nrandom = 1000\n\
         min-coverage = 99.0\ncurve = 'curve.csv'\nfaults-csv = 'mine.csv.gz'\nhtml = 'mine.html'\n\
         [[job]]\nname = 'proof'\ncommand = 'check'\nnetlist = 'netlists/adder.bench'",
    );
    // From elsewhere: a plan's paths start at its own folder.
    let mut command = sandbox.command(super::ALTSIM, "campaign ../plan.toml --out ../out");
    assert!(
        command
            .current_dir(sandbox.path("netlists"))
            .output()
            .unwrap()
            .status
            .success()
    );
    sandbox.json("sim netlists/adder.bench --random 1000 --faults-csv sim.csv --curve curve.csv");
    sandbox.json("check netlists/adder.bench --faults-csv check.csv");
    for (own, alone) in [
        ("adder/faults.csv", "sim.csv"),
        ("adder/curve.csv", "curve.csv"),
        ("proof/faults.csv", "check.csv"),
    ] {
        assert_eq!(sandbox.read(&format!("out/{own}")), sandbox.read(alone));
    }
    assert!(
        sandbox.path("out/adder/mine.csv.gz").exists()
            && sandbox.path("out/adder/mine.html").exists()
    );
    let row = &sandbox.rows("out/summary.csv")[0];
    let faults = sandbox.rows("sim.csv").len().to_string();
    assert_eq!(
        ["job", "status", "faults", "detected", "coverage"].map(|key| &*row[key]),
        ["adder", "pass", &faults, &faults, "100.0"]
    );
    assert_eq!(column(&sandbox, "out", "self_checking"), " true");
    assert!(
        sandbox
            .read("out/junit.xml")
            .contains(r#"tests="2" failures="0" errors="0""#)
    );
}

#[test]
fn defaults_globs_and_a_matrix_multiply() {
    let sandbox = with_plan(
        "[defaults]\ncommand = 'sim'\nrandom = 8\nalternating = true\n\
         [[job]]\nname = 'm'\nnetlist = 'netlists/reynolds/ex6_3*.bench'\n\
         matrix = { model = ['stuck-at', ['stuck-open', 'stuck-on']], seed = [1, 0x10] }\n\
         [[job]]\nnetlist = 'netlists/adder.bench'\nexhaustive = true\nalternating = false\n\
         [[job]]\nname = 'own'\nnetlist = 'netlists/feizi_ex4_3.bench'\nvectors = 'netlists/{netlist}.csv'\n\
         [[job]]\nname = 'proof'\ncommand = 'check'\nnetlist = 'netlists/adder.bench'",
    );
    let json = sandbox.json("campaign plan.toml --list");
    let jobs: Vec<String> = (json["jobs"].as_array().unwrap().iter())
        .map(|job| {
            format!(
                "{}: {}",
                job["job"].as_str().unwrap(),
                job["command_line"].as_str().unwrap()
            )
        })
        .collect();
    assert_eq!(jobs.len(), 11);
    assert_eq!(
        jobs[7..],
        [
            "m-ex6_3_merged-stuck-open+stuck-on-seed16: altsim sim --alternating --model=stuck-open \
             --model=stuck-on --random=8 --seed=16 -- netlists/reynolds/ex6_3_merged.bench",
            "adder: altsim sim --exhaustive -- netlists/adder.bench",
            "own: altsim sim --alternating --vectors=netlists/feizi_ex4_3.csv -- netlists/feizi_ex4_3.bench",
            "proof: altsim check --alternating -- netlists/adder.bench",
        ]
    );
}

#[test]
fn values_are_read_as_on_a_command_line() {
    let sandbox = with_plan(
        "[defaults]\nnetlist = 'netlists/adder.bench'\ninit = 0\nsimd = 'portable'\n\
         model = 'stuck-at,stuck-open'\nmin-coverage = '95%'\nrandom = [1000]\ninclude = []\nscope = 'tb.dut'\n\
         [[job]]\ncommand = 'sim'\n\
         [[job]]\nname = 'proof'\ncommand = 'check'\nmodel = 'stuck-at'\n\
         [[job]]\nname = 'tests'\ncommand = 'atpg'\nscope = false",
    );
    let summary = sandbox.json("campaign plan.toml --out out");
    let mut alone = sandbox.json(
        "sim netlists/adder.bench --init 0 --model stuck-at,stuck-open --min-coverage 95 --random 1000",
    );
    alone.as_object_mut().unwrap().remove("seconds");
    assert_eq!(summary["jobs"][0]["result"], alone);
    assert_eq!(column(&sandbox, "out", "status"), "pass pass pass");
}

#[test]
fn a_bad_plan_is_refused_with_its_line_before_anything_runs() {
    let good = "[[job]]\ncommand = 'sim'\nnetlist = 'netlists/adder.bench'\nrandom = 4\n";
    let second =
        format!("{good}[[job]]\nname = 'b'\ncommand = 'sim'\nnetlist = 'netlists/adder.bench'\n");
    let sandbox = with_plan("");
    for (rest, line, cause) in [
        ("randum = 4", 10, "did you mean `random`?"),
        ("checker = true", 10, "unknown key `checker` for `sim`"),
        ("random = 0", 10, "`random`: expected a number above 0"),
        (
            "random = 4\nmodel = 'stuck'",
            11,
            "expected one of `stuck-at`",
        ),
        ("random = 4\nexhaustive = true", 11, "cannot be used with"),
        ("exhaustive = 'yes'", 10, "expected true or false"),
        ("seed = 4", 6, "or `exhaustive` is required"),
        ("random = 4\nphase = 'a'", 11, "`phase` needs `alternating`"),
        ("random = [4, 5]", 10, "expected one value"),
        ("random = true", 10, "expected a string or a number"),
        ("random = 4\nsimd = 'mmx'", 11, "`simd`: "),
        ("vectors = 'none.csv'", 10, "there is no file"),
        ("vectors = 'none/*.csv'", 10, "no file matches"),
        (
            "random = 4\ncurve = '../curve.csv'",
            11,
            "a file name alone",
        ),
        (
            "random = 4\ncurve = 'result.json'",
            11,
            "writes `result.json` itself",
        ),
        ("random = 4\nexpect = 'error'", 11, "expected \"pass\""),
        ("random = 4\ntimeout = -1", 11, "seconds above 0"),
        ("random = 4\nshards = 0", 11, "from 1"),
        ("random = 4\nmerge = true", 11, "several values"),
        ("random = 4\nmatrix.seed = []", 11, "empty"),
        (
            "random = 4\nmatrix.seed = [1, 1]",
            6,
            "there is a job `b-seed1` already",
        ),
        ("random = 4\nmatrix.random = [1]", 11, "both in the matrix"),
        ("random = 4\n[defaults]\nsed = 1", 12, "in the defaults"),
        ("random = 4\n[slurm]\nqueue = 'a'", 12, "in [slurm]"),
        ("random = 4\n[[jobs]]", 11, "did you mean `job`?"),
        ("random = 4\n[[job]]\ncommand = 'sim'", 11, "no `netlist`"),
        (
            "random = 4\n[[job]]\ncommand = 'info'",
            12,
            "expected one of sim",
        ),
        ("random = ", 10, "expected"),
    ] {
        set_plan(&sandbox, &format!("{second}{rest}"));
        sandbox
            .run("campaign plan.toml --out out")
            .exits(2)
            .says(&[&format!("plan.toml:{line}: "), cause]);
    }
    for (text, cause) in [
        (good, "format = 1"),
        ("format = 2", "only format 1"),
        ("format = 1", "no [[job]]"),
    ] {
        sandbox.write("plan.toml", text);
        sandbox
            .run("campaign plan.toml --out out")
            .exits(2)
            .says(&[cause]);
    }
    assert!(!sandbox.path("out").exists());
}

#[test]
fn names_stay_text_in_paths_spreadsheets_and_xml() {
    let sandbox = with_plan(
        "[defaults]\ncommand = 'sim'\nnetlist = '-n.blif'\nrandom = 1\nmin-coverage = 100\n\
         [[job]]\nname = '../up'\n[[job]]\nname = '=1+1 <&\">|'\n[[job]]\nname = 'summary.csv'",
    );
    sandbox.write(
        "-n.blif",
        ".model m\n.inputs =1+1 '=a\n.outputs @y\n.names =1+1 '=a @y\n11 1\n.end\n",
    );
    sandbox.run("campaign plan.toml --out out").exits(1);
    assert!(!sandbox.path("up").exists());
    assert_eq!(
        column(&sandbox, "out", "job"),
        "../up '=1+1 <&\">| summary.csv"
    );
    assert!(
        sandbox
            .read("out/junit.xml")
            .contains(r#"name="=1+1 &lt;&amp;&quot;&gt;|""#)
    );
    assert!(
        sandbox
            .read("out/summary.md")
            .contains("| `=1+1 <&\">\\|` | fail |")
    );

    let faults = format!(
        "out/{}/faults.csv",
        sandbox.rows("out/summary.csv")[0]["folder"]
    );
    let line =
        "sim ./-n.blif --exhaustive --write-vectors v.csv --matrix m.csv --faults-csv all.csv";
    let all = sandbox.json(line);
    for name in [&faults, "v.csv", "m.csv", "out/summary.csv"] {
        let text = sandbox.read(name);
        let mut cells = text
            .split([',', '\n'])
            .map(|cell| cell.trim_start_matches('"'));
        assert_eq!(
            cells.find(|cell| cell.starts_with(['=', '+', '-', '@'])),
            None,
            "{name}"
        );
    }
    assert!(sandbox.read("v.csv").starts_with("'=1+1,''=a,'@y\n"));
    let again = sandbox.json(&format!(
        "sim ./-n.blif --vectors v.csv --faults {faults} --faults-csv again.csv"
    ));
    assert_eq!(again["faults"], all["faults"]);
    assert_eq!(sandbox.read("again.csv"), sandbox.read("all.csv"));
}

#[test]
fn an_atpg_job_leaves_its_tests_in_its_folder() {
    let sandbox =
        with_plan("[[job]]\ncommand = 'atpg'\nnetlist = 'netlists/adder.bench'\nmodel = 'all'");
    sandbox.json("campaign plan.toml --out out");
    sandbox
        .json("atpg netlists/adder.bench --model all -o own.csv --faults-csv f.csv --html p.html");
    assert_eq!(sandbox.read("out/adder/tests.csv"), sandbox.read("own.csv"));
    assert_eq!(sandbox.read("out/adder/faults.csv"), sandbox.read("f.csv"));
    assert!(
        sandbox.read("p.html").contains(r#""name":"stuck-open""#)
            && !sandbox.path("tests.csv").exists()
    );
}

#[test]
fn every_output_option_writes_into_the_job_folder() {
    const NETLIST: &str = "netlists/reynolds/ex2_2_adder_v2_fixed.bench";
    let sim = ["write-vectors", "matrix", "curve", "vcd-out"];
    let traced = "--random 9 --trace a/sa0";
    let jobs: [(&str, &str, &str, &[&str]); 4] = [
        ("sim", "random = 9\ntrace = 'a/sa0'", traced, &sim),
        (
            "sim",
            "random = 9\ntrace = 'a/sa0'\nshards = 2",
            traced,
            &sim,
        ),
        ("check", "", "", &[]),
        ("atpg", "", "", &["output", "testbench"]),
    ];
    for (command, keys, options, outputs) in jobs {
        let outputs = [outputs, &["faults-csv", "html"]].concat();
        let mut plan =
            format!("[[job]]\nname = 'j'\ncommand = '{command}'\nnetlist = '{NETLIST}'\n{keys}\n");
        let mut line = format!("{command} {NETLIST} {options}");
        for output in &outputs {
            plan += &format!("{output} = '{output}.csv'\n");
            line += &format!(" --{output} {output}.csv");
        }
        let sandbox = with_plan(&plan);
        sandbox.json("campaign plan.toml --out out");
        let files = outputs.iter().map(|output| format!("{output}.csv"));
        assert!(!files.clone().any(|file| sandbox.path(&file).exists()));
        sandbox.json(&line);
        for file in files.filter(|file| file != "html.csv") {
            assert_eq!(
                sandbox.read(&format!("out/j/{file}")),
                sandbox.read(&file),
                "{line}"
            );
        }
        for page in ["html.csv", "out/j/html.csv"].map(|page| sandbox.read(page)) {
            assert!(
                page.contains("<html") && page.contains(r#""name":"stuck-at""#),
                "{line}"
            );
        }
    }
}

#[test]
fn globs_pass_over_results_unless_they_spell_out_another_campaign() {
    let plan = |vectors| {
        format!(
            "[[job]]\ncommand = 'sim'\nnetlist = 'netlists/adder.bench'\nvectors = '{vectors}'\nwrite-vectors = 'used.vec'"
        )
    };
    let sandbox = with_plan(&plan("**/*.vec"));
    sandbox.json("sim netlists/adder.bench --random 4 --write-vectors v.vec");
    for out in ["out", "out", "again", ".", "."] {
        sandbox.json(&format!("campaign plan.toml --out {out}"));
        assert_eq!(column(&sandbox, out, "job"), "adder-v");
    }
    set_plan(&sandbox, &plan("out/*/*.vec"));
    sandbox.json("campaign plan.toml --out again");
    assert_eq!(column(&sandbox, "again", "job"), "adder-used");
    sandbox
        .run("campaign plan.toml --out out")
        .exits(2)
        .says(&["no file matches"]);
}

#[test]
fn a_matrix_can_leave_a_file_out() {
    let sandbox = with_plan(
        "[[job]]\ncommand = 'sim'\nnetlist = 'n.bench'\nrandom = 9\nmatrix = { waivers = ['w.csv', false] }",
    );
    sandbox.write("n.bench", "INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n");
    sandbox.write("w.csv", "fault,reason\na/sa0,unused\n");
    sandbox.json("campaign plan.toml --out out");
    assert_eq!(column(&sandbox, "out", "job"), "n-w n-no-waivers");
    assert_eq!(column(&sandbox, "out", "faults"), "3 4");
}

#[test]
fn codes_are_checked_with_the_plan() {
    for codes in [
        "input-code = 'nope.csv'\noutput-code = 'even'",
        "output-code = 'nope.csv'",
    ] {
        let sandbox = with_plan(&format!(
            "[[job]]\ncommand = 'check'\nnetlist = 'netlists/adder.bench'\n{codes}"
        ));
        let run = sandbox.run("campaign plan.toml --list");
        run.exits(2)
            .says(&["plan.toml:5", "nope.csv", "neither a file nor a code"]);
        sandbox.write("nope.csv", "");
        sandbox.json("campaign plan.toml --list");
    }
}
