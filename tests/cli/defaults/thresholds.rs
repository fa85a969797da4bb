//! No threshold, proof or baseline is passed by doing less.
