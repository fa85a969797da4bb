//! The steps that waveforms and periods give, and the mark of the last vector.

use super::*;
use crate::netlist::points::Request;
use crate::netlist::{Clock, ClockLine};
use crate::testing::parse;

/// The inputs are `r`, whose timing matters, and `d`. A capital names a clock with both edges.
fn ports(clocks: &str, has_one_phase: bool) -> Ports {
    let clock = |name: char| Clock {
        name: name.to_ascii_lowercase().into(),
        rising: true,
        line: ClockLine::Port {
            position: 0,
            is_input: name != 'i',
            has_both_edges: name.is_uppercase(),
        },
    };
    Ports {
        input_names: vec!["r".into(), "d".into()],
        output_names: Vec::new(),
        scanned: 0,
        has_state: true,
        clocks: clocks.chars().map(clock).collect(),
        periods: Vec::new(),
        lacks_clock: false,
        has_one_phase,
        is_timing: vec![true, false],
        buses: Vec::new(),
        points: Default::default(),
    }
}

fn waveform(changes: &str, excerpt: Excerpt, ports: &Ports) -> Result<Box<dyn Source>> {
    let file = tempfile::NamedTempFile::new().unwrap();
    let variables = ["a", "b", "r", "d"].map(|name| format!("$var wire 1 {name} {name} $end\n"));
    let variables = variables.concat();
    let text = format!("$timescale 100ps $end {variables} $enddefinitions $end {changes}");
    std::fs::write(&file, text).unwrap();
    let request = file::ReadRequest {
        ports,
        held: &[None; 2],
        excerpt: &excerpt,
        simd: Simd::PORTABLE,
    };
    file::open(file.path(), request)
}

/// A word for each step: its inputs, `?` if it is compared, and for each clock `/`, `\`, or its level
/// as `_` or `^`. Without a timeline, the vectors.
fn spelled(mut source: Box<dyn Source + '_>) -> Result<String> {
    let spell = |values: &[Value]| String::from_iter(values.iter().map(|value| value.as_str()));
    let mut words = Vec::new();
    while let Some(block) = source.next_block()? {
        let vectors = (0..block.len).map(|lane| block.inputs.row(lane));
        assert_eq!(block.timeline.is_some(), source.is_timed());
        let Some(timeline) = &block.timeline else {
            words.extend(vectors.map(|vector| spell(&vector)));
            continue;
        };
        let compared = timeline.steps().filter(|step| step.is_compared);
        assert!(compared.map(|step| step.inputs).eq(vectors));
        assert!(timeline.steps().last().unwrap().is_compared);
        words.extend(timeline.steps().map(|step| {
            let shape =
                |&[from, to]: &[bool; 2]| ['_', '/', '\\', '^'][2 * from as usize + to as usize];
            let mark = if step.is_compared { "?" } else { "" };
            spell(step.inputs) + mark + &String::from_iter(step.clocks.iter().map(shape))
        }));
    }
    Ok(words.join(" "))
}

fn steps(changes: &str, ports: &Ports) -> String {
    spelled(waveform(changes, Excerpt::default(), ports).unwrap()).unwrap()
}

#[test]
fn a_reset_makes_a_step_only_where_no_edge_sees_it() {
    let one = ports("a", true);
    let held = "#0 0a 1r 0d #5 1a 1d #10 0a #12 0r #13 0d #15 1a #20 0a #22 1r #25 1a";
    assert_eq!(steps(held, &one), "10?/ 00?/ 10?/");
    let pulses = "#0 0a 1r 0d #2 0r #5 1a #6 1r #7 1d #8 0r #10 0a #15 1a #16 1r #17 0r";
    assert_eq!(steps(pulses, &one), "10_ 00?/ 11_ 01?/");
    assert_eq!(steps("#0 0a #1 0r 0d #5 1a", &one), "00?/");
    let plain = Ports {
        is_timing: vec![false; 2],
        ..one
    };
    assert_eq!(steps(pulses, &plain), "00 01");
}

