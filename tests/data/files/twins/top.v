module top (input clk, rn, a, b, c, output y, z, q, n, l, output [1:0] w);
  AOI u1 (.A(a), .B(b), .C(qn), .Y(n1));
  MUX u2 (.A(n1), .B(b), .S(c), .Y(y));
  TRI u3 (.A(n1), .EN(a), .Z(z));
  SDFF r1 (.D(n1), .SI(b), .SE(c), .CK(clk), .RN(rn), .Q(q), .QN(qn));
  DFFN r2 (.D(q), .CKN(clk), .Q(n));
  LATCH r3 (.D(q), .G(clk), .Q(l));
  ICG g (.CK(clk), .EN(a), .GCK(gated));
  FF2 r4 (.D({b, c}), .CK(gated), .RN(rn), .Q(w));
endmodule
