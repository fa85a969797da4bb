//! Netlist readers guess nothing from a name, and skip nothing that could change the circuit.
