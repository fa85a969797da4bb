//! Long sequential runs: what they skip, how they stop, and their traces.

use std::collections::BTreeMap;
use std::num::NonZeroU64;

use altsim::job::{self, Monitor, Progress, Report, sim};
use altsim::{Answer, Cancel};

use crate::harness::Sandbox;

/// Two counters of six bits, of which only the alarm sees the second. `clear` lowers the alarm.
fn lockstep() -> Sandbox {
    let mut text = String::from(
        "module top(input clk, step, clear, output y, output reg alarm);\nreg [5:0] a, b;\n",
    );
    for (name, bit) in ["a", "b"]
        .into_iter()
        .flat_map(|name| (0..6).map(move |bit| (name, bit)))
    {
        let carry: String = (0..bit)
            .map(|lower| format!(" & {name}[{lower}]"))
            .collect();
        text +=
            &format!("always @(posedge clk) if (step{carry}) {name}[{bit}] <= ~{name}[{bit}];\n");
    }
    text += "assign y = a[2];\nalways @(posedge clk) alarm <= ~clear & (alarm | a[2:0] != b[2:0]);\nendmodule";
    let sandbox = Sandbox::empty();
    sandbox.write("top.v", text);
    sandbox
}

#[test]
fn a_flip_under_a_latched_alarm_has_the_outcome_that_it_has_alone() {
    let sandbox = lockstep();
    for clears_at in [0, 20, 39] {
        let row = |cycle| {
            format!(
                "{},{}\n",
                u8::from(cycle % 7 > 0),
                u8::from(cycle == clears_at)
            )
        };
        sandbox.write(
            "v.csv",
            format!("step,clear\n{}", String::from_iter((0..40).map(row))),
        );
        let line =
            "sim top.v --vectors v.csv --init 0 --alarm alarm --model bit-flip --faults-csv f.csv";
        sandbox.json(line);
        let together = sandbox.faults("f.csv");
        // So few flips are followed to the end.
        for site in ["alarm", "a[0]", "b[0]", "b[2]", "b[4]"] {
            sandbox.json(&format!("{line} --flip-only {site}"));
            let alone = sandbox.faults("f.csv");
            assert_eq!(alone.len(), 40);
            assert!(
                alone.iter().all(|(name, row)| together[name] == *row),
                "{site}, {clears_at}"
            );
        }
        let outcome = if clears_at == 0 { "latent" } else { "masked" };
        assert_eq!(together["alarm/flip@5"]["outcome"], outcome);
    }
}

#[test]
fn a_stopped_run_keeps_its_verdicts_apart_and_passes_no_gate() {
    #[derive(Default)]
    struct Impatient(Cancel);
    impl Monitor for Impatient {
        fn progress(&self, progress: Progress) {
            if progress.live_faults.is_some() && progress.done >= 1000 {
                self.0.cancel();
            }
        }

        fn cancellation(&self) -> Cancel {
            self.0.clone()
        }
    }
    let sandbox = lockstep();
    sandbox.write("f.csv", "an earlier result");
    let mut spec = sim::Spec::default();
    spec.design.source.netlist = sandbox.path("top.v");
    spec.design.init = altsim::Init::Zero;
    spec.stimulus.random = NonZeroU64::new(5000);
    spec.verdicts.faults_csv = Some(sandbox.path("f.csv"));
    spec.write_vectors = Some(sandbox.path("v.csv"));
    let report = job::run(&spec, &Impatient::default()).unwrap().report;
    let graded = report.graded().unwrap();
    assert_eq!(
        (graded.partial, graded.vectors, report.holds()),
        (true, 1024, Answer::Undecided)
    );
    assert_eq!(sandbox.read("f.csv"), "an earlier result");
    assert!(!sandbox.path("v.csv").exists());

    let whole = sandbox.json("sim top.v --random 1024 --init 0 --faults-csv whole.csv");
    assert!(whole.get("partial").is_none());
    assert_eq!(sandbox.read("f.partial.csv"), sandbox.read("whole.csv"));
}

/// By variable, its value at each time from 1. `-` is none yet.
fn levels(sandbox: &Sandbox, options: &str) -> BTreeMap<String, String> {
    sandbox.json(&format!("sim top.v --init 0 --vcd-out t.vcd {options}"));
    let (mut scopes, mut names, mut levels) = (Vec::new(), BTreeMap::new(), BTreeMap::new());
    let text = sandbox.read("t.vcd");
    for line in text.lines() {
        match *Vec::from_iter(line.split(' ')) {
            ["$scope", _, name, _] => scopes.push(name),
            ["$upscope", _] => _ = scopes.pop(),
            ["$var", "wire", _, code, name, _] => {
                let name = [&scopes[1..], &[name]].concat().join(".");
                levels.insert(name.clone(), String::new());
                names.insert(code, name);
            }
            [time] if time.starts_with('#') => {
                for levels in levels.values_mut() {
                    let last = levels.chars().last().unwrap_or('-');
                    levels.extend(vec![
                        last;
                        time[1..].parse::<usize>().unwrap() - levels.len()
                    ]);
                }
            }
            [change] => {
                let levels = levels.get_mut(&names[&change[1..]]).unwrap();
                levels.replace_range(levels.len() - 1.., &change[..1]);
            }
            _ => {}
        }
    }
    levels
}

#[test]
fn a_trace_is_that_of_the_reference_in_any_window() {
    let sandbox = lockstep();
    let memory = "reg words [0:3]; wire z; always @(posedge clk) if (step) words[a[1:0]] <= b[2];
        assign z = words[b[3:2]]; endmodule";
    sandbox.write("top.v", sandbox.read("top.v").replace("endmodule", memory));
    let (plain, transistor) = (
        sandbox.read("top.v"),
        "wire p; pmos (p, step, clear); endmodule",
    );
    for faults in [
        "b[1]/sa1",
        "step/sa1,a[3]/flip@515",
        "b[0]/flip@3,words[1][0]/flip@9,a[0]/str",
    ] {
        let options = format!("--random 600 --model stuck-at --trace {faults}");
        // A transistor sends the trace to the reference simulator.
        sandbox.write("top.v", plain.replace("endmodule", transistor));
        let expected = levels(&sandbox, &options);
        sandbox.write("top.v", &plain);
        let found = levels(&sandbox, &options);
        assert!(found.len() > 30 && found["state_differs"].contains('1'));
        assert!(
            found.iter().all(|(name, levels)| expected[name] == *levels),
            "{faults}"
        );

        let part = levels(
            &sandbox,
            &format!("{options} --trace-window 500:520 --trace-nets b"),
        );
        assert_eq!(part.len(), 2 + 2 * (2 + 6));
        for (name, levels) in part {
            assert_eq!(levels[..520], "-".repeat(499) + &found[&name][499..520]);
        }
    }
    let line = "sim top.v --random 9 --inject step/sa0 --vcd-out t.vcd";
    sandbox.refuses(&format!("{line} --trace-nets c"), &["no net `c`"]);
    sandbox.refuses(&format!("{line} --trace-window 10:12"), &["9 cycles"]);
}
