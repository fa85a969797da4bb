//! Writes a self-checking Verilog testbench for the module that `convert` writes.

use std::io::Write;

use super::identifier::RULES;
pub(crate) use super::literal::literal;
use super::module::VerilogModule;
use crate::error::Result;
use crate::netlist::{ClockPin, Kind, Netlist, Ports};
use crate::rules::Rules;
use crate::value::Value;

/// One vector, and what the fault-free outputs are then.
pub struct TestbenchVector {
    pub inputs: Vec<Value>,
    pub outputs: Vec<Value>,
}

/// The command that writes the module under test. What Verilog cannot hold as it was read can
/// still be scanned.
pub fn module_writer(netlist: &Netlist) -> &'static str {
    (netlist.check_timing()).map_or("convert --one-clock", |()| "convert")
}

/// Under scan, flip-flops are loaded and read in parallel; otherwise a clock pulse ends each vector.
/// With `alternating`, each pattern is followed by its complement.
pub fn write(
    netlist: &Netlist,
    rules: &Rules,
    patterns: &[TestbenchVector],
    alternating: bool,
    out: &mut dyn Write,
) -> Result<()> {
    netlist.check_no_memory("a testbench cannot be written for this")?;
    let writer = module_writer(netlist);
    let on_one_clock = (netlist.check_timing().is_err()).then(|| netlist.clone().on_one_clock());
    let netlist = on_one_clock.as_ref().unwrap_or(netlist);
    let module = VerilogModule::new(netlist)?;
    let (inputs, outputs) = Ports::lines(netlist, rules.scan);
    let (width, height) = (inputs.len().max(1), outputs.len().max(1));
    let rising = !netlist.idle_level();
    let (active, idle) = (u8::from(rising), u8::from(!rising));
    // Where the other edge matters, neither it nor the clock's first value may meet a change.
    let takes_both_edges = !rules.scan && !netlist.has_one_phase();
    let pause = if takes_both_edges { "      #10;\n" } else { "" };
    let (declaration, pulse) = match (module.has_clock(), rules.scan) {
        (false, _) => Default::default(),
        (true, true) => (format!("  wire clock = {idle};\n"), String::new()),
        (true, false) => (
            format!("  reg clock = {idle};\n"),
            format!("      clock = {active};\n      #10 clock = {idle};\n{pause}"),
        ),
    };
    let connections = module.connections(rules.scan, ["clock", "stimulus", "response"]);
    let probes: String = (outputs.iter().zip(1..).skip(netlist.outputs().len()))
        .map(|(&load, column)| {
            let net = module.net(netlist.net_of(load));
            format!("  assign response[{column}] = dut.{net};\n")
        })
        .collect();
    let (mut loads, mut holds) = (String::new(), String::new());
    let scanned = (1..=inputs.len()).skip(netlist.inputs().len());
    for (column, &flip_flop) in scanned.zip(netlist.flip_flops()) {
        let (register, timing) = (
            module.register(netlist.output(flip_flop)),
            netlist.timing(flip_flop),
        );
        let is_idle = match timing.clock {
            ClockPin::EveryCycle => true,
            ClockPin::Port { rising: own, .. } => own == rising,
            ClockPin::Edge(_) | ClockPin::Level(_) => false,
        };
        if is_idle && timing.overrides.is_empty() {
            loads += &format!("      dut.{register} = inputs[{column}];\n");
        } else {
            // A vector may clock, open or reset it, so its own `always` block must be overruled.
            holds += &format!(
                "  wire held{column} = stimulus[{column}];\n  \
                 initial assign dut.{register} = held{column};\n"
            );
        }
    }
    let clears: String = (netlist.flip_flops().iter())
        .filter(|&&id| takes_both_edges || !rules.scan && netlist.kind(id) == Kind::Dff(Value::X))
        .filter_map(|&id| match rules.initial(netlist, id).known() {
            Some(bit) => Some((id, u8::from(bit).to_string())),
            None => takes_both_edges.then(|| (id, "1'bx".to_owned())),
        })
        .map(|(id, bit)| format!("    dut.{} = {bit};\n", module.register(netlist.output(id))))
        .collect();
    let names: String = (Ports::new(netlist, rules.scan).output_names.iter().zip(1..))
        .map(|(name, column)| {
            let name = name.replace(|c| c == '\\' || !(RULES.is_legal)(c), "_");
            format!("      {column}: $write(\"%s\", \"{name}\");\n")
        })
        .collect();
    let (name, connections) = (module.name(), connections.join(",\n    "));
    let second_period = match alternating {
        true => "      apply(~inputs, ~expected);\n",
        false => "",
    };
    write!(
        out,
        "// Prints PASS, or every wrong output and then FAIL. An expected x matches anything.
// `dut` is the module that `altsim {writer}` writes.
module altsim_testbench;
  reg [1:{width}] stimulus;
  wire [1:{height}] response;
  integer vector = 0, errors = 0, column;
{declaration}
  {name} dut(
    {connections}
  );
{probes}{holds}
  task write_name;
    case (column)
{names}      default: ;
    endcase
  endtask

  task apply(input [1:{width}] inputs, input [1:{height}] expected);
    begin
      stimulus = inputs;
{loads}      #10;
      if (response !== expected)
        for (column = 1; column <= {height}; column = column + 1)
          if (expected[column] !== 1'bx && response[column] !== expected[column]) begin
            $write(\"vector %0d: output \", vector);
            write_name;
            $display(\" is %b, expected %b\", response[column], expected[column]);
            errors = errors + 1;
          end
{pulse}    end
  endtask

  task test(input [1:{width}] inputs, input [1:{height}] expected);
    begin
      vector = vector + 1;
      apply(inputs, expected);
{second_period}    end
  endtask

  initial begin
{pause}{clears}"
    )?;
    for TestbenchVector { inputs, outputs } in patterns {
        writeln!(out, "    test({}, {});", literal(inputs), literal(outputs))?;
    }
    Ok(write!(
        out,
        "    if (errors != 0) $fatal(1, \"FAIL: %0d wrong outputs\", errors);
    else $display(\"PASS: %0d vectors\", vector);
    $finish;
  end
endmodule
"
    )?)
}
