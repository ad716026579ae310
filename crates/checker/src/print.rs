//! A certificate as people read it.

use std::fmt;

use nalgebra::Complex;

use crate::algebra::number::{brief, exact, ratio};
use crate::error::count;
use crate::weights::Integrals;
use crate::{Certificate, Grounds, Kernel, Matrix, Polynomial, Spectrum};

/// The width of the column of labels, and of the text beside it.
const LABEL: usize = 22;
const TEXT: usize = 66;

/// A formula that takes more lines than this is described instead.
const FORMULA_LINES: usize = 4;

/// A(τ, ζ) is shown up to this degree, if each power of τ fits on a line.
const KERNEL_DEGREE: usize = 8;

/// A label, and the lines beside it.
type Item = (&'static str, Vec<String>);

/// The verdict in one sentence, then its proof and the method's other properties. What is too
/// long to read, such as M at a high degree, is left to [`Certificate::to_json`].
impl fmt::Display for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&wrap(&headline(self), LABEL + TEXT).join("\n"))?;
        let sections = [
            ("Method", method(self)),
            ("Energy", energy(self)),
            ("Accuracy", accuracy(self)),
            ("Stages", stages(self)),
        ];
        for (title, items) in sections {
            write!(f, "\n\n{title}")?;
            for (label, lines) in items {
                for (n, line) in lines.iter().enumerate() {
                    let label = if n == 0 { label } else { "" };
                    write!(f, "\n  {label:width$}{line}", width = LABEL - 2)?;
                }
            }
        }
        Ok(())
    }
}

fn headline(c: &Certificate) -> String {
    match c.refusal() {
        Some(reason) => format!("Not certified: {reason}."),
        None => format!(
            "Certified: the method preserves every Hamiltonian, and has order {}.",
            order(c)
        ),
    }
}

fn method(c: &Certificate) -> Vec<Item> {
    let (matrix, kernel) = (c.matrix(), c.matrix().kernel());
    let s = matrix.degree();
    let mut items = vec![item("degree", s.to_string())];
    if c.integrals == Integrals::Gauss {
        items.push(item("integrals", format!("by the {s}-point Gauss rule")));
    }
    items.push(("M", grid(matrix)));
    items.extend(legendre_diagonal(matrix).and_then(|w| formula("Legendre form W", &w)));
    items.extend((s <= KERNEL_DEGREE).then(|| by_powers(&kernel)).flatten());
    let polynomial = |label, p: Polynomial| {
        let degree = p.coefficients_text().len().saturating_sub(1);
        let summary = format!("a polynomial of degree {degree}, too long to show");
        formula(label, &p).unwrap_or_else(|| item(label, summary))
    };
    items.extend([
        polynomial("B(ζ)", kernel.b()),
        polynomial("C(τ)", kernel.c()),
    ]);
    items
}

fn energy(c: &Certificate) -> Vec<Item> {
    let [asymmetry, inconsistency] = c.defect().map_or([None, None], |d| d.faults());
    let answer = |fault: Option<String>, sound: &str| match fault {
        Some(fault) => format!("no: {fault}"),
        None => format!("yes: {sound}"),
    };
    let mut items = vec![
        item("symmetric", answer(asymmetry, "M = Mᵀ")),
        item("consistent", answer(inconsistency, "C(1) = 1")),
        item("moment matrix Φ", rank(c)),
        item("preserved", verdict(c)),
    ];
    if let Some(witness) = c.witness() {
        let origin = if witness.q().len() == 1 {
            "0"
        } else {
            "(0, 0)"
        };
        let lines = [
            format!("H = {}", witness.hamiltonian()),
            format!("one step of size 1 from q = p = {origin}"),
            format!("changes H by {}", brief(witness.change())),
        ];
        items.push(("witness", lines.into()));
    }
    let is_rounding = c.defect().is_some_and(|defect| defect.is_rounding_size());
    if let Some(nearest) = is_rounding
        .then(|| c.matrix().nearest_certified().ok())
        .flatten()
    {
        let note = format!(
            "of order {}; not used here",
            order(&Certificate::new(&nearest))
        );
        items.push(("nearest certified", [grid(&nearest), vec![note]].concat()));
    }
    items
}

