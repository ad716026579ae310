//! The kinds of fault that are reported against well-known integrators.

mod failures;
mod systems;
mod time;
