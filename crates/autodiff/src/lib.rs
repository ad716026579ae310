//! Turns a Hamiltonian, written as a closure or a formula, into a system for isoerg.
