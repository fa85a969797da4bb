//! From a checker design to figures that can be handed in.

mod fmeda;
mod points;
mod prove;
mod samples;
mod start;
mod transients;
mod why;

/// Two counters and a comparator that leaves out bit 2.
const HOLE: &str = "netlists/safety/lockstep_hole.bench --reset rst --alarm err";
