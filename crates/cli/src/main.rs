//! The `isoerg` command.

fn main() {}
