//! Exact certificates for continuous-stage Runge–Kutta methods.
