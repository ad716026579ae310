//! Problem files: the options of `isoerg run` as TOML.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use clap::{Args, Command};
use toml::de::{DeTable, DeValue};

use crate::failure::{Failure, nearest, quoted};
use crate::options::Options;
use crate::{files, number};

const VERSION: usize = 1;
/// Room for a formula and a structure matrix at their own limits.
const MOST_MEBIBYTES: u64 = 64;

pub(crate) fn read(path: &Path) -> Result<Options, Failure> {
    let bytes = files::read(path, MOST_MEBIBYTES)?;
    let directory = path.parent().unwrap_or(Path::new(""));
    let text = isoerg_checker::text::decode(&bytes).map_err(Failure::from);
    let options = text.and_then(|text| parse(&text, directory));
    options.map_err(|failure| failure.about(path.display()))
}

fn parse(text: &str, directory: &Path) -> Result<Options, Failure> {
    let at = |offset: usize, reason: String| {
        let line = text
            .bytes()
            .take(offset)
            .filter(|&byte| byte == b'\n')
            .count();
        let excerpt = quoted(text.lines().nth(line).unwrap_or_default().trim());
        Failure::Input(format!("line {}, {excerpt}: {reason}", line + 1))
    };
    let table = DeTable::parse(text).map_err(|error| {
        at(
            error.span().map_or(0, |span| span.start),
            error.message().into(),
        )
    })?;
    let mut entries: Vec<_> = table.get_ref().iter().collect();
    // A later version explains any key that is unknown here.
    entries.sort_by_key(|(key, _)| (key.get_ref() != "version", key.span().start));
    let (mut options, mut seen) = (Options::default(), HashSet::new());
    for (key, value) in entries {
        let name = key.get_ref().replace('_', "-");
        let outcome = match seen.insert(name.clone()) {
            true => set(&mut options, &name, value.get_ref(), directory),
            false => Err("duplicate key".into()),
        };
        outcome.map_err(|reason| at(key.span().start, reason))?;
    }
    options.problem.check()?;
    Ok(options)
}

fn set(options: &mut Options, key: &str, value: &DeValue, directory: &Path) -> Result<(), String> {
    let text = || scalar(value).map(Some);
    let number = || number::number(&scalar(value)?).map(Some);
    let positive = || number::positive(&scalar(value)?).map(Some);
    let count = || number::count(&scalar(value)?).map(Some);
    let switch = || {
        value
            .as_bool()
            .ok_or_else(|| mistyped("true or false", value))
    };
    let path = || path(value, directory).map(Some);
    let problem = &mut options.problem;
    match key {
        "version" if count()? == Some(VERSION) => {}
        "version" => return Err(format!("this release reads only version {VERSION}")),
        "system" => problem.system = text()?,
        "hamiltonian" => problem.hamiltonian = text()?,
        "structure" => problem.structure = Some(matrix(value)?),
        "param" => problem.param = parameters(value)?,
        "q" => problem.q = Some(list(value)?),
        "p" => problem.p = Some(list(value)?),
        "y" => problem.y = Some(list(value)?),
        "from" => problem.from = number()?,
        "until" => problem.until = number()?,
        "stop-at" => problem.stop_at = scalars(value)?,
        "step" => problem.step = positive()?,
        "tolerance" => problem.tolerance = positive()?,
        "max-step" => problem.max_step = positive()?,
        "method" => problem.method = text()?,
        "matrix" => problem.matrix = Some(matrix(value)?),
        "allow-uncertified" => problem.allow_uncertified = switch()?,
        "nodes" => problem.nodes = count()?,
        "solver" => problem.solver = text()?,
        "max-iterations" => problem.max_iterations = count()?,
        "event" => problem.event = scalars(value)?,
        "monitor" => problem.monitor = scalars(value)?,
        "output" => options.output = path()?,
        "every" => options.every = positive()?,
        "event-output" => options.event_output = path()?,
        "plot" => options.plot = path()?,
        "portrait" => options.portrait = Some(scalars(value)?.join(",")),
        "json" => options.json = switch()?,
        "checkpoint" => options.checkpoint = path()?,
        "checkpoint-every" => options.checkpoint_every = positive()?,
        "resume" => options.resume = path()?,
        "starts" => options.starts = path()?,
        "threads" => options.threads = count()?,
        _ => return Err(unknown(key)),
    }
    Ok(())
}

