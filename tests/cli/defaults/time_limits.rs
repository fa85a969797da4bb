//! A time limit gives the best answer so far.
