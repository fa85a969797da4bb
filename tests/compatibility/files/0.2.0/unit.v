module adder(
  input a,
  input b,
  input c,
  output S,
  output C,
  output ok0,
  output ok1
);
  (* keep = 1 *) wire logic1;
  (* keep = 1 *) wire logic2;
  (* keep = 1 *) wire logic3;
  (* keep = 1 *) wire logic4;
  (* keep = 1, dont_touch = "true", keep_hierarchy = 1 *)
  XOR2 u_logic1 (.A(a), .B(b), .Y(logic1));
  (* keep = 1, dont_touch = "true", keep_hierarchy = 1 *)
  XOR2 u_S (.A(c), .B(logic1), .Y(S));
  (* keep = 1, dont_touch = "true", keep_hierarchy = 1 *)
  MAJ3 u_C (.A(a), .B(b), .C(c), .Y(C));
  (* keep = 1, dont_touch = "true", keep_hierarchy = 1 *)
  NOR3 u_logic2 (.A(a), .B(b), .C(c), .Y(logic2));
  (* keep = 1, dont_touch = "true", keep_hierarchy = 1 *)
  INV u_logic3 (.A(logic2), .Y(logic3));
  (* keep = 1, dont_touch = "true", keep_hierarchy = 1 *)
  NAND3 u_logic4 (.A(a), .B(b), .C(c), .Y(logic4));
  (* keep = 1, dont_touch = "true", keep_hierarchy = 1 *)
  NAND2 u_ok1 (.A(logic3), .B(logic4), .Y(ok1));
  (* keep = 1, dont_touch = "true", keep_hierarchy = 1 *)
  XOR2 u_ok0 (.A(S), .B(C), .Y(ok0));
endmodule
