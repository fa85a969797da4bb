// An 8-bit accumulator processor. It takes one instruction a cycle, and stores while `valid` is 1.
module cpu (
    input clk,
    input rst,
    input [11:0] instruction,
    output reg [7:0] pc,
    output reg valid,
    output reg [7:0] address,
    output reg [7:0] data
);
  wire [3:0] operation = instruction[11:8];
  wire [7:0] operand = instruction[7:0];
  reg [7:0] accumulator, index, result;

  always @*
    case (operation[2:0])
      0: result = operand;
      1: result = accumulator + operand;
      2: result = accumulator - index;
      3: result = accumulator & operand;
      4: result = accumulator ^ index;
      default: result = accumulator >> 1;
    endcase

  always @(posedge clk)
    if (rst) {pc, valid, address, data, accumulator, index} <= 0;
    else begin
      pc <= operation == 8 && accumulator == 0 ? operand : pc + 1;
      if (!operation[3]) accumulator <= result;
      if (operation == 9) index <= accumulator;
      valid <= operation == 10;
      address <= index + operand;
      data <= accumulator;
    end
endmodule

// Two of them in lockstep. The bus is compared only while it is valid, and `alarm` is a cycle late.
module lockstep_cpu (
    input clk,
    input rst,
    input [11:0] instruction,
    output [7:0] pc,
    output valid,
    output [7:0] address,
    output [7:0] data,
    output alarm
);
  wire [24:0] twin;

  cpu main (clk, rst, instruction, pc, valid, address, data);
  cpu shadow (clk, rst, instruction, twin[24:17], twin[16], twin[15:8], twin[7:0]);
  comparator compare (clk, rst, {pc, valid, address, data}, twin, alarm);
endmodule

module comparator (
    input clk,
    input rst,
    input [24:0] a,
    input [24:0] b,
    output reg alarm
);
  always @(posedge clk) alarm <= !rst && (alarm || a[24:16] != b[24:16] || a[16] && a[15:0] != b[15:0]);
endmodule