#[test]
fn data_that_changes_with_an_edge_is_in_the_next_step() {
    let changes = "#0 1a 0b 0r 0d #5 1d 0a #7 1b 0d #10 1a 0b #15 0a #20 1a 1b";
    assert_eq!(steps(changes, &ports("ab", true)), "01?_/ 00?/_ 00?//");
    assert_eq!(
        steps(changes, &ports("Ab", false)),
        r"00\_ 01?_/ 00?/_ 00\_ 00?//"
    );
    // The waveform lacks the inner clock.
    assert_eq!(steps(changes, &ports("ai", true)), "00?// 00?//");
}

#[test]
fn an_input_that_makes_edges_keeps_the_data_of_each() {
    let changes = "#0 0a 0r 0d #1 1d #2 1r #3 0d #4 1d #5 0d #6 1a";
    assert_eq!(steps(changes, &ports("a", false)), "01_ 11_ 10?/");
}

#[test]
fn a_clock_takes_its_first_level_without_an_edge() {
    let changes = "#0 0r 0d #3 1a #5 0a #10 1a";
    assert_eq!(steps(changes, &ports("a", true)), "00?/");
    assert_eq!(steps(changes, &ports("A", false)), r"00\ 00?/");
    // A pulse of no width still ticks.
    assert_eq!(
        steps("#0 0a 0r 0d #5 1a 0a 1a", &ports("a", true)),
        "00?/ 00?/"
    );
}

#[test]
fn a_part_of_a_waveform_is_chosen_by_time() {
    let changes = "#0 0a 0r 0d #5 xa #7 0a #10 1a 1d #15 0a #20 1a 1r #25 0a #30 1a \
                   #35 $dumpoff xa $end #60 $dumpon 1a 0r 0d $end #65 0a #70 1a #75 $dumpoff xa $end";
    let part = |from: &str, to: &str, clocks| {
        let excerpt = Excerpt {
            scope: None,
            from: from.parse().ok(),
            to: to.parse().ok(),
        };
        let found = waveform(changes, excerpt, &ports(clocks, true)).and_then(spelled);
        found.unwrap_or_else(|error| error.cause().to_owned())
    };
    assert_eq!(part("10", "30", "a"), "00?/ 01?/ 11?/");
    assert_eq!(part("1.01ns", "2.99ns", "a"), "01?/");
    assert_eq!(part("6ns", "", "a"), "00?/");
    assert_eq!(part("10", "22", ""), "01 11");
    assert_eq!(part("12", "13", ""), "01");
    for (from, to, cause) in [
        ("", "", "becomes unknown at time 500 ps"),
        ("10", "", "switched off until time 6 ns"),
        ("11", "19", "no active edge"),
        ("1us", "", "ends at time 7500 ps"),
        ("20", "10", "between --from and --to"),
    ] {
        assert!(
            part(from, to, "a").contains(cause),
            "{}",
            part(from, to, "a")
        );
    }
}

fn listed(rows: &str) -> Vec<Vec<Value>> {
    let row = |row: &str| row.bytes().filter_map(Value::from_byte).collect();
    rows.split(' ').map(row).collect()
}

#[test]
fn periods_give_a_vector_to_each_moment_with_an_active_edge() {
    let ports = Ports {
        periods: ["10", "14"].map(|period| period.parse().unwrap()).into(),
        ..ports("Ab", false)
    };
    let (first, second) = (listed("00 01"), listed("10 11 00 01"));
    let part = |rows| Box::new(InMemory::new(rows, 2).unwrap()) as Box<dyn Source>;
    let chain = JoinedSource::new(vec![part(&first), part(&second)], Vec::new(), &ports);
    // At the times 5, 7, 10, 15, 20, 21, 25, 30 and 35.
    assert_eq!(
        spelled(Box::new(chain)).unwrap(),
        r"00?/_ 01?^/ 01\_ 10?/_ 10\_ 11?_/ 00?/_ 00\_ 01?//"
    );
    let oscillators = Oscillators::new(&ports.clocks, &ports.periods);
    assert_eq!(oscillators.vectors_for(2), 4);
}

