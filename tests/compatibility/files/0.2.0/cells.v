// A made-up cell library with what scan needs. Icarus Verilog runs it too.
module INV (output Y, input A);
  not (Y, A);
endmodule

module NAND2 (output Y, input A, B);
  nand (Y, A, B);
endmodule

module NOR2 (output Y, input A, B);
  nor (Y, A, B);
endmodule

module XOR2 (output Y, input A, B);
  xor (Y, A, B);
endmodule

module MUX2 (output Y, input S, A, B);
  assign Y = S ? B : A;
endmodule

module DFF (output reg Q, input CK, D);
  always @(posedge CK) Q <= D;
endmodule

// A scan flip-flop, one on the falling edge, and one with an asynchronous reset.
module SDFF (output reg Q, input CK, D, SE, SI);
  always @(posedge CK) Q <= SE ? SI : D;
endmodule

module SDFFN (output reg Q, input CKN, D, SE, SI);
  always @(negedge CKN) Q <= SE ? SI : D;
endmodule

module SDFFR (output reg Q, input CK, RN, D, SE, SI);
  always @(posedge CK or negedge RN)
    if (!RN) Q <= 0;
    else Q <= SE ? SI : D;
endmodule

// A latch that is open while its clock is low.
module LATN (output reg Q, input GN, D);
  always @* if (!GN) Q <= D;
endmodule

// A clock gate with a test enable.
module ICG (output GCK, input CK, E, TE);
  reg enabled;
  always @* if (!CK) enabled <= E | TE;
  assign GCK = CK & enabled;
endmodule
