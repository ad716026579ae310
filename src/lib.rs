//! Integrates Hamiltonian systems and keeps their energy to round-off.
