//! A Verilog testbench that shifts patterns through the user's own netlist, by its pins alone.

use std::io::Write;

use foldhash::HashMap;

use super::{Pins, Program};
use crate::error::{Error, Result, quoted};
use crate::format::testbench::literal;
use crate::format::verilog::spelled;
use crate::netlist::ClockLine;
use crate::value::Value;

/// Fails unless every clock is a port that a testbench can drive.
pub fn check(pins: &Pins) -> Result<()> {
    let cause = |clock: &crate::netlist::Clock| match clock.line {
        ClockLine::Implied => Some(
            "a testbench needs a netlist with a clock port: convert this one to Verilog first"
                .into(),
        ),
        ClockLine::Port {
            is_input: false, ..
        } => Some(format!(
            "a testbench cannot drive the inner clock {}",
            quoted(&clock.name)
        )),
        _ => None,
    };
    (pins.ports.clocks.iter().find_map(cause))
        .map_or(Ok(()), |cause: String| Err(Error::new(cause)))
}

/// Each port of the module with what the testbench connects to it.
fn connections(pins: &Pins) -> Vec<String> {
    let ports = &pins.ports;
    let sides = [
        ("stimulus", Vec::from_iter(&ports.input_names)),
        (
            "clocks",
            ports.clocks.iter().map(|clock| &clock.name).collect(),
        ),
        ("response", ports.output_names.iter().collect()),
    ];
    let lines = sides.iter().flat_map(|(register, names)| {
        (names.iter().zip(1..)).map(move |(name, at)| (name.as_str(), format!("{register}[{at}]")))
    });
    let mut left: HashMap<&str, String> = lines.clone().collect();
    let mut connections = Vec::new();
    for (bus, [first, last]) in &ports.buses {
        let indices = (0..=first.abs_diff(*last))
            .map(|step| i64::from(*first) + i64::from(step) * i64::from(last.cmp(first) as i8));
        let bits = Vec::from_iter(indices.map(|index| left.remove(&*format!("{bus}[{index}]"))));
        if bits.iter().any(Option::is_some) {
            let bits = Vec::from_iter(bits.into_iter().map(|bit| bit.unwrap_or("unused".into())));
            connections.push(format!(".{}({{{}}})", spelled(bus), bits.join(", ")));
        }
    }
    let scalars = lines.filter(|(name, _)| left.contains_key(name));
    connections.extend(scalars.map(|(name, line)| format!(".{}({line})", spelled(name))));
    connections
}

/// `program` is [aligned](Program::align) with its chains, and has a pattern.
pub fn write(pins: &Pins, program: &Program, out: &mut dyn Write) -> Result<()> {
    let lengths = Vec::from_iter(program.patterns[0].loads.iter().map(Vec::len));
    let (cells, longest) = (
        lengths.iter().sum::<usize>(),
        lengths.iter().max().copied().unwrap_or(0),
    );
    let (mut shift, mut before) = (String::new(), 0);
    let mut compare = String::new();
    for ((length, input), output) in lengths
        .iter()
        .zip(&program.scan_inputs)
        .zip(&program.scan_outputs)
    {
        let (input, output, first, padding) = (input + 1, output + 1, before + 1, longest - length);
        shift += &format!(
            "        if (position >= {padding}) stimulus[{input}] = load[{first} + position - {padding}];\n"
        );
        compare += &format!(
            "        if (position < {length}) compare({output}, unload[{first} + position]);\n"
        );
        before += length;
    }
    let names: String = (pins.ports.output_names.iter().zip(1..))
        .map(|(name, column)| {
            let name = name.replace(|c: char| !c.is_ascii_graphic() || "\\,\"`".contains(c), "_");
            format!("      {column}: $fwrite(file, \"%s\", \"{name}\");\n")
        })
        .collect();
    let levels = |pulses: &[bool]| {
        literal(&Vec::from_iter(
            pulses.iter().map(|&it| Value::from(it != pins.idle_level)),
        ))
    };
    let (inputs, outputs, clocks) = (
        pins.inputs.len(),
        pins.outputs.len(),
        pins.ports.clocks.len(),
    );
    let (resting, idle, shifting) = (
        literal(&program.resting_inputs()),
        levels(&vec![false; clocks]),
        levels(&program.shift.pulses),
    );
    let (module, connections) = (spelled(&pins.module), connections(pins).join(",\n    "));
    write!(
        out,
        "// Shifts scan patterns through `dut`. Prints PASS, or the first wrong bits and then FAIL.
// With +fails=FILE it writes every wrong bit to FILE, which `altsim diagnose --fails` reads.
`timescale 1ns / 1ps
module altsim_testbench;
  reg [1:{inputs}] stimulus;
  reg [1:{clocks}] clocks = {idle};
  wire [1:{outputs}] response;
  wire unused;
  reg [8 * 1024:1] log_name;
  integer log = 0, pattern = 0, errors = 0, capture, position, column;

  {module} dut(
    {connections}
  );

  task write_name(input integer file, input integer column);
    case (column)
{names}      default: ;
    endcase
  endtask

  task write_failure(input integer file, input integer column);
    begin
      $fwrite(file, \"%0d,\", pattern);
      write_name(file, column);
      if (position < 0) $fdisplay(file, \",c%0d\", capture);
      else $fdisplay(file, \",%0d\", position);
    end
  endtask

  task compare(input integer column, input expected);
    if (expected !== 1'bx && response[column] !== expected) begin
      if (errors == 0) $display(\"pattern,output,position\");
      if (errors < 20) write_failure(1, column);
      if (log != 0) write_failure(log, column);
      errors = errors + 1;
    end
  endtask

  task pulse(input [1:{clocks}] levels);
    begin
      #10 clocks = levels;
      #30 clocks = {idle};
      #20;
    end
  endtask

  task load_unload(input [1:{cells}] unload, input integer next, input [1:{cells}] load);
    begin
      stimulus = {resting};
      #100;
      for (position = 0; position < {longest}; position = position + 1) begin
{shift}        #40;
{compare}        pulse({shifting});
      end
      pattern = next;
      capture = 0;
      position = -1;
    end
  endtask

  task cycle(input [1:{inputs}] inputs, input [1:{outputs}] expected, input [1:{clocks}] levels);
    begin
      stimulus = inputs;
      capture = capture + 1;
      #40;
      for (column = 1; column <= {outputs}; column = column + 1) compare(column, expected[column]);
      pulse(levels);
    end
  endtask

  initial begin
    if ($value$plusargs(\"fails=%s\", log_name)) begin
      log = $fopen(log_name, \"w\");
      $fdisplay(log, \"pattern,output,position\");
    end
"
    )?;
    let mut unload = literal(&vec![Value::X; cells]);
    for pattern in &program.patterns {
        writeln!(
            out,
            "    load_unload({unload}, {}, {});",
            pattern.number,
            literal(&pattern.loads.concat())
        )?;
        for cycle in &pattern.cycles {
            writeln!(
                out,
                "    cycle({}, {}, {});",
                literal(&cycle.inputs),
                literal(&cycle.outputs),
                levels(&cycle.pulses)
            )?;
        }
        unload = literal(&pattern.unloads.concat());
    }
    let count = program.patterns.len();
    Ok(write!(
        out,
        "    load_unload({unload}, 0, 0);
    if (log != 0) $fclose(log);
    if (errors != 0) $fatal(1, \"FAIL: %0d wrong bits\", errors);
    else $display(\"PASS: {count} patterns\");
    $finish;
  end
endmodule
"
    )?)
}
