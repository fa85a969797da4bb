//! `altsim info --testability`.

use crate::harness::Sandbox;

const COMPARATOR: &str = "info netlists/comparator.bench --testability";

#[test]
fn a_comparator_is_hard_at_its_output() {
    let sandbox = Sandbox::new();
    let result = sandbox.json(&format!("{COMPARATOR} --test-points 0 --nets-csv nets.csv"));
    let result = &result["testability"];
    let nets = result["nets"].as_array().unwrap();
    let equal = nets.iter().find(|net| net["net"] == "equal").unwrap();
    assert_eq!([&equal["cc0"], &equal["cc1"], &equal["co"]], [6, 55, 0]);
    assert_eq!(equal["estimated_sa0"], 0.5f64.powi(16));
    assert!(equal["measured_sa1"].as_f64() > Some(0.999));
    assert_eq!(result["hardest"][0]["detections"], 0);
    assert_eq!(sandbox.rows("nets.csv").len(), nets.len());
}

#[test]
fn the_gain_of_test_points_is_what_sim_finds() {
    let sandbox = Sandbox::new();
    let plain = sandbox.read("netlists/comparator.bench");
    sandbox.write("scan.bench", plain.replace("INPUT(b0)", "b0 = DFF(a0)"));
    for (netlist, rules) in [("netlists/comparator.bench", ""), ("scan.bench", "--scan")] {
        let stimulus = format!("--random 512 --seed 7 {rules}");
        let result = sandbox.json(&format!(
            "info {netlist} --testability {stimulus} -o points.bench"
        ));
        let result = &result["testability"];
        let coverage = |file| sandbox.json(&format!("sim {file} {stimulus}"))["coverage"].clone();
        assert_eq!(result["coverage"], coverage(netlist));
        let last = result["test_points"].as_array().unwrap().last().unwrap();
        assert_eq!(last["coverage"], coverage("points.bench"));
        assert!(result["coverage"].as_f64() < Some(50.0), "{result}");
        assert!(last["coverage"].as_f64() > Some(95.0), "{result}");
    }
}

#[test]
fn flip_flops_add_cycles_and_transistors_leave_measurements() {
    let sandbox = Sandbox::new();
    let result = sandbox.json("info netlists/hu/fig50.bench --testability --random 64");
    let input = &result["testability"]["nets"][0];
    assert!(input["net"] == "x" && input["so"].is_u64(), "{input}");
    let line = "info netlists/pass_majority.bench --testability --random 64";
    let result = sandbox
        .run(&format!("{line} --json"))
        .exits(0)
        .says(&["only the measurements"])
        .json();
    assert!(result["testability"]["nets"][0]["measured_sa0"].is_f64());
    sandbox.run(&format!("{line} -o points.bench")).exits(2);
    sandbox.refuses("info netlists/adder.bench --hardest 3", &["--testability"]);
}

#[test]
fn the_cheapest_points_meet_their_limit_in_the_written_file() {
    let sandbox = Sandbox::new();
    let line = format!("{COMPARATOR} --test-points 0 --random 256 -o points.bench --max-scoap");
    let found = &sandbox.json(&format!("{line} 30 --control-cost 3"))["testability"]["least_cost"];
    assert!(found["cost"].is_u64() && found["cost"] == found["lower_bound"]);
    let after = &sandbox.json("info points.bench --testability --test-points 0 --random 256");
    let after = &after["testability"];
    assert_eq!(after["coverage"], found["coverage"]);
    for net in after["nets"].as_array().unwrap() {
        assert!(
            ["cc0", "cc1", "co"]
                .iter()
                .all(|key| net[key].as_u64().unwrap() <= 30)
        );
    }
    std::fs::remove_file(sandbox.path("points.bench")).unwrap();
    let found = sandbox.run(&format!("{line} 8 --json")).exits(1).json();
    assert_eq!(found["testability"]["least_cost"]["obstacle"], "n0");
    assert!(!sandbox.path("points.bench").exists());
    sandbox.refuses(
        "info netlists/hu/fig50.bench --testability --max-scoap 9",
        &["--scan"],
    );
}
