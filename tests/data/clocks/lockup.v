module lockup(input clk, se, si, a, b, output so);
  wire q1, l;
  SDFF f1 (.CLK(clk), .SCE(se), .SCD(si), .D(a), .Q(q1));
  LATCH lk (.GATE_N(clk), .D(q1), .Q(l));
  SDFF f2 (.CLK(clk), .SCE(se), .SCD(l), .D(b), .Q(so));
endmodule
