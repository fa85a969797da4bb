// Ibex with its lockstep and integrity checks, behind the bus of cores.v. It starts at 0x80, which is fetched from 0.
module ibex(input clk, rst, output valid, output [31:0] address, wdata, output [3:0] strobe, input ready, input [31:0] rdata, output [1:0] alarm);
  wire fetch, access, write;
  wire [31:0] pc, pointer;
  wire [3:0] lanes;
  wire [38:0] coded;
  reg data_turn, fetched, accessed;
  always @(posedge clk) begin
    if (rst) data_turn <= 0; else if (!valid || ready) data_turn <= access && !(data_turn && ready);
    {fetched, accessed} <= {ready && !data_turn, ready && data_turn};
  end
  assign valid = data_turn ? access : fetch, address = data_turn ? pointer : pc - 32'h80, strobe = data_turn && write ? lanes : 4'b0;
  prim_secded_inv_39_32_enc encoder(.data_i(rdata), .data_o(coded));
  ibex_top #(.SecureIbex(1), .ICacheScramble(1)) cpu(
    .clk_i(clk), .rst_ni(!rst), .scan_rst_ni(1'b1), .test_en_i(1'b0), .ram_cfg_i('0), .hart_id_i('0), .boot_addr_i('0),
    .instr_req_o(fetch), .instr_gnt_i(ready && !data_turn), .instr_rvalid_i(fetched), .instr_addr_o(pc),
    .instr_rdata_i(coded[31:0]), .instr_rdata_intg_i(coded[38:32]), .instr_err_i(1'b0),
    .data_req_o(access), .data_gnt_i(ready && data_turn), .data_rvalid_i(accessed), .data_we_o(write), .data_be_o(lanes), .data_addr_o(pointer),
    .data_wdata_o(wdata), .data_wdata_intg_o(), .data_rdata_i(coded[31:0]), .data_rdata_intg_i(coded[38:32]), .data_err_i(1'b0),
    .irq_software_i(1'b0), .irq_timer_i(1'b0), .irq_external_i(1'b0), .irq_fast_i('0), .irq_nm_i(1'b0), .debug_req_i(1'b0),
    .scramble_key_valid_i(1'b0), .scramble_key_i('0), .scramble_nonce_i('0), .scramble_req_o(), .crash_dump_o(), .double_fault_seen_o(),
    .fetch_enable_i(ibex_pkg::IbexMuBiOn), .core_sleep_o(), .alert_minor_o(), .alert_major_internal_o(alarm[0]), .alert_major_bus_o(alarm[1]));
endmodule
