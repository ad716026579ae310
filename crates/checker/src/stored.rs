//! The stored form of a certificate, and its verification.
//!
//! A stored certificate is a list of claims, and each is checked against its matrix. A null or a
//! lower bound claims less than a later release may prove, and so stays valid. The examples (the
//! witness, the failing tree and the equivalent pair) are compared with those found again, so
//! the order in which they are searched for belongs to the format.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::read::quoted;
use crate::weights::Integrals;
use crate::{Certificate, Error, Grounds, Matrix};

const FORMAT: &str = "isoerg-certificate";
const VERSION: u64 = 1;

/// The relative difference allowed in a rounded number, which may depend on the platform.
const TOLERANCE: f64 = 1e-12;

/// The paths at which null means "not known", where elsewhere it means "there is none".
const MAY_BE_UNKNOWN: [&str; 12] = [
    "moment_pivots",
    "pointwise_reducible",
    "equivalent_pair",
    "equivalent_pair.exact",
    "witness",
    "leading_error",
    "leading_error.norm",
    "leading_error.relative_to_avf",
    "time_symmetric",
    "spectrum",
    "spectrum.eigenvalues",
    "defect.nearest_certified",
];

#[derive(Deserialize)]
struct Header {
    format: String,
    version: u64,
}

#[derive(Serialize, Deserialize)]
struct Claims {
    format: String,
    version: u64,
    matrix: String,
    degree: usize,
    integrals: Integrals,
    certified: bool,
    energy_preserving: Option<bool>,
    grounds: String,
    symmetric: bool,
    consistent: bool,
    order: u32,
    order_is_exact: bool,
    moment_rank: usize,
    moment_columns: usize,
    moment_rank_is_exact: bool,
    moment_pivots: Option<Vec<usize>>,
    pointwise_reducible: Option<bool>,
    equivalent_pair: Option<Pair>,
    witness: Option<Witness>,
    leading_error: Option<LeadingError>,
    time_symmetric: Option<bool>,
    spectrum: Option<Spectrum>,
    defect: Option<Defect>,
    b: Vec<String>,
    c: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct Pair {
    values: [f64; 2],
    exact: Option<[String; 2]>,
}

#[derive(Serialize, Deserialize)]
struct Witness {
    hamiltonian: String,
    q: Vec<Value>,
    p: Vec<Value>,
    step: String,
    energy_change: String,
}

#[derive(Serialize, Deserialize)]
struct LeadingError {
    tree: String,
    defect: String,
    norm: Option<f64>,
    relative_to_avf: Option<f64>,
}

#[derive(Serialize, Deserialize)]
struct Spectrum {
    real_and_distinct: bool,
    real_count: usize,
    distinct: bool,
    eigenvalues: Option<Vec<[f64; 2]>>,
}

#[derive(Serialize, Deserialize)]
struct Defect {
    asymmetry: String,
    inconsistency: String,
    rounding_size: bool,
    nearest_certified: Option<String>,
}

impl Certificate {
    /// The whole certificate as one JSON object on one line, with a format version.
    ///
    /// ```
    /// use isoerg_checker::{Certificate, Matrix};
    ///
    /// let json = Certificate::new(&Matrix::avf(2)?).to_json();
    /// assert_eq!(Certificate::from_json(&json)?.order(), 4);
    ///
    /// let boast = json.replace(r#""order":4"#, r#""order":6"#);
    /// assert_eq!(
    ///     Certificate::from_json(&boast).unwrap_err().to_string(),
    ///     "the stored certificate gives `order` as `6`, but its matrix gives `4`",
    /// );
    /// # Ok::<(), isoerg_checker::Error>(())
    /// ```
    pub fn to_json(&self) -> String {
        serde_json::to_string(&Claims::of(self)).expect("the claims hold no map and no NaN")
    }

