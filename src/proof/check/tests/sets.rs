//! Multiple faults.

use super::*;

#[test]
fn double_faults_agree_with_brute_force() {
    let mut seen = HashSet::default();
    let majority = "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\ny = MAJ(a, b, c)";
    for seed in 0..40 {
        let random = &mut Rng::with_seed(seed);
        let (netlist, text) = match seed {
            0 | 1 => (parse(majority), majority.to_owned()),
            _ => random_alternating(random, 2, usize::from(seed % 10 == 9)),
        };
        let family = Multiple {
            most: Some(2),
            unidirectional: seed % 2 == 0,
        };
        let options = Options {
            multiple: Some(family),
            ..alternating_options(random, &netlist)
        };
        let list = FaultList::new(&netlist, &Model::ALL);
        let Some(outcome) = run(&netlist, &list, &options).unwrap().multiple else {
            continue;
        };
        let is_set = |set: &[Fault; 2]| {
            let [a, b] = set.map(|fault| fault.name(&netlist));
            let [(site_a, kind_a), (site_b, kind_b)] =
                [&a, &b].map(|name| name.rsplit_once('/').unwrap());
            let is_one_way = kind_a == kind_b && kind_a.starts_with("sa");
            (a == b || site_a != site_b) && (is_one_way || !family.unidirectional)
        };
        let faults = list.faults();
        let pairs = (0..faults.len()).flat_map(|a| (0..=a).map(move |b| [faults[b], faults[a]]));
        let sets: Vec<[Fault; 2]> = pairs.filter(is_set).collect();
        let brute = BruteForce::new(&netlist, &options);
        let secure = sets.iter().all(|set| !brute.truth(set).escapes);
        let tested = sets.iter().all(|set| brute.is_flagged(set));
        assert_eq!(
            outcome.secure.holds(),
            Answer::from(secure),
            "{options:?}\n{text}"
        );
        assert_eq!(
            outcome.tested.holds(),
            Answer::from(tested),
            "{options:?}\n{text}"
        );
        let is_least = |set: &[Fault], fails: &dyn Fn(&[Fault]) -> bool| {
            fails(set) && (set.len() == 1 || !set.chunks(1).any(fails))
        };
        let (escapes, is_missed) = (
            |set: &[Fault]| brute.truth(set).escapes,
            |set: &[Fault]| !brute.is_flagged(set),
        );
        assert!(
            outcome
                .secure
                .witness()
                .is_none_or(|(set, _)| is_least(set, &escapes)),
            "{text}"
        );
        assert!(
            outcome
                .tested
                .witness()
                .is_none_or(|set| is_least(set, &is_missed)),
            "{text}"
        );
        seen.extend([(0, secure), (1, tested)]);
    }
    assert_eq!(seen.len(), 4, "both answers occur for both properties");
}