fn rank(c: &Certificate) -> String {
    let (rank, s) = (c.moment_rank(), c.matrix().degree());
    let size = match (rank == s, c.moment_rank_is_exact()) {
        (true, _) => format!("full rank {s}"),
        (false, true) => format!("rank {rank} of {s}"),
        (false, false) => format!("rank at least {rank} of {s}"),
    };
    let runs = c.moment_pivots().chunk_by(|a, b| a + 1 == *b);
    let runs = runs.map(|run| match run {
        [first, _, .., last] => format!("{first} to {last}"),
        [first, second] => format!("{first}, {second}"),
        _ => run[0].to_string(),
    });
    let proof = match (rank, runs.collect::<Vec<_>>().join(", ")) {
        (0, _) => String::new(),
        (1, column) => format!(", by column {column}"),
        (_, columns) => format!(", by columns {columns}"),
    };
    match c.is_consistent() {
        true => format!("{size}{proof}"),
        false => format!("{size}{proof}; the rank theorem needs consistency, and does not apply"),
    }
}

fn verdict(c: &Certificate) -> &'static str {
    match c.grounds() {
        Grounds::Sufficiency if c.is_consistent() => {
            "yes, by sufficiency alone: a symmetric M preserves every H"
        }
        Grounds::Sufficiency => {
            "yes, by sufficiency alone: a symmetric M preserves every H, even while it solves the \
             wrong equation"
        }
        Grounds::Theorem => {
            "no, by the full theorem: a consistent method has a Φ of full rank, and then \
             preserves every H only if M is symmetric"
        }
        Grounds::Witness => "no, by the witness",
        Grounds::Undecided => "undecided: the theorem does not apply, and no witness was found",
    }
}

fn order(c: &Certificate) -> String {
    let bound = if c.order_is_exact() { "" } else { "at least " };
    format!("{bound}{}", c.order())
}

fn accuracy(c: &Certificate) -> Vec<Item> {
    let mut items = vec![item("order", order(c))];
    if let Some(error) = c.leading_error() {
        let (tree, defect) = (error.tree(), brief(&error.defect));
        let failure = format!("{tree}, whose weight is off by {defect}");
        items.push(item("first failing tree", failure));
        let factor = error.factor.as_ref().map(|factor| match factor.is_one() {
            true => format!("that of avf:{}", c.order() / 2),
            false => format!("{} times that of avf:{}", brief(factor), c.order() / 2),
        });
        let norm = error.norm().map(|norm| format!("norm {norm:.3e}"));
        let sizes: Vec<String> = norm.into_iter().chain(factor).collect();
        items.push(item("leading error", sizes.join(", ")));
    }
    let symmetry = match c.time_symmetric() {
        Some(true) => "yes",
        Some(false) => "no",
        None => "undecided",
    };
    items.push(item("time-symmetric", symmetry));
    items
}

fn stages(c: &Certificate) -> Vec<Item> {
    let pointwise = match (c.pointwise_reducible(), c.equivalent_pair()) {
        (_, Some(pair)) => format!("reducible: the stages at τ = {pair} are always equal"),
        (Some(_), None) => "irreducible: no two stages are always equal".into(),
        (None, None) => "undecided".into(),
    };
    let newton = match c.spectrum() {
        Some(spectrum) => eigenvalues(spectrum, c.matrix().degree()),
        None => vec!["undecided: the entries are too long".into()],
    };
    vec![("eigenvalues of WX", newton), item("pointwise", pointwise)]
}

fn eigenvalues(spectrum: &Spectrum, s: usize) -> Vec<String> {
    let real = spectrum.real_count();
    let pairs = count((s - real) / 2, "complex pair", "complex pairs");
    let repeats = if spectrum.is_distinct() {
        ""
    } else {
        ", some repeated"
    };
    let kind = match real {
        _ if s == 1 => "real".into(),
        _ if spectrum.is_real_and_distinct() => {
            format!("real and distinct, so Newton splits into {s} real systems")
        }
        _ if real == s => format!("real{repeats}"),
        0 => format!("{pairs}{repeats}"),
        _ => format!("{real} real and {pairs}{repeats}"),
    };
    let values = spectrum.eigenvalues().unwrap_or_default().iter();
    let values: Vec<String> = values.filter(|z| z.im >= 0.0).map(complex).collect();
    let width = values.iter().map(|z| z.chars().count()).max().unwrap_or(0);
    let lines = values.chunks((TEXT + 3) / (width + 3)).map(|line| {
        let cells: String = line.iter().map(|z| format!("{z:width$}   ")).collect();
        cells.trim_end().to_string()
    });
    [kind].into_iter().chain(lines).collect()
}

