// Two copies of a parity bit, each handed on at the falling edge, and a comparator
module top(input clk, d, output y, err);
  reg main_sum = 0, main_out = 0, spare_sum = 0, spare_out = 0;
  always @(posedge clk) main_sum <= main_sum ^ d;
  always @(posedge clk) spare_sum <= spare_sum ^ d;
  always @(negedge clk) main_out <= main_sum;
  always @(negedge clk) spare_out <= spare_sum;
  buf (y, main_out);
  xor (err, main_out, spare_out);
endmodule
