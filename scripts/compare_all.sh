#!/usr/bin/env bash
# Measures and prints the timings of docs/performance.md.
set -euo pipefail

if [ $# -ne 5 ]; then
    echo "usage: $0 ALTSIM CORPUS FSIM HOPE ATALANTA" >&2
    exit 2
fi
scripts=$(dirname "$0")
common=(--altsim "$1" --corpus "$2")

"$scripts/compare_sim.py" "${common[@]}" --fsim "$3" --runs 7
"$scripts/compare_sim.py" "${common[@]}" --fsim "$3" --hope "$4" --runs 3
"$scripts/compare_sim.py" "${common[@]}" --fsim "$3" --runs 25 \
    --circuits c17 c432 c880 c6288 c7552
"$scripts/time_engine.py" "${common[@]}"
"$scripts/compare_sequential.py" "${common[@]}" --hope "$4"
"$scripts/compare_atpg.py" "${common[@]}" --atalanta "$5" --circuits iscas85 --efforts normal
"$scripts/compare_atpg.py" "${common[@]}" --atalanta "$5" --circuits large --efforts low
"$scripts/time_check.py" "${common[@]}"
"$scripts/time_diagnose.py" "${common[@]}"
"$scripts/time_campaign.py" "${common[@]}"
"$scripts/time_loading.py" "$1" "$2/liberty/sky130_fd_sc_hd__tt_025C_1v80.lib"
cargo bench --no-default-features --bench kernels --manifest-path "$scripts/../Cargo.toml"