fn complex(z: &Complex<f64>) -> String {
    let real = |x: f64| match x.abs() {
        0.0 => "0".into(),
        size @ 1e-4..1e5 => format!("{x:.*}", (5.0 - size.log10().floor()) as usize),
        _ => format!("{x:.5e}"),
    };
    match z.im {
        0.0 => real(z.re),
        _ => format!("{} ± {}i", real(z.re), real(z.im)),
    }
}

/// The matrix in aligned columns, if they fit.
fn grid(matrix: &Matrix) -> Vec<String> {
    let (m, s) = (matrix.powers(), matrix.degree());
    // At a high degree, writing the entries out only to find them too wide can be slow.
    let too_wide = || vec![format!("{s} × {s}, too wide to show; the JSON form has it")];
    if 3 * s > TEXT + 2 {
        return too_wide();
    }
    let cells: Vec<String> = m.places().map(|(i, j)| exact(&m.entry(i, j))).collect();
    let width = |j: usize| (0..s).map(|i| cells[i * s + j].len()).max().unwrap_or(0);
    if (0..s).map(|j| width(j) + 2).sum::<usize>() > TEXT + 2 {
        return too_wide();
    }
    let line = |row: &[String]| {
        let cells = (0..s).map(|j| format!("{:>1$}", row[j], width(j)));
        cells.collect::<Vec<_>>().join("  ")
    };
    cells.chunks(s).map(line).collect()
}

fn by_powers(kernel: &Kernel) -> Option<Item> {
    let mut text = kernel.to_string();
    if text.chars().count() > TEXT {
        text = format!("  {}", text.replace(" + τ", "\n+ τ"));
    }
    let lines: Vec<String> = text.lines().map(String::from).collect();
    fits(&lines).then_some(("A(τ, ζ)", lines))
}

fn fits(lines: &[String]) -> bool {
    lines.iter().all(|line| line.chars().count() <= TEXT)
}

fn legendre_diagonal(matrix: &Matrix) -> Option<String> {
    let v = matrix.legendre();
    if v.places().any(|(i, j)| i != j && !v.row(i)[j].is_zero()) {
        return None;
    }
    let w = (0..v.size()).map(|j| exact(&(v.entry(j, j) * ratio(1, 2 * j + 1))));
    let w: Vec<String> = w.collect();
    Some(match w.iter().all(|entry| entry == "1") {
        true => "the identity".into(),
        false => format!("diag({})", w.join(", ")),
    })
}

fn item(label: &'static str, text: impl AsRef<str>) -> Item {
    (label, wrap(text.as_ref(), TEXT))
}

/// The formula, broken only before a sign or after a comma, if it is short enough to read.
fn formula(label: &'static str, formula: &impl ToString) -> Option<Item> {
    const TIE: &str = "\u{a0}";
    let tied = formula.to_string().replace(' ', TIE);
    let text = [
        ("\u{a0}+", " +"),
        ("\u{a0}-\u{a0}", " -\u{a0}"),
        (",\u{a0}", ", "),
    ]
    .into_iter()
    .fold(tied, |text, (tied, free)| text.replace(tied, free));
    let lines: Vec<String> = wrap(&text, TEXT)
        .iter()
        .map(|l| l.replace(TIE, " "))
        .collect();
    (lines.len() <= FORMULA_LINES && fits(&lines)).then_some((label, lines))
}

fn wrap(text: &str, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ').filter(|word| !word.is_empty()) {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < width => {
                line.extend([" ", word]);
            }
            _ => lines.push(word.into()),
        }
    }
    lines
}
