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
    let outcome = match Command::parse() {
        Command::Run(flags) => match with_problem_file(*flags) {
            Ok(options) if options.starts.is_none() => run::run(options),
            // Under MPI, the problem file need only be there for the first rank.
            options => ensemble::on_first_rank(|cluster| ensemble::run(&options?, cluster)),
        },
        Command::Check(arguments) => check::check(&arguments),
        Command::Systems(arguments) => systems::list(&arguments),
    };
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

fn with_problem_file(flags: Options) -> Result<Options, Failure> {
    let options = match flags.file.as_deref().map(problem_file::read) {
        Some(file) => flags.over(file?),
        None => flags,
    };
    options.check().map(|()| options)
}
