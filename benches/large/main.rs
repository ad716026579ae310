//! Large stiff systems: `cargo bench -p isoerg-bench --bench large [-- PART…]`.
//!
//! Each part prints a table and writes it to `results/large-PART.csv`. The machine should be idle.

mod dop853;
mod methods;
mod run;
mod scaling;
mod table;

use anyhow::{Result, ensure};

use table::Table;

type Part = fn() -> Result<Table>;

const PARTS: [(&str, Part); 5] = [
    ("scaling", scaling::with_size),
    ("threads", scaling::with_threads),
    ("dop853", dop853::compare),
    ("methods", methods::parallel_against_collocation),
    ("defaults", methods::defaults),
];

fn main() -> Result<()> {
    let wanted: Vec<String> = std::env::args()
        .skip(1)
        .filter(|word| word != "--bench")
        .collect();
    if let [flag, n] = &wanted[..]
        && flag == scaling::MEMORY_FLAG
    {
        return scaling::print_memory(n.parse()?);
    }
    let names = PARTS.map(|part| part.0);
    for name in &wanted {
        ensure!(
            names.contains(&name.as_str()),
            "`{name}` is none of {}",
            names.join(", ")
        );
    }
    for (name, part) in PARTS {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            let table = part()?;
            println!("\n{name}\n\n{table}");
            table.save(&format!("large-{name}.csv"))?;
        }
    }
    Ok(())
}
