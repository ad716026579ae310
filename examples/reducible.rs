//! A method with redundant stages whose moment matrix has full rank all the same: Example 1 of
//! Y. Miyatake, *A Polynomial Moment Approach to a Rank Condition for Continuous-Stage
//! Runge–Kutta Methods*.
//!
//! `cargo run --release --example reducible`

use isoerg::{Certificate, Matrix};

fn main() -> Result<(), isoerg::Error> {
    // A(τ, ζ) = ρ + ρ²(ζ − ½) with ρ = 2τ² − τ. Row i and column j multiply τⁱ⁺¹ζʲ.
    let coefficients = "-1 0 0 0; 3/2 1 0 0; 2 -4 0 0; -2 4 0 0".parse()?;
    let matrix = Matrix::from_kernel(&coefficients)?;
    println!("{}", Certificate::new(&matrix));

    // Two stages are equal for every problem exactly when their sections of the kernel are.
    let kernel = matrix.kernel();
    println!("\nτ    A(τ, ζ)");
    for tau in ["0", "1/2", "1/8", "3/8", "1"] {
        println!("{tau:<3}  {}", kernel.a_at(tau)?);
    }

    // The rank is another question: these columns are independent.
    println!("\nk  column k of Φ");
    for (k, column) in (1..=matrix.degree()).filter_map(|k| Some((k, kernel.moment_column(k)?))) {
        let entries: String = column.iter().map(|x| format!("{x:>12}")).collect();
        println!("{k}{entries}");
    }
    Ok(())
}
