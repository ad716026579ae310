//! The integrator of isoerg: systems, methods, stage solvers and the driver.
