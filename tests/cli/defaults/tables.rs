//! Tables and waveforms mean what their author meant.
