//! Seeded random meshes of transistors.

use std::fmt::Write;

use fastrand::Rng;

pub const INPUTS: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wiring {
    Forward,
    /// The same switches conduct in both periods, and one source always drives each mesh.
    SelfDual,
    /// Each mesh gates some of its transistors through a flip-flop.
    Clocked,
    /// It does so directly.
    SelfGated,
}

fn pick(random: &mut Rng, names: &[String]) -> String {
    names[random.usize(..names.len())].clone()
}

/// `count` meshes of four to `most_nets` nets, each of which may read those before it.
pub fn meshes(random: &mut Rng, count: usize, most_nets: usize, wiring: Wiring) -> String {
    let (mut text, self_dual) = (String::new(), wiring == Wiring::SelfDual);
    let inputs: Vec<String> = (0..INPUTS).map(|input| format!("i{input}")).collect();
    (inputs.iter()).for_each(|input| writeln!(text, "INPUT({input})").unwrap());
    let mut signals = inputs.clone();
    for mesh in 0..count {
        let (mut controls, mut sources) = (Vec::new(), vec![format!("s{mesh}")]);
        writeln!(text, "s{mesh} = NOT({})", signals[signals.len() - 1]).unwrap();
        for gate in 0..4 {
            let kind = ["XOR", "NAND"][usize::from(!self_dual && random.bool())];
            let (a, b) = (pick(random, &signals), pick(random, &inputs));
            writeln!(text, "c{mesh}_{gate} = {kind}({a}, {b})").unwrap();
            controls.push(format!("c{mesh}_{gate}"));
        }
        if !self_dual {
            controls.extend_from_slice(&signals);
            sources.extend(["VDD", "GND", "i0", "i1"].map(str::to_owned));
        }
        let nets = (0..random.usize(4..=most_nets)).map(|net| format!("n{mesh}_{net}"));
        let nets: Vec<String> = nets.collect();
        let fed_back = match wiring {
            Wiring::Clocked => {
                writeln!(text, "q{mesh} = DFF({})", pick(random, &nets)).unwrap();
                Some(format!("q{mesh}"))
            }
            Wiring::SelfGated => Some(pick(random, &nets)),
            _ => None,
        };
        // A ring, so that it is one group and meshed; then chords, twins, self-loops and feeds.
        let ring = nets
            .iter()
            .cloned()
            .zip(nets.iter().cloned().cycle().skip(1));
        let mut pairs: Vec<(String, String)> = ring.collect();
        pairs.extend((0..nets.len() / 2).map(|_| (pick(random, &nets), pick(random, &nets))));
        pairs.extend((0..3).map(|_| (pick(random, &sources), pick(random, &nets))));
        for (index, (a, b)) in pairs.iter().enumerate() {
            let (kind, gate) = match &fed_back {
                Some(net) if index % 5 == 0 => ("PMOS", net.clone()),
                _ if self_dual && (index < nets.len() - 1 || index == pairs.len() - 1) => {
                    ("NMOS", "VDD".to_owned())
                }
                _ => (["NMOS", "PMOS"][random.usize(..2)], pick(random, &controls)),
            };
            writeln!(text, "t{mesh}_{index} = {kind}({gate}, {a}, {b})").unwrap();
        }
        let share = [0.0, 0.3, 1.0][random.usize(..3)];
        for net in nets.iter().filter(|_| random.f32() < share) {
            writeln!(text, "OUTPUT({net})").unwrap();
        }
        let reads = [(); 2].map(|()| pick(random, &nets));
        writeln!(text, "y{mesh} = MAJ({}, i2)", reads.join(", ")).unwrap();
        signals.extend(reads.into_iter().chain([format!("y{mesh}")]));
    }
    text + &format!("OUTPUT(y{})\n", count - 1)
}