fn keys() -> Vec<String> {
    let command = Options::augment_args(Command::new("run"));
    let flags = command
        .get_arguments()
        .filter_map(|argument| argument.get_long());
    flags.chain(["version"]).map(String::from).collect()
}

fn unknown(key: &str) -> String {
    match nearest(key, keys().iter().map(String::as_str)) {
        Some(known) => format!("unknown key {}: did you mean `{known}`?", quoted(key)),
        None => format!(
            "unknown key {}: the keys are the options in `isoerg run --help`",
            quoted(key)
        ),
    }
}

fn mistyped(expected: &str, value: &DeValue) -> String {
    format!(
        "expected {expected}, but found a value of type {}",
        value.type_str()
    )
}

/// A value as it would follow its flag. A number keeps its digits, for a matrix is read exactly.
fn scalar(value: &DeValue) -> Result<String, String> {
    match value {
        DeValue::String(text) => Ok(text.to_string()),
        DeValue::Float(number) => Ok(number.as_str().into()),
        DeValue::Integer(number) if number.radix() == 10 => Ok(number.as_str().into()),
        DeValue::Integer(_) => Err("write the number in decimal".into()),
        _ => Err(mistyped("a number or a string", value)),
    }
}

fn scalars(value: &DeValue) -> Result<Vec<String>, String> {
    match value {
        DeValue::Array(entries) => entries
            .iter()
            .map(|entry| scalar(entry.get_ref()))
            .collect(),
        _ => Ok(vec![scalar(value)?]),
    }
}

fn list(value: &DeValue) -> Result<Vec<f64>, String> {
    match value {
        DeValue::Array(_) => scalars(value)?
            .iter()
            .map(|text| number::number(text))
            .collect(),
        _ => number::list(&scalar(value)?),
    }
}

fn matrix(value: &DeValue) -> Result<String, String> {
    let Some(rows) = value.as_array() else {
        return scalar(value);
    };
    let rows = rows
        .iter()
        .map(|row| Ok(scalars(row.get_ref())?.join(", ")));
    Ok(rows.collect::<Result<Vec<_>, String>>()?.join("; "))
}

fn parameters(value: &DeValue) -> Result<Vec<(String, f64)>, String> {
    let Some(table) = value.as_table() else {
        return scalars(value)?
            .iter()
            .map(|text| number::assignment(text))
            .collect();
    };
    let read =
        |name: &str, value: &DeValue| match scalar(value).and_then(|text| number::number(&text)) {
            Ok(value) => Ok((name.into(), value)),
            Err(_) if keys().contains(&name.replace('_', "-")) => Err(format!(
                "`{name}` is taken for a parameter here: move it above [param]"
            )),
            Err(reason) => Err(format!("the parameter {}: {reason}", quoted(name))),
        };
    table
        .iter()
        .map(|(name, value)| read(name.get_ref(), value.get_ref()))
        .collect()
}

fn path(value: &DeValue, directory: &Path) -> Result<PathBuf, String> {
    let text = value
        .as_str()
        .ok_or_else(|| mistyped("a file's name", value))?;
    if text.contains(char::is_control) {
        return Err("a backslash begins an escape here: put the name in 'single quotes'".into());
    }
    Ok(if files::is_dash(text.as_ref()) {
        text.into()
    } else {
        directory.join(text)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_flag_is_a_key() {
        for key in keys() {
            let outcome = set(
                &mut Options::default(),
                &key,
                &DeValue::Boolean(true),
                Path::new(""),
            );
            assert_ne!(outcome, Err(unknown(&key)));
        }
    }
}
