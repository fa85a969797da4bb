// Models in the styles of several vendors. cells.lib describes the same cells.
`timescale 1ns / 1ps

primitive mux (y, a, b, s);
  output y; input a, b, s;
  table
    0 ? 0 : 0;  1 ? 0 : 1;
    ? 0 1 : 0;  ? 1 1 : 1;
    0 0 x : 0;  1 1 x : 1;
  endtable
endprimitive

primitive flop (q, d, ck, clear, notifier);
  output q; reg q; input d, ck, clear, notifier;
  table
    ?  ?   1 ? : ? : 0;
    0  r   ? ? : ? : 0;
    1 (01) 0 ? : ? : 1;
    1  p   0 ? : 1 : -;
    ?  n   0 ? : ? : -;
    *  ?   0 ? : ? : -;
    ?  ?   f ? : ? : -;
    ?  ?   ? * : ? : x;
  endtable
endprimitive

primitive gate (output reg q, input d, input g);
  table
    0 1 : ? : 0;
    1 1 : ? : 1;
    ? 0 : ? : -;
  endtable
endprimitive

module AOI (Y, A, B, C);
  output Y; input A, B, C;
  and (n, A, B);
  nor #0.1 (Y, n, C);
  specify
    specparam rise = 0.1;
    if (A === 1'b1) (C => Y) = (rise, rise);
  endspecify
endmodule

module MUX (Y, A, B, S);
  output Y; input A, B, S;
  mux (Y, A, B, S);
  buf (copy, S), (S, copy);
endmodule

module TRI (Z, A, EN);
  output Z; input A, EN;
  bufif1 (Z, A, EN);
endmodule

module SDFF (Q, QN, D, SI, SE, CK, RN);
  output Q, QN; input D, SI, SE, CK, RN;
  reg notifier;
  not (clear, late_RN);
  mux (next, late_D, SI, SE);
  flop state (held, next, late_CK, clear, notifier);
  buf (Q, held);
  not (QN, held);
  assign checks = RN === 1'b1;
  specify
    (posedge CK => (Q +: D)) = (1, 1);
    $setuphold (posedge CK &&& checks, posedge D, 0:0:0, 0, notifier, , , late_CK, late_D);
    $setuphold (posedge CK &&& checks, negedge D, 0:0:0, 0, notifier, , , late_CK, late_D);
    $recrem (posedge RN, posedge CK, 0, 0, notifier, , , late_RN, late_CK);
    $width (negedge CK, 1, 0, notifier);
  endspecify
endmodule

// It holds the complement of its data.
module DFFN (Q, D, CKN);
  output Q; input D, CKN;
  not (ck, CKN), (dn, D), (Q, qn);
  flop (qn, dn, ck, 1'b0, );
endmodule

module LATCH (output reg Q, input D, G);
  always @* if (G) Q <= D;
endmodule

module ICG (GCK, CK, EN);
  output GCK; input CK, EN;
  gate (held, EN, !CK);
  and (GCK, CK, held);
endmodule

module FF2 (Q, D, CK, RN);
  output [1:0] Q; input [1:0] D; input CK, RN;
  flop (Q[1], D[1], CK, !RN, 1'b0), (Q[0], D[0], CK, !RN, 1'b0);
endmodule

module UNUSED (input a); real r; initial forever #1 r = r + 1.0; endmodule
