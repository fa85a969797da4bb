// A counter on `clk` and a checksum on `aux`, mapped to cells.v, with two scan chains.
module counter (
  input clk, aux, rst_n, en, input [1:0] d, output carry, output [1:0] sum,
  input test_mode, se, input [1:0] si, output [1:0] so
);
  wire [2:0] q, next;
  wire gated, low, low_n, top_n, clear, reset, reset_n, locked, mixed, folded, late, seen;

  // The counter clears itself at 7. In test mode only the pin resets it.
  ICG   gate   (.CK(clk), .E(en), .TE(se), .GCK(gated));
  INV   u1     (.A(q[0]), .Y(next[0]));
  XOR2  u2     (.A(q[0]), .B(q[1]), .Y(next[1]));
  NAND2 u3     (.A(q[0]), .B(q[1]), .Y(low_n));
  INV   u4     (.A(low_n), .Y(low));
  XOR2  u5     (.A(low), .B(q[2]), .Y(next[2]));
  NAND2 u6     (.A(low), .B(q[2]), .Y(top_n));
  INV   u7     (.A(top_n), .Y(carry));
  NOR2  u8     (.A(top_n), .B(test_mode), .Y(clear));
  INV   u9     (.A(rst_n), .Y(reset));
  NOR2  u10    (.A(clear), .B(reset), .Y(reset_n));
  SDFFR count0 (.CK(gated), .RN(reset_n), .D(next[0]), .SE(se), .SI(si[0]), .Q(q[0]));
  SDFFR count1 (.CK(gated), .RN(reset_n), .D(next[1]), .SE(se), .SI(next[0]), .Q(q[1]));
  SDFFR count2 (.CK(gated), .RN(reset_n), .D(next[2]), .SE(se), .SI(q[1]), .Q(q[2]));

  // The first chain goes on into the other domain.
  LATN  lockup (.GN(clk), .D(q[2]), .Q(locked));
  XOR2  u11    (.A(d[0]), .B(sum[1]), .Y(mixed));
  SDFF  sum0   (.CK(aux), .D(mixed), .SE(se), .SI(locked), .Q(sum[0]));
  assign so[0] = sum[0];

  // `delay` is in no chain.
  DFF   delay  (.CK(aux), .D(d[1]), .Q(late));
  XOR2  u12    (.A(late), .B(sum[0]), .Y(folded));
  SDFF  sum1   (.CK(aux), .D(folded), .SE(se), .SI(si[1]), .Q(sum[1]));
  NAND2 u13    (.A(carry), .B(sum[1]), .Y(seen));
  SDFF  flag   (.CK(aux), .D(seen), .SE(se), .SI(sum[1]), .Q(so[1]));
endmodule