    /// Reads a stored certificate, and proves everything in it again from its matrix.
    ///
    /// The result holds what this release proves, which may be more than was stored. Fields
    /// that the format does not have are ignored.
    ///
    /// # Errors
    /// The text is no certificate, has a later format version, or claims something false.
    pub fn from_json(json: &str) -> Result<Self, Error> {
        let mut stored = Claims::read(json)?;
        let matrix = stored.matrix.parse::<Matrix>();
        let matrix = matrix.map_err(|cause| malformed(format!("in `matrix`, {cause}")))?;
        let certificate = match stored.integrals {
            Integrals::Exact => Self::new(&matrix),
            Integrals::Gauss => Self::gauss(matrix.degree())?,
        };
        let computed = Claims::of(&certificate);
        stored.matrix = matrix.to_string();
        stored.strengthen(&computed, certificate.moment_pivots());
        let [stored, computed] = [stored, computed].map(serde_json::to_value);
        compare(
            "",
            &stored.map_err(malformed)?,
            &computed.map_err(malformed)?,
        )?;
        Ok(certificate)
    }
}

impl Claims {
    fn of(c: &Certificate) -> Self {
        let (matrix, kernel) = (c.matrix(), c.matrix().kernel());
        Self {
            format: FORMAT.into(),
            version: VERSION,
            matrix: matrix.to_string(),
            degree: matrix.degree(),
            integrals: c.integrals,
            certified: c.is_certified(),
            energy_preserving: c.energy_preserving(),
            grounds: name(c.grounds()).into(),
            symmetric: c.is_symmetric(),
            consistent: c.is_consistent(),
            order: c.order(),
            order_is_exact: c.order_is_exact(),
            moment_rank: c.moment_rank(),
            moment_columns: c.moment_columns(),
            moment_rank_is_exact: c.moment_rank_is_exact(),
            moment_pivots: c.moment_rank_is_exact().then(|| c.moment_pivots().into()),
            pointwise_reducible: c.pointwise_reducible(),
            equivalent_pair: c.equivalent_pair().map(|pair| Pair {
                values: pair.values(),
                exact: pair.exact_text(),
            }),
            witness: c.witness().map(Witness::of),
            leading_error: c.leading_error().map(LeadingError::of),
            time_symmetric: c.time_symmetric(),
            spectrum: c.spectrum().map(Spectrum::of),
            defect: c.defect().map(|defect| Defect::of(defect, matrix)),
            b: kernel.b().coefficients_text(),
            c: kernel.c().coefficients_text(),
        }
    }

    fn read(json: &str) -> Result<Self, Error> {
        const LONGEST: usize = 4 * Matrix::MAX_BYTES;
        if json.len() > LONGEST {
            return Err(malformed(format!("it is longer than {LONGEST} bytes")));
        }
        let json = json.trim_start_matches('\u{feff}');
        // The header comes first, since a later version may have other fields.
        let header: Header = serde_json::from_str(json).map_err(malformed)?;
        match header.version {
            _ if header.format != FORMAT => Err(malformed(format!(
                "its `format` is {}, not `{FORMAT}`",
                quoted(&header.format)
            ))),
            VERSION => serde_json::from_str(json).map_err(malformed),
            found => Err(Error::Version { found }),
        }
    }

