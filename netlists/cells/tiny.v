// The cells of tiny.lib, as a vendor writes them for simulation.
primitive tiny_flop (q, d, ck, notifier);
  output q; reg q;
  input d, ck, notifier;
  table
    0 r ? : ? : 0;
    1 r ? : ? : 1;
    ? n ? : ? : -;
    * ? ? : ? : -;
    ? ? * : ? : x;
  endtable
endprimitive

module INV (output Y, input A);
  not (Y, A);
endmodule

module AOI22 (output Y, input A1, A2, B1, B2);
  and (a, A1, A2), (b, B1, B2);
  nor (Y, a, b);
endmodule

module DFF (output Q, input CK, D);
  reg notifier;
  tiny_flop (Q, delayed_D, delayed_CK, notifier);
  specify
    $setuphold (posedge CK, D, 0.1, 0.1, notifier, , , delayed_CK, delayed_D);
  endspecify
endmodule
