// Pushes and pops at random, on clocks of 10 and 14 ns. The reset ends before the first edge.
`timescale 1ns / 1ns
module fifo_tb;
  reg rst_n = 1, wclk = 0, push = 0, rclk = 0, pop = 0;
  reg [3:0] wdata = 0;
  fifo dut(.rst_n(rst_n), .wclk(wclk), .push(push), .wdata(wdata), .full(),
           .rclk(rclk), .pop(pop), .rdata(), .empty());

  always #5 wclk = ~wclk;
  always #7 rclk = ~rclk;
  always @(posedge wclk) {push, wdata} <= $random;
  always @(posedge rclk) pop <= $random;

  initial begin
    $dumpfile("fifo.vcd");
    $dumpvars(1, dut);
    #1 rst_n = 0;
    #2 rst_n = 1;
    #6998 $finish;
  end
endmodule
