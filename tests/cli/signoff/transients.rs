//! `check --model bit-flip`.

use serde_json::json;

use super::HOLE;
use crate::harness::Sandbox;

#[test]
fn the_unchecked_bit_is_exposed_and_the_rest_is_proved() {
    let sandbox = Sandbox::new();
    let line = format!("check {HOLE} --model bit-flip");
    let report = sandbox
        .run(&format!("{line} --json --html p.html"))
        .exits(1)
        .json();
    assert_eq!(
        [&report["exposed"], &report["secure_elsewhere"]],
        [&json!(["a2"]), &json!(true)]
    );
    sandbox
        .run(&format!("{line} --flip-only a0,a1,b*"))
        .exits(0);
    sandbox
        .run(&format!(
            "{line} --flip-only a0,a1 --multiplicity 3 --observe a0,a1"
        ))
        .exits(0);
    sandbox.run(&format!("{line} --time-limit 0")).exits(3);

    let report = sandbox
        .run(&format!("{line} --multiplicity 2 --json"))
        .exits(1)
        .json();
    let escapes = report["counterexamples"].as_array().unwrap();
    assert_eq!(escapes.len(), 3);
    for escape in escapes {
        sandbox.write(
            "v.txt",
            escape["vectors"].as_str().unwrap().replace(' ', "\n"),
        );
        let flips = Vec::from_iter(
            escape["flips"]
                .as_array()
                .unwrap()
                .iter()
                .map(|it| it.as_str().unwrap()),
        );
        let replay = format!(
            "sim netlists/safety/lockstep_hole.bench --alarm err --vectors v.txt --inject {}",
            flips.join(",")
        );
        assert_eq!(sandbox.json(&replay)["safety"]["dangerous"], 1);
    }
    let report = sandbox
        .run(&format!("{line} --flip-gates --json"))
        .exits(1)
        .json();
    assert_eq!(
        report["exposed"],
        json!(["a2", "a2_carry", "a2_next", "a2_sum", "a_run"])
    );

    for (options, cause) in [
        ("--flip-only a2_sum", "nothing to flip"),
        ("--alternating", "takes no --alternating"),
        ("--scan", "nothing to flip"),
    ] {
        sandbox.refuses(&format!("{line} {options}"), &[cause]);
    }
}

#[test]
fn voters_mask_one_flip_also_in_a_campaign() {
    let sandbox = Sandbox::empty();
    sandbox.write(
        "t.bench",
        "INPUT(a)\nOUTPUT(q)\nq = DFF(d; 0)\nd = XOR(a, q)\n",
    );
    sandbox.run("synth tmr t.bench -o tmr.bench").exits(0);
    let job = "[[job]]\ncommand = 'check'\nnetlist = 'tmr.bench'\nmodel = 'bit-flip'\n";
    sandbox.write(
        "plan.toml",
        format!("format = 1\n{job}{job}name = 'two'\nmultiplicity = 2\nexpect = 'fail'\n"),
    );
    sandbox.run("campaign plan.toml --out out").exits(0);
}
