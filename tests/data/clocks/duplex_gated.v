// Two copies of a parity bit behind one clock gate, and a comparator
module top(input clk, en, d, output y, err);
  reg main_sum = 0, spare_sum = 0, held;
  wire gated;
  always @* if (!clk) held = en;
  and (gated, held, clk);
  always @(posedge gated) main_sum <= main_sum ^ d;
  always @(posedge gated) spare_sum <= spare_sum ^ d;
  buf (y, main_sum);
  xor (err, main_sum, spare_sum);
endmodule
