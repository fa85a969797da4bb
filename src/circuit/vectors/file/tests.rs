//! Every format gives the same vectors as the clean file, or names what is wrong.

mod stil;
mod waveforms;

use super::{ReadRequest, open};
use crate::error::Result;
use crate::netlist::{Clock, Ports};
use crate::testing::damage::{mutated, mutation_rounds};
use crate::value::Value;
use crate::vectors::{Block, Columns, Excerpt, VectorWriter};
use crate::word::simd::{InstructionSet, Simd};
use stil::{STIL, STIL_CALLS, STIL_HEX};
use waveforms::{EXTENDED_VCD, VCD};

fn ports(inputs: &str, outputs: &str) -> Ports {
    let names = |list: &str| list.split_whitespace().map(String::from).collect();
    Ports {
        input_names: names(inputs),
        output_names: names(outputs),
        scanned: 0,
        has_state: false,
        clocks: Vec::new(),
        periods: Vec::new(),
        lacks_clock: false,
        has_one_phase: true,
        is_timing: vec![false; names(inputs).len()],
        buses: Vec::new(),
        points: Default::default(),
    }
}

/// The ports of most samples.
fn usual() -> Ports {
    ports("en d[2] d[1] d[0]", "y q[1] q[0]")
}

fn clocked(rising: bool) -> Ports {
    Ports {
        clocks: vec![Clock {
            rising,
            ..Clock::implied("clk")
        }],
        has_state: true,
        ..usual()
    }
}

const EXPECTED: &str = "1001:0XX 0110:110 X011:X01";

/// The vectors as `inputs:outputs`, apart by spaces.
fn read_as(name: &str, contents: &[u8], ports: &Ports, scope: Option<&str>) -> Result<String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, contents).unwrap();
    let held = &vec![None; ports.input_names.len()];
    let simd = Simd::select(InstructionSet::Auto)?;
    let mut source = open(
        &path,
        ReadRequest {
            ports,
            held,
            excerpt: &Excerpt {
                scope: scope.map(String::from),
                ..Excerpt::default()
            },
            simd,
        },
    )?;
    let mut vectors = Vec::new();
    while let Some(block) = source.next_block()? {
        for lane in 0..block.len {
            let spell =
                |columns: &Columns| columns.row(lane).into_iter().map(Value::as_str).collect();
            let sides: Vec<String> = [&block.inputs]
                .into_iter()
                .chain(&block.expected)
                .map(spell)
                .collect();
            vectors.push(sides.join(":"));
        }
    }
    Ok(vectors.join(" "))
}

fn read(contents: &str, ports: &Ports) -> Result<String> {
    read_as("vectors", contents.as_bytes(), ports, None)
}

#[track_caller]
fn assert_refused(contents: &str, ports: &Ports, line: u64, cause: &str) {
    let error = read(contents, ports).expect_err(cause);
    assert!(error.cause().contains(cause), "{error}");
    assert_eq!(error.line().unwrap_or(0), line, "{error}");
}

const CSV: &str = "en,d[2],d[1],d[0],y,q[1],q[0]\n1,0,0,1,0,X,X\n0,1,1,0,1,1,0\nX,0,1,1,X,0,1\n";
const BUS_CSV: &str =
    "Time;EN;D[2:0];y;q[0:1];Comment\n0;1;001;0;;\"a;b\"\n5;0;0x6;1;0b01\n9;x;3'h3;;'10;\n";

