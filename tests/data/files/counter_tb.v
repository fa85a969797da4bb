// Wrote counter.vcd and counter.fst: iverilog counter_tb.v counter.v && vvp a.out [-fst]
module bench;
  reg clk = 0, rst = 1;
  reg [1:0] step = 0;
  wire [1:0] q;
  counter dut (clk, rst, step, q);
  always #5 clk = !clk;
  always @(negedge clk) {rst, step} <= {1'b0, step + 2'd1};
  initial begin
    $dumpvars(0, dut);
    #82 $dumpoff;
    #20 $finish;
  end
endmodule
