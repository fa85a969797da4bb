//! Split work gives the files of whole work.

use super::{assert_same_results, column, random_bench, set_plan, with_plan};
use crate::harness::Sandbox;

fn plan(shards: u32) -> String {
    format!(
        "[defaults]\ncommand = 'sim'\nshards = {shards}\nrandom = 40\n\
         [[job]]\nnetlist = 'gates.bench'\nmodel = 'all'\nn-detect = 3\n\
         matrix = 'matrix.csv'\ncurve = 'curve.csv'\nwrite-vectors = 'vectors.csv'\n\
         [[job]]\nnetlist = 'netlists/reynolds/ex2_2_adder.bench'\nalternating = true\n\
         [[job]]\nname = 'fails'\nnetlist = 'gates.bench'\nalternating = true\nexpect = 'fail'\n\
         [[job]]\nname = 'alarms'\nnetlist = 'clocked.bench'\nalarm = 'n75'\n\
         expect = 'fail'\nexpect-json.valid = false\n\
         [[job]]\nname = 'flips'\nnetlist = 'clocked.bench'\nmodel = 'bit-flip'\nflip-sample = 50\n\
         [[job]]\nname = 'one'\nnetlist = 'clocked.bench'\ninject = 'n3/sa0'\n\
         [[job]]\ncommand = 'check'\nnetlist = 'netlists/adder.bench'"
    )
}

/// With the results of unsplit jobs in `whole`, and a plan that splits them in three.
fn split_campaign() -> Sandbox {
    let sandbox = with_plan(&plan(1));
    sandbox.write("gates.bench", random_bench(80, 0, 2));
    sandbox.write("clocked.bench", random_bench(60, 4, 3));
    sandbox.json("campaign plan.toml --out whole");
    set_plan(&sandbox, &plan(3));
    sandbox
}

#[test]
fn shards_change_no_file() {
    let sandbox = split_campaign();
    sandbox.json("campaign plan.toml --out split --threads 3");
    assert_same_results(&sandbox, "whole", "split");
}

#[test]
fn shares_merge_from_several_folders_or_from_one() {
    let sandbox = split_campaign();
    for share in ["1/2 --out a", "2/2 --out b", "1/2 --out common"] {
        assert_eq!(
            sandbox.json(&format!("campaign plan.toml --shard {share}"))["reused"],
            0
        );
    }
    assert_eq!(
        sandbox.json("campaign plan.toml --shard 1/2 --out a")["ran"],
        0
    );
    sandbox
        .run("campaign plan.toml --out merged --merge a")
        .exits(1);
    assert!(
        column(&sandbox, "merged", "reason")
            .contains("none of the folders has a result of gates (shard 2 of 3)")
    );
    sandbox.json("campaign plan.toml --out merged --merge b");
    assert_same_results(&sandbox, "whole", "merged");

    sandbox.json("campaign plan.toml --shard 2/2 --out common");
    sandbox.json("campaign plan.toml --out common --merge");
    assert_same_results(&sandbox, "whole", "common");

    sandbox.write("gates.bench", random_bench(80, 0, 4));
    sandbox
        .run("campaign plan.toml --out stale --merge a b")
        .exits(1);
    assert!(column(&sandbox, "stale", "reason").contains("other input files"));
    sandbox
        .run("campaign plan.toml --out a --shard 0/2")
        .exits(2);
}

#[test]
fn a_job_resumes_from_its_finished_shards() {
    let sandbox = with_plan(
        "[[job]]\ncommand = 'sim'\nnetlist = 'netlists/adder.bench'\nrandom = 9\nshards = 4",
    );
    sandbox.json("campaign plan.toml --out out --shard 2/4");
    let json = sandbox.json("campaign plan.toml --out out --shard 1/1");
    assert_eq!([&json["ran"], &json["reused"]], [3, 1]);
}
