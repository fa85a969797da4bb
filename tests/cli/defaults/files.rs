//! No run replaces an input, or leaves half a result behind.
