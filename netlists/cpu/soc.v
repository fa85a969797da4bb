// PicoRV32 with 2 KiB of RAM, for docs/guides/cpu.md. Only what the program stores at 0x10000000 leaves the chip.
module soc(input clk, rst, output reg [31:0] signature);
  wire valid;
  wire [31:0] address, wdata;
  wire [3:0] strobe;
  reg ready;
  reg [31:0] rdata, ram [0:511];
  wire start = valid && !ready && !rst;
  integer lane;

  picorv32 #(.ENABLE_COUNTERS(0), .BARREL_SHIFTER(1)) cpu(
    .clk(clk), .resetn(!rst), .mem_valid(valid), .mem_addr(address), .mem_wdata(wdata), .mem_wstrb(strobe), .mem_ready(ready),
    .mem_rdata(rdata), .pcpi_wr(1'b0), .pcpi_rd(32'b0), .pcpi_wait(1'b0), .pcpi_ready(1'b0), .irq(32'b0));

  always @(posedge clk) begin
    ready <= start;
    rdata <= ram[address[10:2]];
    for (lane = 0; lane < 4; lane = lane + 1)
      if (start && !address[28] && strobe[lane]) ram[address[10:2]][8 * lane +: 8] <= wdata[8 * lane +: 8];
    if (rst) signature <= 0;
    else if (start && address[28] && strobe != 0) signature <= wdata;
  end
endmodule
