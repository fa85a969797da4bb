//! Memories: how they are read, filled, flipped and written.

use super::{assert_outputs, sandbox, write_columns};
use crate::harness::Sandbox;

const ROM: &str = "module top(input clk, write, input [1:0] a, output [1:0] y);
  reg [1:0] words [0:3];
  INITIAL
  always @(posedge clk) if (write) words[a] <= ~y;
  assign y = words[a];
endmodule";

fn rom(initial: &str) -> Sandbox {
    let sandbox = Sandbox::empty();
    sandbox.write("top.v", ROM.replace("INITIAL", initial));
    write_columns(&sandbox, "write=00000 a[1]=00110 a[0]=01010");
    sandbox
}

#[test]
fn every_kind_of_image_gives_the_same_words() {
    let sandbox = rom("");
    sandbox.write("plain.hex", "1\n2\n3\n0\n");
    sandbox.write(
        "windows.hex",
        "\u{feff}// words\r\n@2 3 0\r\n@0 1 /* and */ 2",
    );
    sandbox.write("raw.bin", [1, 2, 3, 0]);
    for file in ["plain.hex", "windows.hex", "raw.bin"] {
        let options = format!("top.v --vectors v.csv --load words={file}");
        assert_outputs(&sandbox, &options, "y[1]=01100 y[0]=10101");
    }
    let sandbox = rom("initial $readmemb(\"bits.txt\", words);");
    sandbox.write("bits.txt", "01 10 11");
    assert_outputs(&sandbox, "top.v --vectors v.csv", "y[1]=011X0 y[0]=101X1");
    assert_outputs(&sandbox, "top.v --vectors v.csv --init 1", "y[1]=01110");
    sandbox.run("convert top.v -o written.v").exits(0);
    assert_outputs(
        &sandbox,
        "written.v --vectors v.csv",
        "y[1]=011X0 y[0]=101X1",
    );
}

#[test]
fn a_bad_image_is_refused_at_its_line() {
    let sandbox = rom("");
    for (text, parts) in [
        ("1\n4\n", ["bad.hex:2", "does not fit"]),
        ("1\n\ng\n", ["bad.hex:3", "not a word in hex"]),
        ("0 0 0 0\n0\n", ["bad.hex:2", "would go to @4"]),
        ("// nothing\n@2\n", ["bad.hex", "no words"]),
        (":0400000001020300F6\n", ["bad.hex", "objcopy"]),
    ] {
        sandbox.write("bad.hex", text);
        sandbox.refuses("sim top.v --vectors v.csv --load words=bad.hex", &parts);
    }
    sandbox.write("empty.bin", "");
    sandbox.refuses(
        "sim top.v --vectors v.csv --load words=empty.bin",
        &["empty.bin", "no words"],
    );
    sandbox.refuses(
        "sim top.v --vectors v.csv --load ram=v.csv",
        &["no memory `ram`", "`words`"],
    );
}

#[test]
fn a_faulty_circuit_reads_back_what_it_wrote_itself() {
    let sandbox = rom("initial begin words[0] = 1; words[1] = 2; words[2] = 3; words[3] = 0; end");
    sandbox.json("sim top.v --vectors v.csv --faults-csv f.csv");
    assert_eq!(sandbox.faults("f.csv")["write/sa1"]["first"], "5");

    sandbox.write("flips.txt", "words[2][1]/flip@1\nwords[2][1]/flip@4\n");
    sandbox
        .json("sim top.v --vectors v.csv --model bit-flip --faults flips.txt --faults-csv f.csv");
    let flips = sandbox.faults("f.csv");
    assert_eq!(flips["words[2][1]/flip@1"]["first"], "3");
    assert_eq!(flips["words[2][1]/flip@4"]["outcome"], "latent");
}

#[test]
fn a_write_to_an_unknown_address_spoils_only_what_it_could_change() {
    let sandbox = sandbox();
    write_columns(
        &sandbox,
        "write=1100000 d=1100000 address[1]=0000011 address[0]=0X01010",
    );
    assert_outputs(&sandbox, "memory.v --vectors v.csv --init 0", "y=0X1X100");
}

#[test]
fn a_million_words_are_graded() {
    let sandbox = Sandbox::empty();
    let text = "module top(input clk, write, input [19:0] a, input [31:0] d, output [31:0] y);
      reg [31:0] words [0:1048575];
      always @(posedge clk) if (write) words[a] <= d;
      assign y = words[a];
    endmodule";
    sandbox.write("top.v", text);
    sandbox.write(
        "v.csv",
        "write,a[19:0],d[31:0]\n1,0xfffff,0xffffffff\n0,0x7ffff,0x0\n0,0xfffff,0x0\n",
    );
    sandbox.json("sim top.v --vectors v.csv --init 0 --faults-csv f.csv");
    let faults = sandbox.faults("f.csv");
    assert_eq!(faults["a[19]/sa0"]["first"], "2");
    assert_eq!(faults["d[7]/sa0"]["first"], "3");
    assert_eq!(faults["d[7]/sa1"]["status"], "undetected");
}

#[test]
#[ignore = "needs Yosys"]
fn a_memory_with_byte_enables_and_a_clocked_read_port_behaves_as_its_flip_flops() {
    let sandbox = Sandbox::empty();
    let text = "module top(input clk, on, input [1:0] lanes, input [2:0] a, b, input [3:0] d, output reg [3:0] q, output [3:0] y);
      reg [3:0] words [0:7];
      integer i;
      initial begin q = 0; for (i = 0; i < 8; i = i + 1) words[i] = i; end
      always @(posedge clk) begin
        if (lanes[0]) words[a][1:0] <= d[1:0];
        if (lanes[1]) words[a][3:2] <= d[3:2];
        if (on) q <= words[b];
      end
      assign y = words[a];
    endmodule";
    sandbox.write("top.v", text);
    let kept =
        "synth -top top -run :fine; techmap; write_json kept.json; write_verilog -noattr kept.v";
    (sandbox.shell(&format!(
        "yosys -q -p '{kept}; synth; write_verilog -noattr flat.v' top.v"
    )))
    .exits(0);
    sandbox.json("sim flat.v --random 300 --write-vectors v.csv");
    assert!(!sandbox.read("v.csv").contains('X'));
    for netlist in ["kept.json", "kept.v"] {
        let info = sandbox.run(&format!("info {netlist}")).exits(0);
        assert!(info.stdout.contains("8 words of 4 bits"), "{info:?}");
        sandbox
            .run(&format!("sim {netlist} --vectors v.csv"))
            .exits(0);
    }
}