#[test]
fn csv_is_read_as_people_save_it() {
    let quoted = format!(
        "\"{}\"",
        CSV.trim_end()
            .replace(',', "\", \"")
            .replace('\n', "\"\n\"")
    );
    let forms = [
        CSV.to_owned(),
        BUS_CSV.to_owned(),
        quoted,
        format!("\u{feff}{}", CSV.replace('\n', "\r\n")),
        CSV.replace('\n', "\r"),
        CSV.trim_end().to_uppercase(),
        CSV.replace(',', ";"),
        CSV.replace(',', "\t").replace("\tX", "\t"),
        CSV.replace(',', "   "),
        CSV.replace(',', " ,\u{a0}"),
        CSV.replace('\n', ",,\n,,,,,,,,\n\n# a remark\n"),
        format!("sep=,\nVectors for en, 2 May,,,\n,,,,\n{CSV}"),
        CSV.replace(",1,", ",1.0,").replace(",0,", ",FALSE,"),
        CSV.replace("\nX", &format!("\n{}\nX", CSV.lines().next().unwrap())),
        "q[0],q[1],y,d[0:2],en\n,,0,=\"100\",1\n0,1,1,011,0\n1,0,-,1_10,X".into(),
    ];
    for form in forms {
        assert_eq!(read(&form, &usual()).unwrap(), EXPECTED, "{form}");
    }
}

#[test]
fn a_long_plain_file_is_read_whatever_breaks_its_runs_of_bits() {
    let mut random = fastrand::Rng::with_seed(1);
    for (width, ending) in [(1, "\n"), (64, "\r\n"), (65, "\n"), (130, "\r\n")] {
        let names: String = (0..width).map(|input| format!("i{input} ")).collect();
        let ports = ports(&names, "y");
        let mut row =
            || String::from_iter((0..width).map(|_| *random.choice(&['0', '1']).unwrap()));
        let mut rows: Vec<String> = (0..700).map(|_| row()).collect();
        rows[200].replace_range(width - 1.., "X");
        let mut lines = rows.clone();
        lines.insert(300, "#".to_owned() + &" ".repeat(width - 1));
        assert_eq!(read(&lines.join(ending), &ports).unwrap(), rows.join(" "));

        for (last, cause) in [("2", "holds"), ("01", "but a vector needs")] {
            let mut lines = lines.clone();
            lines[600].replace_range(width - 1.., last);
            assert_refused(&lines.join(ending), &ports, 601, cause);
        }
    }
}

#[test]
fn doubtful_csv_is_refused_with_its_cause() {
    let refused = |rows: &str, line, cause| {
        assert_refused(&format!("en,d[2:0]\n{rows}"), &usual(), line, cause)
    };
    refused("1,101\n1,11\n", 3, "dropped leading zeros");
    refused("1,1.01E+11\n", 2, "rounded");
    refused("1,5\n", 2, "3 binary digits, or hex after 0x");
    refused("1,0x8\n", 2, "over 3 bits");
    refused("1,0x1\n1,110\n", 3, "may be hex or binary");
    refused("1,101\n#DIV/0!,101\n", 3, "holds `#DIV/0!`");
    refused("1,\n", 2, "holds nothing");
    refused("1,101,1\n", 2, "3 values, but the header has 2 columns");
    assert_refused(
        "title\nen,d[2:1]\n1,10\n",
        &usual(),
        2,
        "no column for input `d[0]`",
    );
    assert_refused(
        "en,d[2:0],d[1]\n",
        &usual(),
        1,
        "`d[1]` twice: an earlier column",
    );
    assert_refused("en,d[2000000000:0]\n", &usual(), 1, "names no port");
    assert_refused(
        "clk,en,d[2:0]\n",
        &clocked(true),
        1,
        "the clock has no column",
    );
    assert_refused(
        "title\n1,0,0,1\nen,d[2:0]\n1,001\n",
        &usual(),
        1,
        "no column for input",
    );
    assert_refused("1001\n11\n", &usual(), 2, "dropped leading zeros");
}

#[test]
fn names_that_look_like_values_or_like_each_other_are_told_apart() {
    assert_eq!(read("1,0\n1,0\n", &ports("0 1", "")).unwrap(), "01");
    assert_eq!(read("1,0\n1,1\n", &ports("a b", "")).unwrap(), "10 11");
    assert_eq!(read("A,a,a\n1,0,X\n", &ports("a A", "a")).unwrap(), "01:X");
    assert_refused("ab,Ab\n", &ports("ab AB", ""), 1, "`Ab`");
}

const ATALANTA: &str = "\
* Name of circuit:  C:\\c.bench
* Primary inputs :
  d[0] d[1]
  d[2] en

