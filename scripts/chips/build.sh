#!/usr/bin/env bash
# Makes the netlists and vectors that compare_chips.py times. It needs Yosys, Verilator and riscv64-unknown-elf-gcc.
set -euo pipefail

if [ $# -ne 3 ]; then
    echo "usage: $0 CORES SKY130_LIBERTY OUT" >&2
    echo "CORES holds the Python packages pythondata-cpu-picorv32, -serv and -vexriscv (pip install --target)" >&2
    exit 2
fi
here=$(realpath "$(dirname "$0")")
cores=$(realpath "$1")
liberty=$(realpath "$2")
mkdir -p "$3"
cd "$3"

echo 'SECTIONS { .all 0 : { *(.init) *(.text*) *(.rodata* .srodata*) *(.data* .sdata*) *(.sbss* .bss*) } }' >link.ld
for isa in rv32i rv32im; do
    riscv64-unknown-elf-gcc -march=$isa -mabi=ilp32 -O2 -ffreestanding -nostdlib \
        -Wl,-T,link.ld,--no-relax,--no-warn-rwx-segments "$here/workload.c" -lgcc -o $isa.elf
    riscv64-unknown-elf-objcopy -O binary --pad-to 0x2000 $isa.elf $isa.bin
    od -An -v -tx4 -w4 $isa.bin | tr -d ' ' >$isa.hex
done

read="read_verilog -defer $cores/pythondata_cpu_picorv32/verilog/picorv32.v $cores/pythondata_cpu_serv/verilog/rtl/*.v
    $cores/pythondata_cpu_vexriscv/verilog/VexRiscv_Lite.v $here/cores.v"
read=${read//$'\n'/}
tidy="setundef -zero -undriven; opt_clean -purge"
tie=sky130_fd_sc_hd__conb_1
for chip in serv pico vex lockstep; do
    yosys -qq -p "$read; synth -flatten -top $chip; $tidy; splitnets; write_verilog -noattr $chip.v
        dfflibmap -liberty $liberty; abc -liberty $liberty; hilomap -hicell $tie HI -locell $tie LO
        opt_clean -purge; write_verilog -noattr $chip.sky130.v"
done
yosys -qq -p "$read; synth -flatten -top soc -run :fine; memory_map soc/t:\$mem_v2 soc/ram %d
    opt -full; techmap; opt -fast; abc -fast; $tidy; write_json soc.json"

for chip in serv pico vex; do
    verilator --cc --exe --build -j 2 -Wno-fatal -Wno-lint -Wno-style --x-initial 0 --x-assign 0 --prefix Vchip \
        --Mdir $chip.model -MAKEFLAGS OPT_FAST=-O1 $chip.v "$here/harness.cpp" >/dev/null
done
