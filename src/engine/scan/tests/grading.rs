//! Parallel grading against serial simulation on the reference simulator.

use altsim_circuit::fault::Status;
use altsim_circuit::rules::Fight;
use altsim_circuit::vectors::scan::ProgramFile;

use super::*;

fn stuck_low(netlist: &Netlist, net: &str) -> Fault {
    Fault::Stem(netlist.find_net(net).unwrap(), false)
}

#[test]
fn verdicts_are_those_of_serial_simulation() {
    let (mut detected, mut implied) = (0, 0);
    for seed in seeds(30) {
        let (random, extras) = (&mut Rng::with_seed(seed), extras(seed));
        let (text, lengths) = random_source(random, extras);
        let netlist = read(&text, seed % 4 == 3);
        let rules = Rules::new(&netlist);
        let design = trace(&netlist, &rules);
        assert_eq!(
            Vec::from_iter(design.chains.iter().map(|it| it.cells.len())),
            lengths,
            "{text}"
        );
        let program = random_program(random, &design, 12);
        serial::deviations(&design, &program, &[], |pattern, bit| {
            panic!("{pattern} {bit:?}\n{text}")
        });

        let list = FaultList::new(&netlist, &[Model::StuckAt, Model::Transition]);
        let faults = Vec::from_iter(list.representatives());
        let (found, right) = (
            design.grade(&program, &faults).unwrap(),
            serial::reference(&design, &program, &faults),
        );
        for ((fault, found), right) in faults.iter().zip(found).zip(right) {
            let about = format!(
                "seed {seed}, {}: {found:?}, {right:?}\n{text}",
                fault.name(&netlist)
            );
            detected += usize::from(found.status == Status::Detected);
            if design.disturbs_shifting(*fault) && found.status == Status::Detected {
                // From X it may stay X, but it must show from any start.
                implied += usize::from(right.status != Status::Detected);
                for init in [Init::Zero, Init::One, Init::Random] {
                    let started = trace(&netlist, &Rules { init, ..rules });
                    let verdict = serial::reference(&started, &program, &[*fault])[0];
                    assert_ne!(verdict.status, Status::Undetected, "{about}");
                }
            } else if extras.outside
                || fault.model() == Model::Transition && (extras.clocking || extras.falling_edges)
            {
                // The last shift may leave more known outside the chains.
                assert!(
                    found.first.is_none() || right.first.is_some() && right.first <= found.first,
                    "{about}"
                );
            } else {
                assert_eq!(found.status, right.status, "{about}");
                assert!(
                    found.first == right.first || !extras.clocking || right.first < found.first,
                    "{about}"
                );
            }
        }
    }
    assert!(detected > 1000 && implied > 25, "{detected} {implied}");
}

#[test]
fn a_transistor_fault_is_detected_only_if_it_is_when_shifted() {
    let mut counts = [0; 2];
    for seed in seeds(6) {
        let random = &mut Rng::with_seed(seed);
        let (text, _) = random_source(random, extras(seed));
        let netlist = read(&text, false).with_cmos_cells().unwrap();
        let fight = [Fight::X, Fight::Zero][seed as usize / 2 % 2];
        let rules = Rules {
            iddq: seed % 4 == 0,
            ..Rules::with_fight(fight)
        };
        let design = trace(&netlist, &rules);
        let program = random_program(random, &design, 16);
        serial::deviations(&design, &program, &[], |pattern, bit| {
            panic!("{pattern} {bit:?}\n{text}")
        });
        let list = FaultList::new(&netlist, &Model::ALL);
        let faults = Vec::from_iter(list.representatives().filter(|_| random.usize(..8) == 0));
        let (found, right) = (
            design.grade(&program, &faults).unwrap(),
            serial::reference(&design, &program, &faults),
        );
        for ((fault, found), right) in faults.iter().zip(found).zip(right) {
            let is_shown = right.first.is_some()
                || right.status == Status::Possibly && design.disturbs_shifting(*fault);
            assert!(
                found.first.is_none() || is_shown,
                "seed {seed}, {}: {found:?}\n{text}",
                fault.name(&netlist)
            );
            counts[0] += usize::from(found.first.is_some());
            counts[1] += usize::from(right.first.is_some());
        }
    }
    assert!(
        counts[0] > 40 && 10 * counts[0] > 8 * counts[1],
        "{counts:?}"
    );
}

#[test]
fn a_faulty_transistor_acts_in_every_cycle() {
    let cases = [
        // The pause of a chain test changes the charge.
        (
            "MUX2 m0(d0, se, a, si); DFF c0(q0, clk, d0); MUX2 m1(d1, se, a, q0); DFF c1(q1, clk, d1);
            MUX2 m2(d2, se, a, q1); DFF c2(so, clk, d2);",
            "1,b011,0,1,0,0,b011",
        ),
        // The same error in both captures undoes itself.
        (
            "XOR2 g(n, a, a); XOR2 h(d, n, so); SDFF c(so, clk, d, se, si);",
            "1,b0,0,0,0,P,\n1,,0,0,0,P,b0",
        ),
        // A reset that stays on overrides a wrong D pin.
        (
            "NOR2 r(n, so, se); INV i(rn, n);
            SDFFR c0(q, clk, rn, a, se, si); SDFFR c1(so, clk, rn, se, se, q);",
            "1,b10,0,1,0,P,\n1,,0,1,0,P,b00",
        ),
    ];
    let (folder, mut count) = (tempfile::tempdir().unwrap(), 0);
    for (cells, rows) in cases {
        let text = format!("module top(input clk, se, a, si, output so); {cells} endmodule");
        let netlist = read(&text, false).with_cmos_cells().unwrap();
        let design = trace(&netlist, &Rules::with_fight(Fight::Zero));
        let (path, header) = (
            folder.path().join("p.csv"),
            "pattern,load:si,se,a,si,clk,unload:so",
        );
        std::fs::write(&path, format!("{header}\nshift,,1,0,X,P,\n{rows}\n")).unwrap();
        let program = Program::read(&path, &design.pins, &[None; 3]).unwrap();
        let faults = Vec::from_iter(FaultList::new(&netlist, &Model::ALL).representatives());
        for (&fault, found) in faults.iter().zip(design.grade(&program, &faults).unwrap()) {
            if found.status == Status::Detected {
                let status = serial::reference(&design, &program, &[fault])[0].status;
                assert_ne!(
                    status,
                    Status::Undetected,
                    "{}: {cells}",
                    fault.name(&netlist)
                );
                count += 1;
            }
        }
    }
    assert!(count > 20, "{count}");
}

