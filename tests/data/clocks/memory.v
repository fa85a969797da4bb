module top(input clk, write, d, input [1:0] address, output y);
  reg words [0:3];
  always @(posedge clk) if (write) words[address] <= d;
  assign y = words[address];
endmodule
