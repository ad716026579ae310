//! What the names in a formula stand for.

use isoerg_core::internal::Function;

use crate::error::{MOST_VARIABLES, quoted};
use crate::graph::{Graph, Op, Ref};
use crate::scope::{Coordinates, Parameters};

#[derive(Clone, Copy, Debug)]
pub(super) enum Builtin {
    Op(Op),
    Sqrt,
    Hypot,
}

impl Builtin {
    fn all() -> impl Iterator<Item = (&'static str, Self)> {
        const fn apply(function: Function) -> Builtin {
            Builtin::Op(Op::Apply(function))
        }
        const OTHERS: &[(&str, Builtin)] = &[
            ("sqrt", Builtin::Sqrt),
            ("abs", Builtin::Op(Op::Abs)),
            ("hypot", Builtin::Hypot),
            ("atan2", Builtin::Op(Op::Atan2)),
            ("log", apply(Function::Ln)),
            ("arcsin", apply(Function::Asin)),
            ("arccos", apply(Function::Acos)),
            ("arctan", apply(Function::Atan)),
            ("arcsinh", apply(Function::Asinh)),
            ("arccosh", apply(Function::Acosh)),
            ("arctanh", apply(Function::Atanh)),
        ];
        let elementary = Function::ALL.iter().map(|&(f, name)| (name, apply(f)));
        elementary.chain(OTHERS.iter().copied())
    }

    pub(super) fn named(name: &str) -> Option<Self> {
        Self::all()
            .find(|entry| entry.0 == name)
            .map(|entry| entry.1)
    }

    pub(super) fn arguments(self) -> usize {
        1 + usize::from(matches!(self, Self::Hypot | Self::Op(Op::Atan2)))
    }

    pub(super) fn call(self, graph: &mut Graph, a: Ref, b: Ref) -> Ref {
        match self {
            Self::Op(op) => graph.combine(op, a, b),
            Self::Sqrt => graph.power(a, 0.5),
            Self::Hypot => graph.hypot(a, b),
        }
    }
}

/// The letter and the number of a name like `q12`. A bare `q` or `p` has no number.
pub(super) fn variable(name: &str) -> Option<(char, Option<usize>)> {
    let digits = name.strip_prefix(['q', 'p', 'y'])?;
    let letter = name.chars().next()?;
    if digits.is_empty() {
        return (letter != 'y').then_some((letter, None));
    }
    let is_number = digits.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then(|| (letter, Some(digits.parse().unwrap_or(usize::MAX))))
}

/// Variables count from 1, which leaves `q0`, `p0` and `y0` free for parameters.
pub(crate) fn is_reserved(name: &str) -> bool {
    matches!(name, "t" | "pi" | "π")
        || variable(name).is_some_and(|(_, number)| number != Some(0))
        || Builtin::named(name).is_some()
}

/// The value of a name that no parenthesis follows, or why it has none.
pub(super) fn resolve(
    name: &str,
    graph: &mut Graph,
    coordinates: Coordinates,
    parameters: &mut Parameters,
) -> Result<Ref, String> {
    if let Some(index) = parameters.mention(name) {
        return Ok(graph.parameter(index));
    } else if let Some((letter, number)) = variable(name) {
        let index = position(letter, number, coordinates);
        let index = index.map_err(|reason| format!("there is no `{}`: {reason}", quoted(name)))?;
        return Ok(graph.variable(index));
    }
    match name {
        "t" => Ok(graph.variable(coordinates.dimension())),
        "pi" | "π" => Ok(graph.number(std::f64::consts::PI)),
        _ if Builtin::named(name).is_some() => {
            Err(format!("`{name}` is a function: write `{name}(…)`"))
        }
        _ => Err(unknown_value(name, coordinates, parameters)),
    }
}

fn position(
    letter: char,
    number: Option<usize>,
    coordinates: Coordinates,
) -> Result<usize, String> {
    let (count, offset) = match (letter, coordinates) {
        ('y', Coordinates::General(count)) | ('q', Coordinates::Canonical(count)) => (count, 0),
        ('p', Coordinates::Canonical(count)) => (count, count),
        (_, Coordinates::General(count)) => {
            return Err(format!("the variables are y1 to y{count}"));
        }
        _ => return Err("without a structure matrix, the variables are q1… and p1…".into()),
    };
    match number {
        None if count == 1 => Ok(offset),
        None => Err(format!(
            "with {count} degrees of freedom, write {letter}1 to {letter}{count}"
        )),
        Some(0) => Err(format!("the variables count from {letter}1")),
        Some(number) if number <= count => Ok(offset + number - 1),
        Some(number) if number > MOST_VARIABLES => {
            Err(format!("a variable's number is at most {MOST_VARIABLES}"))
        }
        Some(_) => Err(format!("the last is {letter}{count}")),
    }
}

fn unknown_value(name: &str, coordinates: Coordinates, parameters: &Parameters) -> String {
    let first = match coordinates {
        Coordinates::Canonical(1) => ["q", "p"].as_slice(),
        Coordinates::Canonical(_) => &["q1", "p1"],
        Coordinates::General(_) => &["y1"],
    };
    let plain = name.replace('_', "").to_lowercase();
    let is_variable = variable(&plain).is_some_and(|(l, n)| position(l, n, coordinates).is_ok());
    let known = parameters
        .names()
        .chain(first.iter().copied())
        .chain(["t", "pi"]);
    let advice = match nearest(name, known) {
        _ if is_variable => format!("did you mean `{plain}`?"),
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None if name == "e" => "write `exp(…)` for the exponential, or declare a parameter".into(),
        None => format!(
            "use a variable such as `{}`, or declare it as a parameter",
            first[0]
        ),
    };
    format!("unknown name `{}`: {advice}", quoted(name))
}

pub(super) fn unknown_function(name: &str, parameters: &Parameters) -> String {
    let names = || Builtin::all().map(|entry| entry.0);
    let advice = match (name, nearest(name, names())) {
        _ if is_reserved(name) || parameters.index(name).is_some() => {
            "write `*` to multiply".into()
        }
        ("pow", _) => "write `a^b`".into(),
        ("log10" | "log2", _) => format!("write `ln(…)/ln({})`", &name[3..]),
        ("sec" | "sech", _) => format!("write `1/cos{}(…)`", &name[3..]),
        ("csc" | "csch", _) => format!("write `1/sin{}(…)`", &name[3..]),
        ("cot" | "coth", _) => format!("write `1/tan{}(…)`", &name[3..]),
        (_, Some(nearest)) => format!("did you mean `{nearest}`?"),
        _ => format!("there are {}", names().collect::<Vec<_>>().join(", ")),
    };
    format!("`{}` is not a function: {advice}", quoted(name))
}

/// The known name most like `name`, if any is close.
pub(crate) fn nearest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let name = quoted(name).to_lowercase();
    let likeness = |known| {
        let likeness = strsim::normalized_damerau_levenshtein(&name, &quoted(known).to_lowercase());
        (likeness, known)
    };
    let close = known.map(likeness).filter(|entry| entry.0 >= 0.5);
    let best = close.min_by(|a, b| b.0.total_cmp(&a.0));
    best.map(|entry| entry.1)
}