#[test]
fn a_faulty_link_can_hide_the_cells_that_never_tick() {
    // Without `se`, the last cell toggles, and may give just the bits that were loaded.
    let text = "module top(input clk, se, si, output so);
        NAND2 g(ckn, clk, se); INV i(ck, ckn); INV t(d, so);
        DFF c0(q0, ck, si); DFF c1(q1, ck, q0); SDFF c2(so, clk, d, se, q1);
        endmodule";
    let netlist = read(text, false);
    let design = trace(&netlist, &Rules::new(&netlist));
    let load = [false, true, false].map(Value::from);
    let mut program = design.program(vec![design.chain_test(load.into_iter())]);
    design.expect(&mut program).unwrap();
    let status = |name| {
        design
            .grade(&program, &[stuck_low(&netlist, name)])
            .unwrap()[0]
            .status
    };
    assert_eq!(
        ["se", "ck"].map(status),
        [Status::Possibly, Status::Detected]
    );
}

#[test]
fn a_cell_that_never_ticks_proves_nothing_if_data_can_change_the_scan_output() {
    let cases = [
        // Without `te`, the second chain decides when the last cell ticks,
        "NOR2 h(hold, te, so2); NOR2 o(cn, clk, hold); INV k(c, cn); SDFF c1(so, c, q0, se, q0);",
        // or when it is reset.
        "NOR2 h(r, te, so2); INV k(rn, r); SDFFR c1(so, ck, rn, q0, se, q0);",
    ];
    let setup = enabled_by(&["se", "te"]);
    for cells in cases {
        let text = format!(
            "module top(input clk, se, te, si, si2, output so, so2);
             NAND2 g(ckn, clk, te); INV i(ck, ckn); SDFF c0(q0, ck, si, se, si); {cells}
             SDFF b0(p, clk, p, se, si2); SDFF b1(so2, clk, p, se, p); endmodule"
        );
        let netlist = read(&text, false);
        let rules = Rules::new(&netlist);
        let design = ScanDesign::trace(&netlist, &rules, &setup, None, Simd::PORTABLE).unwrap();
        let loads = (0..16).map(|bits: u8| (0..4).map(move |at| Value::from(bits >> at & 1 == 1)));
        let mut program = design.program(loads.map(|load| design.chain_test(load)).collect());
        design.expect(&mut program).unwrap();
        let is_implied = |name| {
            design
                .implied(&program, &[stuck_low(&netlist, name)])
                .unwrap()[0]
                .is_some()
        };
        assert_eq!(["te", "ck"].map(is_implied), [false, true], "{cells}");
    }
}

#[test]
fn written_programs_read_back() {
    for seed in 0..12 {
        let random = &mut Rng::with_seed(seed);
        let netlist = read(&random_source(random, extras(seed)).0, false);
        let design = trace(&netlist, &Rules::new(&netlist));
        let program = random_program(random, &design, 6);
        let faults = Vec::from_iter(
            FaultList::new(&netlist, &[Model::StuckAt, Model::Transition]).representatives(),
        );
        let folder = tempfile::tempdir().unwrap();
        for path in ["p.stil", "p.csv"].map(|name| folder.path().join(name)) {
            (ProgramFile::create(&path).unwrap())
                .write(&design.pins, &design.chains, &program)
                .unwrap();
            let mut again =
                Program::read(&path, &design.pins, &vec![None; design.roles.len()]).unwrap();
            let setup = enabled_by(&["se"]);
            let traced = ScanDesign::trace(
                &netlist,
                &design.rules,
                &setup,
                Some(&mut again),
                Simd::PORTABLE,
            )
            .unwrap();
            assert_eq!(traced.chains, design.chains);
            let ends = |all: &Program| {
                Vec::from_iter(all.patterns.iter().map(|it| {
                    (
                        it.number,
                        it.loads.clone(),
                        it.unloads.clone(),
                        it.at_speed().is_some(),
                    )
                }))
            };
            assert_eq!(ends(&again), ends(&program), "seed {seed}");
            assert_eq!(traced.check(&mut again).unwrap().failure, None);
            let detected = |design: &ScanDesign, program| {
                Vec::from_iter(
                    design
                        .grade(program, &faults)
                        .unwrap()
                        .iter()
                        .map(|it| it.first),
                )
            };
            assert_eq!(
                detected(&traced, &again),
                detected(&design, &program),
                "seed {seed}"
            );
        }
    }
}
