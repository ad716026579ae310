//! The hardware and the versions behind a section's figures.

use std::env::consts::{ARCH, OS};
use std::fs;
use std::process::Command;

use isoerg::InstructionSet;

use crate::report::root;
use crate::table::Table;

/// Each section has its own, since sections can be run apart.
pub(crate) fn describe(section: &str, peers: Option<String>) -> Table {
    let processor = field_of("/proc/cpuinfo", "model name");
    let processor = processor.or_else(|| output_of("sysctl", &["-n", "machdep.cpu.brand_string"]));
    let family = field_of("/proc/cpuinfo", "cpu family").zip(field_of("/proc/cpuinfo", "model"));
    let family = family.map_or(String::new(), |(f, m)| format!(" (family {f}, model {m})"));
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let profile = if cfg!(debug_assertions) {
        "with debug assertions"
    } else if cfg!(target_feature = "avx") {
        "release, with target features"
    } else {
        "release, no target-cpu"
    };
    let known = |text: Option<String>| text.unwrap_or_else(|| "unknown".into());

    let mut table = Table::new(&format!("{section}-machine"), 2, ["Measured with", ""]);
    let (processor, set) = (known(processor), InstructionSet::best());
    let machine = format!("{processor}{family}, {cores} cores, {set}, {ARCH} {OS}");
    table.row(["Machine", &machine]);
    let compiler = known(output_of("rustc", &["--version"]));
    table.row(["Build", &format!("{compiler}; {profile}")]);
    let commit = known(output_of("git", &["log", "-1", "--format=%h of %cs"]));
    let version = env!("CARGO_PKG_VERSION");
    table.row(["isoerg", &format!("{version}, commit {commit}")]);
    if let Some(peers) = peers {
        table.row(["Peers", &peers]);
    }
    table
}

/// A crate's name and its version in the lock file.
pub(crate) fn locked(name: &str) -> String {
    let lock = fs::read_to_string(root().join("Cargo.lock")).unwrap_or_default();
    let heading = format!("name = \"{name}\"");
    let line = lock.lines().skip_while(|line| *line != heading).nth(1);
    let version = line.and_then(|line| line.split('"').nth(1));
    format!("{name} {}", version.unwrap_or("of unknown version"))
}

/// The value in the first line `name: value` of one of Linux's files.
pub(crate) fn field_of(path: &str, name: &str) -> Option<String> {
    let text = fs::read_to_string(path).ok()?;
    let mut fields = text.lines().filter_map(|line| line.split_once(':'));
    let (_, value) = fields.find(|(key, _)| key.trim() == name)?;
    Some(value.trim().into())
}

fn output_of(program: &str, arguments: &[&str]) -> Option<String> {
    let mut command = Command::new(program);
    let output = command.args(arguments).current_dir(root()).output().ok()?;
    let text = String::from_utf8_lossy(&output.stdout);
    output.status.success().then(|| text.trim().into())
}
