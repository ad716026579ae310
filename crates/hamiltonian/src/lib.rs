//! A catalogue of Hamiltonian systems for isoerg.
