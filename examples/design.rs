//! Designs the energy-preserving method of degree 3 and order 4 that has the smallest error among
//! those whose Newton matrix has real eigenvalues, and runs it.
//!
//! The search finds Miyatake and Butcher's family W = diag(1, 1, −60θ), just past the θ at which
//! the eigenvalues turn real.
//!
//! `cargo run --release --example design`

use isoerg::catalogue::Kepler;
use isoerg::checker::Design;
use isoerg::prelude::*;

fn main() -> Result<(), isoerg::Error> {
    let certificate = Design::new(3, 4).real_eigenvalues(true).find()?;
    let theta = certificate.matrix().orthonormal_form()[(2, 2)] / -60.0;
    println!("{certificate}");
    println!("\nθ = {theta:.5}; the eigenvalues are real above 0.77705");

    let method = Method::from_matrix(certificate.matrix())?;
    let (kepler, end) = (Kepler::new(0.3)?, 10.0);
    let exact = kepler.exact(end).expect("Kepler's problem is solved");

    println!("\nKepler's problem to t = {end}");
    println!("   step  position error  order  energy error");
    let mut coarser: Option<f64> = None;
    for step in [0.05, 0.025, 0.0125, 0.00625] {
        let mut run = Integrator::builder(&kepler)
            .method(method.clone())
            .step(step)
            .start(0.0, kepler.start())?;
        run.advance_to(end)?;

        let error = (run.state()[0] - exact[0]).hypot(run.state()[1] - exact[1]);
        let order = coarser.map_or(String::new(), |c| format!("{:.2}", (c / error).log2()));
        let energy = run.report().energy_error_max;
        println!("{step:>7.5}  {error:>14.1e}  {order:>5}  {energy:>12.1e}");
        coarser = Some(error);
    }
    Ok(())
}
