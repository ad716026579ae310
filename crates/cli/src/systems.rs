//! `isoerg systems`.

use clap::Args;
use isoerg_hamiltonian::{Entry, Parameter, catalogue};
use serde_json::{Value, json};

use crate::console;
use crate::failure::Failure;

#[derive(Args)]
#[command(after_help = "Example:\n  isoerg run --system kepler --param e=0.9 --until 100")]
pub(crate) struct Arguments {
    /// Print the catalogue as one JSON object
    #[arg(long)]
    json: bool,
}

pub(crate) fn list(arguments: &Arguments) -> Result<(), Failure> {
    let entries = catalogue().iter();
    if arguments.json {
        console::print_json(&json!({ "systems": entries.map(as_json).collect::<Value>() }))
    } else {
        console::print(entries.map(as_text).collect::<Vec<_>>().join("\n\n"))
    }
}

fn as_text(entry: &Entry) -> String {
    let mut lines = vec![
        entry.description().into(),
        format!("H = {}", entry.hamiltonian()),
    ];
    lines.extend(entry.parameters().iter().map(|parameter| {
        let (name, value) = (parameter.name(), parameter.default_value());
        format!("--param {name}={value}  ({})", parameter.description())
    }));
    format!("{:20}{}", entry.name(), lines.join(&format!("\n{:20}", "")))
}

fn as_json(entry: &Entry) -> Value {
    let parameter = |parameter: &Parameter| {
        json!({
            "name": parameter.name(),
            "default": parameter.default_value(),
            "description": parameter.description(),
        })
    };
    json!({
        "name": entry.name(),
        "description": entry.description(),
        "hamiltonian": entry.hamiltonian(),
        "parameters": entry.parameters().iter().map(parameter).collect::<Value>(),
    })
}
