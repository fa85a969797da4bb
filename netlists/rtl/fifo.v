// Four words between two unrelated clocks. Each side counts in Gray code, and sees the other's
// count through two flip-flops.
module fifo(input rst_n,
            input wclk, input push, input [3:0] wdata, output full,
            input rclk, input pop, output reg [3:0] rdata, output empty);
  reg [3:0] words [0:3];
  reg [2:0] wcount, wgray, rgray_1, rgray_2;
  reg [2:0] rcount, rgray, wgray_1, wgray_2;

  wire writes = push && !full, reads = pop && !empty;
  wire [2:0] wnext = wcount + writes, rnext = rcount + reads;
  assign full = wgray == (rgray_2 ^ 3'b110);
  assign empty = rgray == wgray_2;

  always @(posedge wclk)
    if (writes) words[wcount[1:0]] <= wdata;

  always @(posedge wclk or negedge rst_n)
    if (!rst_n) {wcount, wgray, rgray_1, rgray_2} <= 0;
    else {wcount, wgray, rgray_1, rgray_2} <= {wnext, wnext ^ (wnext >> 1), rgray, rgray_1};

  always @(posedge rclk or negedge rst_n)
    if (!rst_n) {rcount, rgray, wgray_1, wgray_2, rdata} <= 0;
    else begin
      {rcount, rgray, wgray_1, wgray_2} <= {rnext, rnext ^ (rnext >> 1), wgray, wgray_1};
      if (reads) rdata <= words[rcount[1:0]];
    end
endmodule
