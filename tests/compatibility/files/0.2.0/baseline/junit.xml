<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="plan" tests="1" failures="0" errors="0">
  <testsuite name="plan" tests="1" failures="0" errors="0" skipped="0">
    <testcase name="graded" classname="plan.sim">
      <system-out>circuit   lockstep: 2 inputs, 4 outputs, 22 gates, 6 flip-flops
stimulus  102 vectors, random with seed 1, the first 2 in reset
rules     flip-flops without a stated value start at X

faults       total  detected  possibly  undetected  coverage
stuck-at       130        54         6          70    41.54%
  collapsed    103        43         5          55    41.75%

coverage 41.54% = 54 detected / 130 faults
the last new detection is at vector 16

safety classes of the 130 faults in scope, with an alarm window of 0 vectors
caught      45  34.62%  an output was wrong, and the alarm came in time
dangerous    9   6.92%  an output was wrong, and the alarm came late or never
alarm-only  61  46.92%  the alarm came, and no output was wrong
unknown      6   4.62%  an output was X, and the alarm came late or never
unobserved   0   0.00%  this stimulus showed nothing; another might
safe         9   6.92%  proved: it cannot change a data output

diagnostic coverage 75.00% to 75.00%
  worst case:  45 caught / (45 caught + 9 dangerous + 6 unknown + 0 unobserved)
  as observed: 45 caught / (45 caught + 9 dangerous + 6 unknown)
from the first wrong output to the alarm: at most 0 vectors, 0.00 on average over 45 faults

the first dangerous faults (--trace FAULT --vcd-out FILE shows why):
  rst/sa1: wrong at vector 7, no alarm
  en/sa0: wrong at vector 7, no alarm
  en/sa1: wrong at vector 4, no alarm
  a0-&gt;:output/sa0: wrong at vector 7, no alarm
  a0-&gt;:output/sa1: wrong at vector 2, no alarm

FMEDA, from the worst case to what was observed, with rates shared out by faults
        faults  FIT  diagnostic coverage                SPFM                 LFM
main        62    4     80.36% to 80.36%    82.26% to 82.26%  100.00% to 100.00%
shadow      56    4                    -  100.00% to 100.00%    91.07% to 91.07%
rest        12  0.5       0.00% to 0.00%    66.67% to 66.67%    50.00% to 50.00%
total      130  8.5     75.00% to 75.00%    89.69% to 89.69%    93.13% to 93.13%
</system-out>
    </testcase>
  </testsuite>
</testsuites>
