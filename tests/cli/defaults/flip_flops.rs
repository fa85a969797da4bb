//! A written netlist keeps its flip-flops, and scan claims only what it cuts.