#[test]
fn a_joined_source_holds_inputs_in_every_step_and_joins_the_clocks_levels() {
    let (ports, rows) = (ports("A", false), listed("10 11"));
    let changes = "#0 0a 0r 0d #2 1r #3 0r #5 1a";
    let chain = |held| {
        let first = waveform(changes, Excerpt::default(), &ports).unwrap();
        let parts = vec![first, Box::new(InMemory::new(&rows, 2).unwrap())];
        spelled(Box::new(JoinedSource::new(parts, held, &ports))).unwrap()
    };
    assert_eq!(chain(vec![]), r"00_ 10_ 00?/ 00\ 10?/ 10\ 11?/");
    assert_eq!(chain(vec![(0, Value::One)]), r"10?/ 10\ 10?/ 10\ 11?/");
}

#[test]
fn timing_is_dropped_only_where_it_is_one_pulse_for_each_vector() {
    let untimed = |changes, clocks, has_one_phase| {
        let ports = ports(clocks, has_one_phase);
        let source = waveform(changes, Excerpt::default(), &ports).unwrap();
        let found = spelled(Box::new(Untimed::new(source, &ports, |error| error)));
        found.unwrap_or_else(|error| error.cause().to_owned())
    };
    let late = "#0 0a 0b 0r 0d #5 1a 1b #10 0a 0b #12 1d #15 1a 1b";
    assert_eq!(untimed(late, "Ab", false), "00 01");
    let early = "#0 0a 0b 0r 0d #5 1a 1b 1d #10 0a 0b #15 1a #16 1b";
    assert_eq!(untimed(early, "a", true), "00 01");
    assert_eq!(
        untimed(early, "A", false),
        "at vector 2, the input `d` has changed during a clock pulse"
    );
    assert_eq!(
        untimed(early, "ab", true),
        "at vector 2, the clock `b` does not make one pulse"
    );
    assert_eq!(
        untimed("#0 0a 1r 0d #2 0r #5 1a", "a", true),
        "at vector 1, the input `r` has changed between two edges"
    );
}

#[test]
fn a_block_ends_early_when_its_timeline_is_large() {
    const WIDTH: usize = 1 << 15;
    let mut ports = ports("a", true);
    (ports.input_names).extend((2..WIDTH).map(|input| format!("held{input}")));
    ports.is_timing.resize(WIDTH, false);
    let cycle = |at: usize| format!("#{at}0 0a 1r #{at}1 0r #{at}2 1a ");
    let header = "$var wire 1 a a $end $var wire 1 r r $end $enddefinitions $end ";
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(
        &file,
        header.to_owned() + &String::from_iter((1..=300).map(cycle)),
    )
    .unwrap();
    let (stimulus, held) = (
        Stimulus::File(file.path().into()),
        [Some(Value::Zero); WIDTH],
    );
    let mut source = stimulus.open(&ports, &held, Simd::PORTABLE).unwrap();
    let blocks = std::iter::from_fn(|| source.next_block().unwrap());
    let sizes = blocks.map(|block| (block.len, block.timeline.unwrap().steps().len()));
    assert_eq!(Vec::from_iter(sizes), [(256, 512), (44, 88)]);
}

#[test]
fn the_last_vector_is_marked_even_if_only_an_alarm_is_observed_at_the_end() {
    let request = Request {
        observed: &["err at end".into()],
        alarms: &["err".into()],
        has_end: true,
        ..Request::default()
    };
    let drawn = parse("INPUT(a)\nOUTPUT(err)\nerr = DFF(a)");
    let netlist = drawn.with_points(&request, false).unwrap().unwrap();
    let (ports, rows) = (Ports::new(&netlist, false), listed("1 0"));
    let source = || WithPoints::around(Box::new(InMemory::new(&rows, 1).unwrap()), &ports.points);
    assert_eq!(spelled(source()).unwrap(), "10 01");

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("v.csv");
    let mut writer = VectorWriter::create(&path, &ports).unwrap();
    let block = source().next_block().unwrap().unwrap();
    writer
        .write(&block, &Columns::from_rows(&listed("X 1")))
        .unwrap();
    writer.commit().unwrap();
    assert_eq!(std::fs::read_to_string(path).unwrap(), "a,err\n1,X\n0,1\n");
}
