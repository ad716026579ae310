//! How the command can end other than well.

use std::fmt;
use std::process::ExitCode;

use isoerg_core::Error;

use crate::console;

#[derive(Debug)]
pub(crate) enum Failure {
    /// The input is refused.
    Input(String),
    /// A start or a parameter's value is refused, where another might do.
    Value(String),
    /// The work could not be done.
    Run(String),
    /// All has been said, and only this exit status remains.
    Reported(u8),
}

impl Failure {
    /// Whoever read the output has all that they want.
    pub(crate) const CLOSED_PIPE: Self = Self::Reported(0);

    pub(crate) fn input(message: impl fmt::Display) -> Self {
        Self::Input(message.to_string())
    }

    /// Names the option or the file that the message is about.
    pub(crate) fn about(mut self, subject: impl fmt::Display) -> Self {
        if let Self::Input(message) | Self::Value(message) | Self::Run(message) = &mut self {
            *message = format!("{subject}: {message}");
        }
        self
    }

    pub(crate) fn report(self) -> ExitCode {
        let status = match self {
            Self::Input(_) | Self::Value(_) => 2,
            Self::Run(_) => 1,
            Self::Reported(status) => return status.into(),
        };
        console::note(format_args!("error: {self}"));
        status.into()
    }
}

/// Refuses the input unless `valid`.
pub(crate) fn require(valid: bool, message: impl fmt::Display) -> Result<(), Failure> {
    if valid {
        Ok(())
    } else {
        Err(Failure::input(message))
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Input(message) | Self::Value(message) | Self::Run(message) => {
                f.write_str(message)
            }
            Self::Reported(_) => Ok(()),
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Uncertified { refusal, .. } => Self::Run(format!(
                "{refusal}; give --allow-uncertified to run it anyway"
            )),
            Error::InvalidStart { .. }
            | Error::WrongGradient { .. }
            | Error::WrongSystem { .. } => Self::Value(error.to_string()),
            _ if error.is_bad_input() => Self::input(error),
            _ => Self::Run(error.to_string()),
        }
    }
}

impl From<isoerg_autodiff::Error> for Failure {
    fn from(error: isoerg_autodiff::Error) -> Self {
        match error {
            isoerg_autodiff::Error::NotFinite { .. } => Self::Value(error.to_string()),
            _ => Self::input(error),
        }
    }
}

impl From<isoerg_hamiltonian::Error> for Failure {
    fn from(error: isoerg_hamiltonian::Error) -> Self {
        match error {
            isoerg_hamiltonian::Error::OutOfRange { .. } => Self::Value(error.to_string()),
            _ => Self::input(error),
        }
    }
}

impl From<isoerg_checker::Error> for Failure {
    fn from(error: isoerg_checker::Error) -> Self {
        Self::input(error)
    }
}

/// A user's text, short and printable enough for a message.
pub(crate) fn quoted(text: &str) -> String {
    let printable = |c: char| if c.is_control() { ' ' } else { c };
    let short: String = text.chars().take(40).map(printable).collect();
    let rest = if text.chars().nth(40).is_some() {
        "…"
    } else {
        ""
    };
    format!("`{short}{rest}`")
}

/// The known name most like `name`, if any is close.
pub(crate) fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = name.chars().take(40).collect::<String>().to_lowercase();
    let likeness = |known| (strsim::jaro_winkler(&name, known), known);
    let close = known
        .into_iter()
        .map(likeness)
        .filter(|entry| entry.0 > 0.75);
    close
        .min_by(|a, b| b.0.total_cmp(&a.0))
        .map(|entry| entry.1)
}
