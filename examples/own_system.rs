//! A system with the trait implemented by hand: a mass that swings on a spring.
//!
//! `Traced` derives all of this from H alone. The trait is for a gradient that you already have.
//!
//! `cargo run --release --example own_system`

use isoerg::prelude::*;

/// H = |p|²/2m + k(|q| − 1)²/2 + m q₂, with the state (q₁, q₂, p₁, p₂).
struct SpringPendulum {
    mass: f64,
    stiffness: f64,
}

impl Hamiltonian for SpringPendulum {
    fn dimension(&self) -> usize {
        4
    }

    fn energy(&self, y: &[f64]) -> f64 {
        let stretch = y[0].hypot(y[1]) - 1.0;
        let kinetic = (y[2] * y[2] + y[3] * y[3]) / (2.0 * self.mass);
        kinetic + self.stiffness * stretch * stretch / 2.0 + self.mass * y[1]
    }

    // It is checked against the energy before the first step: change a sign, and see.
    fn gradient(&self, y: &[f64], gradient: &mut [f64]) {
        let pull = self.stiffness * (1.0 - 1.0 / y[0].hypot(y[1]));
        gradient[0] = pull * y[0];
        gradient[1] = pull * y[1] + self.mass;
        gradient[2] = y[2] / self.mass;
        gradient[3] = y[3] / self.mass;
    }

    // Optional: an H that is kinetic plus potential energy needs half the unknowns.
    fn inverse_masses(&self) -> Option<Vec<f64>> {
        Some(vec![1.0 / self.mass; 2])
    }
}

fn main() -> Result<(), isoerg::Error> {
    // It bounces twice as fast as it swings, so the two motions trade their energy.
    let system = SpringPendulum {
        mass: 2.0,
        stiffness: 6.0,
    };
    let mut run = Integrator::builder(&system).start(0.0, [0.01, -1.6, 0.0, 0.0])?;
    let energy = run.energy();

    println!("   t        q1        q2  energy error");
    for sample in run.samples((0..=10).map(|n| 20.0 * f64::from(n))) {
        let sample = sample?;
        let (t, q, error) = (sample.time(), sample.state(), sample.energy() - energy);
        println!("{t:>4}  {:>8.5}  {:>8.5}  {error:>12.1e}", q[0], q[1]);
    }
    println!("\n{}", run.report());
    Ok(())
}
