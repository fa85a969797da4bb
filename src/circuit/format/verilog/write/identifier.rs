//! The names that Verilog can hold, and how it spells them.

use crate::format::naming::NamingRules;

/// An escaped name may hold any printable character, but the preprocessor looks into it for
/// macros, strings and comments.
pub(in crate::format) const RULES: NamingRules = NamingRules {
    is_legal: |c| c.is_ascii_graphic() && !matches!(c, '`' | '"' | '*'),
    ignores_case: false,
    shares_ports: false,
    supplies: ["GND", "VDD"],
    reserved: &[],
};

/// Of IEEE 1364-2005 and 1800-2017, and those that Icarus Verilog adds.
const KEYWORDS: &str = "accept_on alias always always_comb always_ff always_latch and assert \
    assign assume automatic before begin bind bins binsof bit bool break buf bufif0 bufif1 byte \
    case casex casez cell chandle checker class clocking cmos config const constraint context \
    continue cover covergroup coverpoint cross deassign default defparam design disable dist do \
    edge else end endcase endchecker endclass endclocking endconfig endfunction endgenerate \
    endgroup endinterface endmodule endpackage endprimitive endprogram endproperty endsequence \
    endspecify endtable endtask enum event eventually expect export extends extern final \
    first_match for force foreach forever fork forkjoin function generate genvar global highz0 \
    highz1 if iff ifnone ignore_bins illegal_bins implements implies import incdir include \
    initial inout input inside instance int integer interconnect interface intersect join \
    join_any join_none large let liblist library local localparam logic longint macromodule \
    matches medium modport module nand negedge nettype new nexttime nmos nor noshowcancelled not \
    notif0 notif1 null or output package packed parameter pmos posedge primitive priority program \
    property protected pull0 pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent pure \
    rand randc randcase randsequence rcmos real realtime ref reg reject_on release repeat \
    restrict return rnmos rpmos rtran rtranif0 rtranif1 s_always s_eventually s_nexttime s_until \
    s_until_with scalared sequence shortint shortreal showcancelled signed small soft solve \
    specify specparam static string strong strong0 strong1 struct super supply0 supply1 \
    sync_accept_on sync_reject_on table tagged task this throughout time timeprecision timeunit \
    tran tranif0 tranif1 tri tri0 tri1 triand trior trireg type typedef union unique unique0 \
    unsigned until until_with untyped use uwire var vectored virtual void wait wait_order wand \
    weak weak0 weak1 while wildcard wire with within wone wor wreal xnor xor";

/// `name` as Verilog source spells it: escaped, with its closing space, unless it is plain.
pub(crate) fn spelled(name: &str) -> String {
    static KEYWORD_SET: std::sync::LazyLock<foldhash::HashSet<&str>> =
        std::sync::LazyLock::new(|| KEYWORDS.split_ascii_whitespace().collect());
    let is_plain = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && (name.chars()).all(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '$'))
        && !KEYWORD_SET.contains(name);
    if is_plain {
        name.to_owned()
    } else {
        format!("\\{name} ")
    }
}
