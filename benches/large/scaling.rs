//! How time and memory grow with the size of a system, and fall with the threads.

use std::process::Command;
use std::time::Instant;
use std::{env, fs};

use anyhow::{Context, Result};
use isoerg::Ensemble;
use isoerg::catalogue::{HenonHeiles, Schrodinger, SineGordon};
use isoerg::prelude::*;

use crate::run::{Run, fixed, quickest};
use crate::table::Table;

/// Makes this program measure one run's memory, which needs a process of its own.
pub(crate) const MEMORY_FLAG: &str = "--memory-of";

fn breather(n: usize, threads: usize) -> Result<Run> {
    fixed(&SineGordon::new(n)?, "avf:4", 0.25, threads)
}

pub(crate) fn with_size() -> Result<Table> {
    let mut table = Table::new(&[
        "n",
        "seconds",
        "peak MB",
        "iterations a step",
        "factorisations",
        "energy error",
    ]);
    let sizes = [1_000, 10_000, 100_000];
    for (
        n,
        Run {
            seconds, report, ..
        },
    ) in sizes
        .into_iter()
        .zip(quickest(7, sizes, |&n| breather(n, 1))?)
    {
        let child = Command::new(env::current_exe()?)
            .args([MEMORY_FLAG, &n.to_string()])
            .output()?;
        table.push(&[
            &n,
            &format!("{seconds:.4}"),
            &String::from_utf8(child.stdout)?.trim(),
            &format!("{:.1}", report.work.iterations as f64 / report.steps as f64),
            &report.work.factorisations,
            &format!("{:.1e}", report.relative_energy_error_max),
        ]);
    }
    Ok(table)
}

/// Prints by how many megabytes a run raises the peak of resident memory. Only Linux tells.
pub(crate) fn print_memory(n: usize) -> Result<()> {
    let peak = || -> Result<f64> {
        let status = fs::read_to_string("/proc/self/status")?;
        let mut words = status
            .split_whitespace()
            .skip_while(|&word| word != "VmHWM:");
        Ok(words.nth(1).context("no peak is given")?.parse::<f64>()? * 1024e-6)
    };
    // This brings in the code, which would flatter the growth.
    breather(100, 1)?;
    let before = peak()?;
    breather(n, 1)?;
    println!("{:.1}", peak()? - before);
    Ok(())
}

/// The seconds that a run takes on a number of threads.
type Timer<'a> = &'a dyn Fn(usize) -> Result<f64>;

pub(crate) fn with_threads() -> Result<Table> {
    let mut table = Table::new(&["run", "seconds on one thread", "on two", "gain"]);
    let (wave, ring) = (SineGordon::new(100_000)?, Schrodinger::new(10_000)?);
    let cases: [(&str, Timer<'_>); 4] = [
        ("sine-Gordon, n = 1e5, avf:4", &|threads| {
            Ok(fixed(&wave, "avf:4", 0.25, threads)?.seconds)
        }),
        ("sine-Gordon, n = 1e5, avf:8", &|threads| {
            Ok(fixed(&wave, "avf:8", 0.5, threads)?.seconds)
        }),
        ("Schrödinger, n = 1e4, avf:4", &|threads| {
            Ok(fixed(&ring, "avf:4", 0.1, threads)?.seconds)
        }),
        ("1000 Hénon–Heiles orbits", &ensemble),
    ];
    for (name, seconds) in cases {
        let (mut one, mut two) = (f64::INFINITY, f64::INFINITY);
        // A virtual machine's two cores are seldom both undisturbed, so there are many rounds.
        let clock = Instant::now();
        while clock.elapsed().as_secs() < 60 {
            (one, two) = (one.min(seconds(1)?), two.min(seconds(2)?));
        }
        table.push(&[
            &name,
            &format!("{one:.3}"),
            &format!("{two:.3}"),
            &format!("{:.2}", one / two),
        ]);
    }
    Ok(table)
}

fn ensemble(threads: usize) -> Result<f64> {
    let clock = Instant::now();
    let ends = Ensemble::new()
        .threads(threads)
        .collect(0..1000, |member| {
            let start = [0.0, 3e-4 * f64::from(member), 0.4, 0.0];
            let mut run = Integrator::builder(HenonHeiles::default()).start(0.0, start)?;
            run.advance_to(2e3)
        })?;
    ends.into_iter().try_for_each(|end| end.map(drop))?;
    Ok(clock.elapsed().as_secs_f64())
}
