#!/usr/bin/env bash
# Adds Ibex to the folder that build.sh made. Its model is of the RTL, so its vectors also check the netlist.
set -euo pipefail

if [ $# -ne 3 ]; then
    echo "usage: $0 CORES YOSYS OUT" >&2
    echo "CORES holds the Python package pythondata-cpu-ibex, and YOSYS is a Yosys that has read_slang" >&2
    exit 2
fi
here=$(realpath "$(dirname "$0")")
ibex=$(realpath "$1")/pythondata_cpu_ibex/system_verilog
yosys=$(realpath "$(command -v "$2")")
cd "$3"

ip=$ibex/vendor/lowrisc_ip/ip
prim=$ibex/dv/uvm/core_ibex/common/prim
sources=(
    "-I$ip/prim/rtl" "-I$ibex/vendor/lowrisc_ip/dv/sv/dv_utils"
    -y "$ibex/rtl" -y "$prim" -y "$ip/prim/rtl" -y "$ip/prim_generic/rtl"
    "$ip"/prim/rtl/prim_{ram_1p,secded,util,mubi,count,cipher}_pkg.sv "$prim/prim_pkg.sv" "$ibex/rtl/ibex_pkg.sv" "$here/ibex.sv"
)
"$yosys" -qq -p "read_slang --best-effort-hierarchy --top ibex -Y .sv ${sources[*]}
    hierarchy -top ibex; proc -norom; techmap t:\$pmux; tribuf; chformal -remove; delete t:\$print; synth -run :fine
    memory_map r:SIZE<=32; opt -full; techmap; opt -fast; abc; opt -fast; write_verilog -noattr ibex.v"
verilator --cc --exe --build -j 2 -Wno-fatal -Wno-lint -Wno-style --x-initial 0 --x-assign 0 --x-initial-edge -DSYNTHESIS --prefix Vchip \
    --top-module ibex --Mdir ibex.model -MAKEFLAGS OPT_FAST=-O1 "${sources[@]}" "$here/harness.cpp" >/dev/null
