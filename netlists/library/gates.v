// The cells of gates.lib, for a Verilog simulator.
module INV (output Y, input A);
  assign Y = ~A;
endmodule

module BUF (output Y, input A);
  assign Y = A;
endmodule

module NAND2 (output Y, input A, B);
  assign Y = ~(A & B);
endmodule

module NAND3 (output Y, input A, B, C);
  assign Y = ~(A & B & C);
endmodule

module NOR2 (output Y, input A, B);
  assign Y = ~(A | B);
endmodule

module NOR3 (output Y, input A, B, C);
  assign Y = ~(A | B | C);
endmodule

module AOI21 (output Y, input A1, A2, B);
  assign Y = ~(A1 & A2 | B);
endmodule

module OAI21 (output Y, input A1, A2, B);
  assign Y = ~((A1 | A2) & B);
endmodule

module OAI22 (output Y, input A1, A2, B1, B2);
  assign Y = ~((A1 | A2) & (B1 | B2));
endmodule

module XOR2 (output Y, input A, B);
  assign Y = A ^ B;
endmodule

module MUX2 (output Y, input A, B, S);
  assign Y = A & ~S | B & S;
endmodule

module MAJ3 (output Y, input A, B, C);
  assign Y = A & B | A & C | B & C;
endmodule

module DFF (output reg Q, input CK, D);
  always @(posedge CK) Q <= D;
endmodule
