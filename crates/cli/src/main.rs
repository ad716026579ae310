//! The `isoerg` command.

mod alarm;
mod check;
mod console;
mod ensemble;
mod failure;
mod files;
mod model;
mod number;
mod options;
mod problem;
mod problem_file;
mod run;
mod systems;
mod table;
mod variables;

use std::process::ExitCode;

use clap::Parser;

use crate::ensemble::Cluster;
use crate::failure::Failure;
use crate::options::Options;

const EXAMPLES: &str = "\
Examples:
  isoerg run --hamiltonian 'p^2/2 - cos(q)' --q 2 --p 0 --until 1000 --plot pendulum.svg
  isoerg run --system kepler --starts starts.csv --until 100 --output ends.csv
  isoerg check --matrix '4 -6; -6 12'

Exit status: 0 success; 1 the run failed, or the method is not certified; 2 bad input.";

/// Integrates Hamiltonian systems and keeps their energy to round-off
#[derive(Parser)]
#[command(name = "isoerg", version, after_help = EXAMPLES)]
enum Command {
    /// Integrate a system, from one start or from many
    Run(Box<Options>),
    /// Prove whether a method preserves energy
    Check(check::Arguments),
    /// List the catalogue of systems
    Systems(systems::Arguments),
}

fn main() -> ExitCode {
    let outcome = ensemble::on_first_rank(|cluster| match Command::try_parse() {
        Ok(Command::Run(options)) => integrate(*options, cluster),
        Ok(Command::Check(arguments)) => check::check(&arguments),
        Ok(Command::Systems(arguments)) => systems::list(&arguments),
        // Returning, where clap would exit, lets the other ranks of an MPI job end too.
        Err(usage) => {
            let _ = usage.print();
            if usage.use_stderr() {
                Err(Failure::Reported(2))
            } else {
                Ok(())
            }
        }
    });
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

fn integrate(flags: Options, cluster: Option<&Cluster>) -> Result<(), Failure> {
    let options = match &flags.file {
        Some(path) => flags.clone().over(problem_file::read(path)?),
        None => flags,
    };
    options.check()?;
    match &options.starts {
        Some(starts) => ensemble::run(starts, &options, cluster),
        None => run::run(options),
    }
}
