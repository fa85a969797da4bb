//! `--sample`.

use super::HOLE;
use crate::harness::Sandbox;

#[test]
fn a_sample_of_any_model_has_the_rows_of_the_whole_run() {
    let sandbox = Sandbox::new();
    for model in ["stuck-at", "transition", "stuck-open", "bit-flip"] {
        let line = format!("sim {HOLE} --random 30 --model {model}");
        let whole = sandbox.json(&format!("{line} --faults-csv all.csv"));
        let part = sandbox.json(&format!("{line} --sample 40 --faults-csv some.csv"));
        let (all, some) = (sandbox.faults("all.csv"), sandbox.faults("some.csv"));
        assert_eq!(some.len(), 40);
        assert!(some.iter().all(|(name, row)| all[name] == *row), "{model}");
        assert_eq!(part["sample"]["population"], all.len());
        let [low, high] = [0, 1].map(|end| part["sample"]["coverage"][end].as_f64().unwrap());
        assert!((low..high).contains(&part["coverage"].as_f64().unwrap()));
        assert!(part["safety"]["intervals"]["caught"].is_array());

        let large = sandbox.json(&format!("{line} --sample 100000"));
        assert!(large["sample"].is_null() && large["safety"] == whole["safety"]);
        sandbox.json(&format!(
            "{line} --sample 40 --seed 2 --faults-csv other.csv"
        ));
        assert!(sandbox.faults("other.csv").keys().ne(some.keys()));
    }
}
