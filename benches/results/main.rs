//! Measures isoerg, and rewrites results/ and the tables of docs/benchmarks.md, which gives the method.
//!
//! `cargo bench -p isoerg-bench --bench results -- [SECTION]… [--python PATH] [--dry-run]`

mod bounds;
mod costs;
mod equations;
mod gauss;
mod machine;
mod orbit;
mod ours;
mod peers;
mod probe;
mod python;
mod report;
mod rust_peers;
mod search;
mod setting;
mod start_up;
mod table;

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::Result;
use clap::{ArgMatches, Command, arg, value_parser};

use crate::probe::Probe;
use crate::python::Python;
use crate::report::{Report, root};

const SECTIONS: [&str; 4] = ["peers", "costs", "start-up", "gauss"];

fn arguments() -> ArgMatches {
    let sections = arg!([SECTION] ... "The sections to run; all unless given");
    let python =
        arg!(--python <PATH> "A Python with heyoka and rebound; without it they are left out");
    Command::new("results")
        .about("Measures isoerg, and rewrites results/ and the tables of docs/benchmarks.md")
        .arg(sections.value_parser(SECTIONS))
        .arg(python.value_parser(value_parser!(PathBuf)))
        .arg(arg!(--"dry-run" "Only print the tables"))
        .arg(arg!(--bench).hide(true))
        .arg(arg!(--probe <JSON>).hide(true))
        .get_matches()
}

fn main() -> Result<()> {
    // `cargo test --all-targets` starts benchmarks too, without either flag.
    if !std::env::args_os().any(|argument| argument == "--bench" || argument == "--probe") {
        return Ok(());
    }
    let arguments = arguments();
    if let Some(probe) = arguments.get_one::<String>("probe") {
        println!("{}", serde_json::from_str::<Probe>(probe)?.measure()?);
        return Ok(());
    }
    let python = arguments.get_one::<PathBuf>("python");
    let python = python.map(|path| start_python(path)).transpose()?;
    let is_chosen = |section: &&str| match arguments.get_many::<String>("SECTION") {
        Some(mut chosen) => chosen.any(|name| name == section),
        None => true,
    };

    let mut bounds = Vec::new();
    for section in SECTIONS.into_iter().filter(is_chosen) {
        let clock = Instant::now();
        let report = measure(section, python.as_ref())?;
        if !arguments.get_flag("dry-run") {
            report.save()?;
        }
        println!("{section} took {:.0?}\n", clock.elapsed());
        bounds.extend(report.into_bounds());
    }
    if bounds.len() > 1 {
        println!("All bounds\n");
        bounds.iter().for_each(|table| println!("{table}"));
    }
    Ok(())
}

/// Cargo starts a benchmark in its package's directory, but a user's path is from the root.
fn start_python(interpreter: &Path) -> Result<Python> {
    if interpreter.components().count() > 1 {
        Python::start(&root().join(interpreter))
    } else {
        Python::start(interpreter)
    }
}

fn measure(section: &str, python: Option<&Python>) -> Result<Report> {
    let versions = (section == "peers").then(|| {
        let [first, second] = ["ivp", "differential-equations"].map(machine::locked);
        let scripted = python.map_or("no heyoka or REBOUND", |python| &python.versions);
        format!("{first}, {second}, {scripted}")
    });
    let mut report = Report::default();
    report.table(machine::describe(section, versions));
    match section {
        "peers" => peers::run(&mut report, python),
        "costs" => costs::run(&mut report),
        "start-up" => start_up::run(&mut report),
        _ => gauss::run(&mut report),
    }?;
    Ok(report)
}
