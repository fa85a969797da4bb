module counter (input clk, rst, input [1:0] step, output reg [1:0] q);
  always @(posedge clk) q <= rst ? 2'b00 : {q[1] ^ step[1] ^ (q[0] & step[0]), q[0] ^ step[0]};
endmodule
