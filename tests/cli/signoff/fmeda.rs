//! The FMEDA table.

use crate::harness::Sandbox;

/// `y` is checked against its twin `z`, and `u` is not checked. Nothing reads `idle`.
const TWINS: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(u)\nOUTPUT(err)\ny = NOT(a)\nz = NOT(a)\n\
                     u = NOT(b)\nerr = XOR(y, z)\nidle = NOT(u)\n";
const LINE: &str = "sim t.bench --exhaustive --alarm err";

fn twins() -> Sandbox {
    let sandbox = Sandbox::empty();
    sandbox.write("t.bench", TWINS);
    sandbox
}

#[track_caller]
fn assert_near(found: &str, expected: f64) {
    assert!(
        (found.parse::<f64>().unwrap() - expected).abs() < 1e-6,
        "{found} {expected}"
    );
}

#[test]
fn the_metrics_are_those_worked_out_on_paper() {
    let sandbox = twins();
    sandbox.write("g.csv", "group,path,fit\n=checker,err,8\nidle,idle,\n");
    let line = format!("{LINE} --groups g.csv --fit 20");
    sandbox.json(&format!("{line} --fmeda t.csv --faults-csv f.csv"));
    assert_eq!(sandbox.faults_with("f.csv", "fmeda", "latent"), ["err/sa0"]);
    assert_eq!(sandbox.faults_with("f.csv", "fmeda", "safe").len(), 4);
    // The checker has 4 faults of 2 FIT, and the other 22 share 20 FIT. Those on `a`, `b`, `u` and
    // the two ports are dangerous.
    let (rows, residual) = (sandbox.rows("t.csv"), 10.0 * 20.0 / 22.0);
    assert_eq!([&rows[0]["faults"], &rows[0]["dangerous"]], ["26", "10"]);
    assert_near(&rows[0]["fit"], 28.0);
    assert_near(&rows[0]["spfm"], 100.0 - 100.0 * residual / 28.0);
    assert_near(&rows[0]["lfm"], 100.0 - 100.0 * 2.0 / (28.0 - residual));
    assert_eq!([&rows[1]["name"], &rows[1]["lfm"]], ["'=checker", "75"]);
    for (option, code) in [("spfm 67", 0), ("spfm 68", 1), ("lfm 89", 0), ("lfm 90", 1)] {
        sandbox.run(&format!("{line} --min-{option}")).exits(code);
    }

    // With `b` held, two of the dangerous faults on its way and one on the port go unobserved.
    let total = &sandbox.json(&format!("{LINE} --constrain b=0 --fit 26"))["fmeda"]["total"];
    assert_near(&total["worst_spfm"].to_string(), 100.0 * 16.0 / 26.0);
    assert_near(&total["spfm"].to_string(), 100.0 * 19.0 / 26.0);
    assert_near(&total["worst_lfm"].to_string(), 100.0 * 15.0 / 19.0);
}

#[test]
fn rates_follow_the_areas_of_cells() {
    let sandbox = Sandbox::empty();
    let cell = |name, area| {
        format!(
            "cell({name}) {{ area : {area}; pin(A) {{ direction : input; }} pin(Y) {{ direction : output; function : \"!A\"; }} }}"
        )
    };
    sandbox.write(
        "c.lib",
        format!("library(l) {{ {} {} }}", cell("inv1", 1), cell("inv3", 3)),
    );
    sandbox.write(
        "t.v",
        "module p(input a, output y); inv1 g(.A(a), .Y(y)); endmodule
         module q(input a, output y); inv3 g(.A(a), .Y(y)); endmodule
         module t(input a, output y, err); wire z; p one(a, y); q two(a, z); assign err = y ^ z; endmodule",
    );
    let line = "sim t.v --lib c.lib --exhaustive --alarm err --include one --include two --fit 8";
    let fmeda = &sandbox.json(line)["fmeda"];
    assert_eq!(fmeda["by_area"], true);
    assert_near(&fmeda["modules"][0]["fit"]["total"].to_string(), 2.0);
    assert_near(&fmeda["modules"][1]["fit"]["total"].to_string(), 6.0);
}

#[test]
fn bad_groups_are_refused_with_their_line() {
    let sandbox = twins();
    for (rows, causes) in [
        ("a,nowhere,1", ["g.csv:2", "no fault is under"]),
        ("a,*,1\nb,err,1", ["g.csv:3", "earlier rows"]),
        ("a,*,-1", ["g.csv:2", "expected a rate"]),
        ("a,*,1,5", ["g.csv:2", "expected a rate"]),
        ("a,*,NaN", ["g.csv:2", "expected a rate"]),
        (",*,1", ["g.csv:2", "both a group and a path"]),
        ("a,err,1", ["g.csv", "no rate is given for 22 faults"]),
        ("", ["g.csv", "names no group"]),
    ] {
        sandbox.write("g.csv", format!("group,path,fit\n{rows}\n"));
        sandbox.refuses(&format!("{LINE} --groups g.csv"), &causes);
    }
}

#[test]
fn a_baseline_gates_on_the_metrics_and_shards_change_nothing() {
    let sandbox = twins();
    let plan = "format = 1\n[[job]]\ncommand = 'sim'\nnetlist = 't.bench'\nexhaustive = true\nalarm = 'err'\n\
                groups = 'g.csv'\nfmeda = 'fmeda.csv'\nshards = 2\n\
                expect-json = { fmeda.groups.checker.classes.dangerous = 0 }\n";
    sandbox.write("plan.toml", plan);
    sandbox.write("g.csv", "group,path,fit\nchecker,err,1\nrest,*,1\n");
    sandbox.run("campaign plan.toml --out old").exits(0);
    sandbox.json(&format!("{LINE} --groups g.csv --fmeda alone.csv"));
    assert_eq!(sandbox.read("old/t/fmeda.csv"), sandbox.read("alone.csv"));
    sandbox.write("g.csv", "group,path,fit\nchecker,err,1\nrest,*,2\n");
    sandbox
        .run("campaign plan.toml --out new --baseline old")
        .exits(1);
    assert!(
        sandbox
            .read("new/summary.csv")
            .contains("single-point fault metric fell")
    );
}