    /// Replaces each weak claim by the computed one, if that implies it.
    fn strengthen(&mut self, computed: &Self, pivots: &[usize]) {
        if !self.order_is_exact && self.order <= computed.order {
            (self.order, self.order_is_exact) = (computed.order, computed.order_is_exact);
        }
        let reached = pivots.partition_point(|&k| k <= self.moment_columns);
        if !self.moment_rank_is_exact && self.moment_rank <= reached {
            self.moment_rank = computed.moment_rank;
            self.moment_columns = computed.moment_columns;
            self.moment_rank_is_exact = computed.moment_rank_is_exact;
        }
        let is_undecided =
            self.energy_preserving.is_none() && self.grounds == name(Grounds::Undecided);
        if is_undecided && !computed.symmetric && !computed.consistent {
            self.energy_preserving = computed.energy_preserving;
            self.grounds.clone_from(&computed.grounds);
        }
    }
}

impl Witness {
    fn of(witness: &crate::Witness) -> Self {
        let origin = vec![Value::from(0); witness.q().len()];
        Self {
            hamiltonian: witness.hamiltonian().into(),
            q: origin.clone(),
            p: origin,
            step: witness.step_text().into(),
            energy_change: witness.energy_change_text().into(),
        }
    }
}

impl LeadingError {
    fn of(error: &crate::LeadingError) -> Self {
        Self {
            tree: error.tree().into(),
            defect: error.defect_text(),
            norm: error.norm(),
            relative_to_avf: error.relative_to_avf(),
        }
    }
}

impl Spectrum {
    fn of(spectrum: &crate::Spectrum) -> Self {
        let values = spectrum.eigenvalues();
        Self {
            real_and_distinct: spectrum.is_real_and_distinct(),
            real_count: spectrum.real_count(),
            distinct: spectrum.is_distinct(),
            eigenvalues: values.map(|all| all.iter().map(|z| [z.re, z.im]).collect()),
        }
    }
}

impl Defect {
    fn of(defect: &crate::Defect, matrix: &Matrix) -> Self {
        Self {
            asymmetry: defect.asymmetry.to_string(),
            inconsistency: defect.inconsistency.to_string(),
            rounding_size: defect.is_rounding_size(),
            nearest_certified: matrix.nearest_certified().ok().map(|m| m.to_string()),
        }
    }
}

fn name(grounds: Grounds) -> &'static str {
    match grounds {
        Grounds::Sufficiency => "sufficiency",
        Grounds::Theorem => "theorem",
        Grounds::Witness => "witness",
        Grounds::Undecided => "undecided",
    }
}

fn malformed(cause: impl ToString) -> Error {
    Error::NotACertificate {
        reason: cause.to_string().chars().take(300).collect(),
    }
}

fn compare(path: &str, stored: &Value, computed: &Value) -> Result<(), Error> {
    let agrees = match (stored, computed) {
        (Value::Null, _) if MAY_BE_UNKNOWN.contains(&path) => true,
        (Value::Object(stored), Value::Object(computed)) => {
            // The plain facts come first: if the matrix was changed, they say so best.
            let mut fields: Vec<_> = stored.iter().collect();
            fields.sort_by_key(|(_, value)| !(value.is_boolean() || value.is_u64()));
            return fields.into_iter().try_for_each(|(key, value)| {
                let path = format!("{path}.{key}");
                compare(path.trim_start_matches('.'), value, &computed[key])
            });
        }
        (Value::Array(stored), Value::Array(computed)) if path == "spectrum.eigenvalues" => {
            are_same_eigenvalues(stored, computed)
        }
        _ => are_close(stored, computed),
    };
    let text =
        |value: &Value| quoted(&value.as_str().map_or_else(|| value.to_string(), Into::into));
    agrees.then_some(()).ok_or_else(|| Error::Mismatch {
        field: path.into(),
        stored: text(stored),
        computed: text(computed),
    })
}

fn are_close(a: &Value, b: &Value) -> bool {
    match (a, b, a.as_f64().zip(b.as_f64())) {
        (Value::Array(a), Value::Array(b), _) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| are_close(a, b))
        }
        (_, _, Some((a, b))) => (a - b).abs() <= TOLERANCE * b.abs(),
        _ => a == b,
    }
}

/// In any order, since rounding may swap two with nearly the same real part.
fn are_same_eigenvalues(stored: &[Value], computed: &[Value]) -> bool {
    let parts = |z: &Value| [0, 1].map(|n| z[n].as_f64().unwrap_or(f64::NAN));
    let mut unmatched: Vec<[f64; 2]> = computed.iter().map(parts).collect();
    stored.len() == computed.len()
        && stored.iter().map(parts).all(|[a, b]| {
            let is_near = |&[c, d]: &[f64; 2]| (a - c).hypot(b - d) <= TOLERANCE * c.hypot(d);
            let place = unmatched.iter().position(is_near);
            place.map(|place| unmatched.swap_remove(place)).is_some()
        })
}
