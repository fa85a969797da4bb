//! Expectations, merged coverage and the baseline.

use super::{ENDLESS, column, set_plan, with_plan};

#[test]
fn jobs_that_go_wrong_fail_the_campaign_and_stop_no_other() {
    let sandbox = with_plan(&format!(
        "[defaults]\ncommand = 'sim'\nnetlist = 'netlists/adder.bench'\n\
         [[job]]\nname = 'slow'\ntimeout = 0.1\n{ENDLESS}\
         [[job]]\nname = 'broken'\nnetlist = 'broken.bench'\nrandom = 1\n\
         [[job]]\nname = 'low'\nrandom = 1\nmin-coverage = 99\n\
         [[job]]\nname = 'good'\nexhaustive = true"
    ));
    sandbox.write("broken.bench", "INPUT(a)\nOUTPUT(y)\ny = FOO(a)\n");
    let run = sandbox.run("campaign plan.toml --out out").exits(1);
    assert!(
        run.stdout.contains("broken.bench:3") && run.stdout.contains("time limit"),
        "{run:?}"
    );
    assert_eq!(column(&sandbox, "out", "status"), "timeout error fail pass");
    assert!(
        sandbox
            .read("out/junit.xml")
            .contains(r#"tests="4" failures="1" errors="2""#)
    );
    assert_eq!(
        sandbox
            .run("campaign plan.toml --out out --json")
            .exits(1)
            .json()["ran"],
        2
    );
}

#[test]
fn a_planted_bug_must_fail_in_the_expected_way() {
    let job = "[[job]]\ncommand = 'check'\nnetlist = 'netlists/reynolds/ex2_2_adder.bench'\n";
    let sandbox = with_plan("");
    for (position, (rest, reason)) in [
        ("", Some("`e/sa0` escapes")),
        ("expect = 'fail'", None),
        (
            "expect = 'undecided'",
            Some("expected `undecided`, found `fail`"),
        ),
        (
            "expect = 'fail'\nexpect-json = { self_dual = true, circuit.inputs = 3.0 }",
            None,
        ),
        (
            "expect = 'fail'\nexpect-json.fault_secure = true",
            Some("`fault_secure` is false, not true"),
        ),
        ("expect = 'fail'\nexpect-json.typo = 1", Some("no `typo`")),
        ("expect = 'fail'\nexpect-faults.'e/sa0' = 'escapes'", None),
        (
            "expect = 'fail'\nexpect-faults.'e/sa0' = 'secure'",
            Some("`e/sa0`: expected secure"),
        ),
        (
            "expect = 'fail'\nexpect-faults.'zz/sa0' = 'secure'",
            Some("no fault `zz/sa0`"),
        ),
    ]
    .into_iter()
    .enumerate()
    {
        set_plan(&sandbox, &format!("{job}{rest}"));
        let json = sandbox
            .run("campaign plan.toml --out out --json")
            .exits(reason.is_some().into())
            .json();
        assert_eq!(json["ran"], u8::from(position == 0));
        assert!(
            column(&sandbox, "out", "reason").contains(reason.unwrap_or("as expected")),
            "{rest}: {json}"
        );
    }
    set_plan(
        &sandbox,
        &format!("{}expect = 'fail'", job.replace("adder", "adder_v2_fixed")),
    );
    sandbox.run("campaign plan.toml --out out").exits(1);
}

#[test]
fn a_reason_names_only_properties() {
    let sandbox = with_plan(
        "[defaults]\ncommand = 'check'\nshow = 0\n\
         [[job]]\nnetlist = 'netlists/adder.bench'\ntolerates = 1\n\
         [[job]]\nnetlist = 'netlists/safety/lockstep_hole.bench'\ninit = 0\nalarm = 'err'",
    );
    sandbox.run("campaign plan.toml --out out").exits(1);
    assert_eq!(
        column(&sandbox, "out", "reason"),
        "not tolerant not fault-secure, not self-testing, not self-checking"
    );
}

#[test]
fn every_warning_of_a_job_is_passed_on() {
    let sandbox = with_plan(
        "[[job]]\ncommand = 'sim'\nnetlist = 'n.bench'\nexhaustive = true\nalarm = 'err'",
    );
    sandbox.write(
        "n.bench",
        "INPUT(a)\nOUTPUT(y)\nOUTPUT(err)\ny = NOT(a)\nerr = BUFF(a)\nidle = NOT(nothing)\n",
    );
    let alone = sandbox.run("sim n.bench --exhaustive --alarm err").stderr;
    assert!(alone.lines().count() > 1, "{alone}");
    let run = sandbox.run("campaign plan.toml --out out");
    assert_eq!(run.stderr, alone.replace("warning: ", "warning: n: "));
}

#[test]
fn merged_coverage_is_that_of_all_the_vectors() {
    let sandbox = with_plan(
        "[[job]]\ncommand = 'sim'\nnetlist = 'netlists/adder.bench'\nvectors = 'v?.txt'\nmerge = true\nmin-coverage = 100",
    );
    sandbox.write("v1.txt", "000\n001\n010\n");
    sandbox.write("v2.txt", "011\n");
    sandbox.write("both.txt", "000\n001\n010\n011\n");
    sandbox.run("campaign plan.toml --out out").exits(1);
    assert_eq!(
        column(&sandbox, "out", "job"),
        "adder-v1 adder-v2 adder-merged"
    );
    assert_eq!(column(&sandbox, "out", "status"), "pass pass fail");
    sandbox.json("sim netlists/adder.bench --vectors both.txt --faults-csv both.csv");
    let merged = sandbox.faults("out/adder-merged/faults.csv");
    for (name, row) in sandbox.faults("both.csv") {
        let (job, first) = match &*row["first"] {
            "" => ("", ""),
            "4" => ("adder-v2", "1"),
            first => ("adder-v1", first),
        };
        assert_eq!(
            ["status", "job", "first"].map(|key| &*merged[&name][key]),
            [&row["status"], job, first]
        );
    }
    sandbox.write("v2.txt", "011\n100\n101\n110\n111\n");
    assert_eq!(sandbox.json("campaign plan.toml --out out")["ran"], 2);
}

#[test]
fn the_baseline_names_what_got_worse_and_bears_with_changed_nets() {
    let job = "[[job]]\ncommand = 'sim'\nnetlist = 'n.bench'\nvectors = 'v.txt'\n";
    let sandbox = with_plan(&format!("{job}{job}name = 'gone'"));
    sandbox.write(
        "n.bench",
        "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nold = BUFF(a)\ny = AND(old, b)\n",
    );
    sandbox.write("v.txt", "11\n01\n10\n");
    sandbox.json("campaign plan.toml --out old");
    sandbox.json("campaign plan.toml --out new --baseline old");

    set_plan(&sandbox, &format!("{job}{job}name = 'fresh'"));
    sandbox.write(
        "n.bench",
        "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nnew = BUFF(a)\ny = AND(new, b)\n",
    );
    let run = sandbox.run("campaign plan.toml --out new --baseline old --json");
    let json = run.exits(1).json();
    assert_eq!(column(&sandbox, "new", "status"), "pass pass");
    assert_eq!(
        json["jobs"][0]["changes"],
        serde_json::json!({ "worse": [], "better": [], "added": 2, "removed": 2 })
    );
    assert_eq!(json["dropped_jobs"][0], "gone");

    sandbox.write("v.txt", "11\n10\n");
    let run = sandbox
        .run("campaign plan.toml --out new --baseline old")
        .exits(1);
    assert!(
        run.stdout.contains("a/sa1: was detected; is undetected"),
        "{run:?}"
    );
    assert_eq!(
        sandbox.read("new/changes.csv"),
        "job,fault,change,before,after\nn,a/sa1,worse,detected,undetected\n"
    );
    for report in ["junit.xml", "summary.md", "index.html"] {
        assert!(
            sandbox
                .read(&format!("new/{report}"))
                .contains("1 fault got worse")
        );
    }
    sandbox
        .run("campaign plan.toml --out old --baseline old")
        .exits(2)
        .says(&["overwritten"]);
    sandbox
        .run("campaign plan.toml --out new --baseline netlists")
        .exits(2)
        .says(&["finished campaign"]);
}

#[test]
fn a_new_escape_is_worse() {
    let plan = |netlist| {
        format!(
            "[[job]]\nname = 'a'\ncommand = 'sim'\nexhaustive = true\nalternating = true\nnetlist = 'netlists/reynolds/{netlist}.bench'"
        )
    };
    let sandbox = with_plan(&plan("ex6_3"));
    sandbox.json("campaign plan.toml --out old");
    set_plan(&sandbox, &plan("ex6_3_merged"));
    sandbox
        .run("campaign plan.toml --out new --baseline old")
        .exits(1);
    assert!(sandbox.faults("new/changes.csv")["e/sa1"]["after"].ends_with("escapes"));
}

#[test]
fn a_fault_that_is_dangerous_under_one_stimulus_stays_so_when_merged() {
    for vectors in ["['000.txt', '011.txt']", "['011.txt', '000.txt']"] {
        let sandbox = with_plan(&format!(
            "[[job]]\ncommand = 'sim'\nnetlist = 'n.bench'\nalternating = true\nalarm = 'alt:k,alt:k2'\n\
             vectors = {vectors}\nmerge = true\nexpect-faults = {{ 'e/sa0' = 'dangerous' }}"
        ));
        let adder = sandbox.read("netlists/reynolds/ex2_2_adder.bench");
        sandbox.write(
            "n.bench",
            adder + "OUTPUT(k)\nOUTPUT(k2)\nk = BUFF(S)\nk2 = BUFF(C)\n",
        );
        sandbox.write("000.txt", "000\n");
        sandbox.write("011.txt", "011\n");
        sandbox.json("campaign plan.toml --out out");
        assert_eq!(
            sandbox.faults("out/n-011/faults.csv")["e/sa0"]["class"],
            "caught"
        );
        let row = &sandbox.faults("out/n-merged/faults.csv")["e/sa0"];
        assert_eq!(
            ["status", "job", "class", "alarm", "wrong", "class_job"].map(|title| &row[title]),
            ["detected", "n-011", "dangerous", "", "1", "n-000"]
        );
    }
}

#[test]
fn merged_diagnostic_coverage_is_that_of_the_merged_classes() {
    let plan = |least: u32| {
        format!(
            "[[job]]\ncommand = 'sim'\nnetlist = 'n.bench'\nalarm = 'ok=0'\nvectors = 'v?.txt'\n\
             merge = true\nmin-diagnostic-coverage = {least}"
        )
    };
    let sandbox = with_plan(&plan(50));
    sandbox.write(
        "n.bench",
        "INPUT(a)\nOUTPUT(y)\nOUTPUT(ok)\ny = NOT(a)\nt = BUFF(a)\nok = XOR(y, t)\n",
    );
    sandbox.write("v1.txt", "0\n");
    sandbox.write("v2.txt", "1\n");
    sandbox.json("campaign plan.toml --out out");
    let merged: serde_json::Value =
        serde_json::from_str(&sandbox.read("out/n-merged/result.json")).unwrap();
    let mut whole = sandbox.json("sim n.bench --exhaustive --alarm ok=0");
    whole["safety"]
        .as_object_mut()
        .unwrap()
        .remove("alarm_latency");
    assert_eq!(merged["safety"], whole["safety"]);
    // `y` and the pin before it are checked; the input's stem and the output's branch are not.
    assert_eq!(merged["diagnostic_coverage"], 50.0);

    set_plan(&sandbox, &plan(51));
    sandbox.run("campaign plan.toml --out out").exits(1);
    assert_eq!(column(&sandbox, "out", "status"), "pass pass fail");

    // Under an X the fault-free circuit shows nothing, which voids the classes.
    set_plan(&sandbox, &plan(0));
    sandbox.write("v3.txt", "X\n");
    sandbox.run("campaign plan.toml --out out").exits(1);
    assert_eq!(column(&sandbox, "out", "status"), "pass pass fail fail");
}

#[test]
fn a_job_that_loses_its_verdicts_fails_against_the_baseline() {
    let sandbox = with_plan(
        "[defaults]\nnetlist = 'n.bench'\nexpect = 'fail'\n[[job]]\ncommand = 'check'\n\
         [[job]]\nname = 's'\ncommand = 'sim'\nexhaustive = true\nalternating = true\nmin-coverage = 100",
    );
    sandbox.write(
        "n.bench",
        sandbox.read("netlists/reynolds/ex2_2_adder.bench") + "spare = NOT(a)\n",
    );
    sandbox.json("campaign plan.toml --out old");
    // It does not alternate, and shares no fault's name with the adder.
    sandbox.write("n.bench", "INPUT(v)\nINPUT(w)\nOUTPUT(y)\ny = AND(v, w)\n");
    sandbox.json("campaign plan.toml --out new");
    sandbox
        .run("campaign plan.toml --out new --baseline old")
        .exits(1);
    assert_eq!(column(&sandbox, "new", "status"), "fail fail");
    assert_eq!(
        column(&sandbox, "new", "reason")
            .matches("now there are none")
            .count(),
        2
    );
    let again = sandbox.run("campaign plan.toml --out again --baseline new");
    again.exits(1).says(&["NOTHING WAS COMPARED"]);
}

#[test]
fn a_job_that_a_new_file_renames_is_still_compared() {
    const AND: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = AND(a, b)\n";
    let sandbox = with_plan(
        "[[job]]\ncommand = 'sim'\nnetlist = 'n*.bench'\nvectors = 'v.*'\nmatrix = { model = ['stuck-at', 'all'] }",
    );
    sandbox.write("n.bench", AND);
    sandbox.write("v.txt", "11\n01\n10\n");
    sandbox.json("campaign plan.toml --out old");
    sandbox.write("v.vec", "11\n");
    sandbox.write("v.txt", "11\n10\n");
    let json = sandbox
        .run("campaign plan.toml --out new --baseline old --json")
        .exits(1)
        .json();
    assert_eq!(json["baseline_warnings"], serde_json::json!([]));
    assert_eq!(column(&sandbox, "new", "status"), "fail fail pass pass");
    assert!(
        sandbox
            .read("new/changes.csv")
            .contains("n-v.txt-stuck-at,a/sa1,worse")
    );
}

#[test]
fn an_idle_baseline_and_stale_folders_are_named() {
    let job = "[[job]]\ncommand = 'sim'\nnetlist = 'netlists/adder.bench'\nrandom = 9\n";
    let sandbox = with_plan(job);
    sandbox.json("campaign plan.toml --out old");
    set_plan(&sandbox, &format!("{job}name = 'other'"));
    let gaps = ["NOTHING WAS COMPARED", "THE PLAN LACKS 1 job"];
    sandbox
        .run("campaign plan.toml --out new --baseline old")
        .exits(1)
        .says(&gaps);
    for report in ["summary.md", "summary.json", "index.html", "junit.xml"] {
        let text = sandbox.read(&format!("new/{report}"));
        assert!(gaps.iter().all(|gap| text.contains(gap)), "{report}");
    }
    sandbox
        .run("campaign plan.toml --out old")
        .exits(0)
        .says(&["1 stale folder", "adder"]);
    assert!(sandbox.path("old/adder/faults.csv").is_file());
}