* Primary outputs:
  y q[1] q[0]

* Test patterns and fault free responses:

   1: 1001 0xx
en /1
   2: 0110 110
   1: 110x x01";

#[test]
fn atalanta_and_hope_patterns_go_by_name_or_else_by_order() {
    assert_eq!(read(ATALANTA, &usual()).unwrap(), EXPECTED);
    let renamed = ports("a b c d", "x y z");
    assert_eq!(
        read(ATALANTA, &renamed).unwrap(),
        "1001:0XX 0110:110 110X:X01"
    );
    assert_eq!(
        read("1:1001\n2:0110\n", &usual()).unwrap(),
        "1001:XXX 0110:XXX"
    );
    assert_eq!(read("1001\n0110\nEND\n", &usual()).unwrap(), "1001 0110");
    assert_refused("1001\nEND\n0110\n", &usual(), 3, "after END");
    assert_refused("1: 10010 01\n", &usual(), 1, "expected 4 inputs");
    assert_refused("1: 1001\n0110\n", &usual(), 2, "expected a pattern");
}

#[test]
fn written_vectors_read_back() {
    let mut random = fastrand::Rng::with_seed(1);
    for (inputs, outputs) in [
        ("a _pi d[0]", "a y q.d"),
        ("x", ""),
        ("#a b'c d,e;f", "y:z"),
    ] {
        let ports = ports(inputs, outputs);
        let mut rows = |width| crate::testing::random_vectors(&mut random, width, 130, 0.2);
        let (vectors, responses) = (
            rows(ports.input_names.len()),
            rows(ports.output_names.len()),
        );
        let spell = |row: &Vec<Value>| row.iter().map(|value| value.as_str()).collect::<String>();
        let expected = (vectors.iter().zip(&responses)).map(|(vector, response)| {
            format!("{}:{}", spell(vector), spell(response))
                .trim_end_matches(':')
                .to_owned()
        });
        let expected = expected.collect::<Vec<_>>().join(" ");
        for name in ["v.csv", "v.stil", "v.test", "v.stil.gz"] {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join(name);
            let mut writer = VectorWriter::create(&path, &ports).unwrap();
            (writer.write(
                &Block::from_vectors(0, &vectors),
                &Columns::from_rows(&responses),
            ))
            .unwrap();
            writer.commit().unwrap();
            let found = read_as(name, &std::fs::read(path).unwrap(), &ports, None);
            assert_eq!(found.unwrap(), expected, "{name} for {inputs}");
        }
    }
}

const WORDY_CSV: &str = "en,d,y,q,Remarks\n1,3'd1,0,X,first\n0,3'o6,1,2'd2,\nX,011,,01,2 more\n";

#[test]
fn port_states_and_bare_buses_are_read() {
    for sample in [EXTENDED_VCD, WORDY_CSV] {
        assert_eq!(read(sample, &usual()).unwrap(), EXPECTED);
    }
}

#[test]
fn mutated_vector_files_never_panic() {
    for sample in [
        CSV,
        BUS_CSV,
        WORDY_CSV,
        ATALANTA,
        STIL,
        STIL_CALLS,
        STIL_HEX,
        VCD,
        EXTENDED_VCD,
        "1001\n0 1 1 0\nEND\n",
    ] {
        for seed in 0..mutation_rounds() {
            let bytes = mutated(sample.as_bytes(), seed);
            let ports = if sample == VCD && seed % 2 == 0 {
                clocked(true)
            } else {
                usual()
            };
            let outcome = std::panic::catch_unwind(|| read_as("vectors", &bytes, &ports, None));
            let is_sound = outcome.is_ok_and(|outcome| match outcome {
                Ok(vectors) => vectors
                    .split_terminator(' ')
                    .all(|vector| matches!(vector.len(), 4 | 8)),
                Err(error) => error.file().is_some(),
            });
            assert!(
                is_sound,
                "seed {seed}:\n{}",
                String::from_utf8_lossy(&bytes)
            );
        }
    }
}
