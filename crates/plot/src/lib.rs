//! Figures for isoerg's examples, benchmarks and command.
