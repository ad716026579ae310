//! Closures, parameters, time and structure matrices, and their misuse.

use isoerg_autodiff::{Error, Expr, Formula, Traced};
use isoerg_core::{Hamiltonian, Structure};

use crate::{assert_close, gradient, gradients, hessian};

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, Error>, cause: &str) {
    let error = isoerg_core::Error::from(result.unwrap_err());
    assert!(
        error.is_bad_input() && error.to_string().contains(cause),
        "{error}"
    );
}

#[test]
fn a_closure_reads_like_one_on_numbers() {
    macro_rules! energy {
        ($q:ident, $p:ident, $number:ty) => {{
            let (x, y) = ($q[0], $p[1]);
            let mut h =
                $p.iter().map(|p| 0.5 * p * p).sum::<$number>() + $q.iter().product::<$number>();
            h += (2.0 * x).exp().ln() + x.tan() - x.asin() * y.acos() + x.atan().recip();
            h -= x.sinh() / y.cosh() + x.tanh().asinh() + (1.0 + x).acosh() * y.atanh();
            h *= x.hypot(y) + x.atan2(-y) + x.powf(y) + (x - y).abs().sqrt().mul_add(x, y);
            h /= 3.0;
            h + x.sin_cos().0 * y.sin_cos().1 - 1.0 / x.powi(-3)
        }};
    }
    let system = Traced::new(2, |q, p| energy!(q, p, Expr)).unwrap();
    let (q, p) = ([0.3_f64, 1.1], [-0.4_f64, 0.6]);
    assert_close(
        &[system.energy(&[q, p].concat())],
        &[energy!(q, p, f64)],
        16.0,
        "H",
    );
}

#[test]
fn an_expression_cannot_leave_its_closure() {
    let mut kept = Expr::default();
    let outer = Traced::new(1, |q, p| {
        kept = q[0];
        assert_refused(
            Traced::new(1, |inner, _| inner[0] * q[0]),
            "outside its own closure",
        );
        assert!(std::panic::catch_unwind(|| Traced::new(1, |q, _| q[1])).is_err());
        q[0] * p[0]
    });
    assert_eq!(outer.unwrap().energy(&[2.0, 3.0]), 6.0);
    for stray in [kept, kept.sin(), kept * 0.0] {
        assert_refused(Traced::new(1, |_, _| stray), "outside its own closure");
        assert_refused(
            Traced::new(1, |q, _| q[0] + 0.0 * stray),
            "outside its own closure",
        );
    }
    let elsewhere = |q: &[Expr]| std::thread::scope(|s| s.spawn(|| q[0].cos()).join().unwrap());
    assert_refused(Traced::new(1, |q, p| p[0] + elsewhere(q)), "or thread");
}

#[test]
fn bad_settings_are_refused() {
    let one = || Traced::builder().degrees_of_freedom(1);
    assert_refused(
        Traced::new(0, |_, _| 1.0.into()),
        "is 0, but must be from 1",
    );
    assert_refused(Traced::new(usize::MAX, |q, _| q[0]), "to 1000000");
    assert_refused(Traced::new(1, |q, _| q[0] * f64::NAN), "a constant is NaN");
    assert_refused(Traced::new(1, |q, _| q[0] / 0.0), "a constant is inf");
    assert_refused(
        Traced::new(1, |_, _| f64::INFINITY.into()),
        "a constant is inf",
    );
    assert_refused(
        Traced::builder().trace(|v| v.t()),
        "needs the degrees of freedom",
    );
    assert_refused(one().parse("q2"), "the last is q1");
    assert_refused(one().structure("0 1; -1 0").parse("y1"), "not both");
    assert_refused(
        Traced::builder().dimension(2).parse("y1"),
        "need a structure matrix",
    );
    assert_refused(
        Traced::builder().structure("0").trace(|v| v.q()[0]),
        "no q and p",
    );
    assert_refused(
        one().parameter("mass", 1.0).trace(|v| v.parameter("mas")),
        "mean `mass`",
    );
    assert_refused(
        one().parameter("k", f64::NAN).parse("k*q"),
        "must be finite",
    );
    for name in ["q", "p2", "y1", "t", "pi", "sin", "", "2a", "a b"] {
        assert_refused(one().parameter(name, 1.0).parse("q"), "name");
    }
}

#[test]
fn clones_keep_their_own_parameters() {
    let builder = Traced::builder()
        .parameter("m", 9.0)
        .parameter("m", 1.0)
        .parameter("q0", 0.0);
    let first = builder.parse("p^2/(2*m) + sqrt(m)*(q - q0)^2").unwrap();
    let y = [3.0, 2.0];
    assert!(gradients(&first, &y).iter().all(|g| g == &[6.0, 2.0]));
    let mut second = first.clone();
    second.set_parameter("m", 4.0).unwrap();
    second.set_parameter("q0", 1.0).unwrap();
    assert_refused(second.set_parameter("m", -1.0), "NaN when m = -1.0");
    assert_refused(second.set_parameter("M", 1.0), "did you mean `m`");
    assert_eq!(
        (first.parameter("m"), second.parameter("m")),
        (Some(1.0), Some(4.0))
    );
    assert_eq!((first.energy(&y), second.energy(&y)), (11.0, 8.5));
    assert!(gradients(&second, &y).iter().all(|g| g == &[8.0, 0.5]));
    assert_eq!(hessian(&first, &y).unwrap(), [2.0, 0.0, 0.0, 1.0]);
    assert_eq!(hessian(&second, &y).unwrap(), [4.0, 0.0, 0.0, 0.25]);
    assert_eq!(second.inverse_masses(), Some(vec![0.25]));
}

#[test]
fn time_is_the_last_argument() {
    let system = Traced::parse("p^2/2 + q*t^2").unwrap();
    assert!(system.depends_on_time() && system.dimension() == 2);
    assert_eq!(gradient(&system, &[2.0, 5.0, 3.0]), [9.0, 5.0, 12.0]);
    assert!(!Traced::parse("p^2 + 0*t").unwrap().depends_on_time());
}

#[test]
fn formulas_share_the_variables_and_parameters() {
    fn shareable(_: &(impl Send + Sync + 'static)) {}
    let builder = Traced::builder()
        .parameter("a", 2.0)
        .allow_unused_parameters(true);
    let system = builder.parse("p2^2").unwrap();
    let event: Formula = system.formula("q2 - a*t").unwrap();
    shareable(&(system.clone(), event.clone()));
    assert_eq!(event.value(3.0, &[0.0, 7.0, 0.0, 0.0]), 1.0);
    assert!(event.uses_parameter("a") && !system.uses_parameter("a"));
    assert_refused(system.formula("q3"), "the last is q2");
    assert_refused(system.formula("q1/(a - 2)"), "inf when a = 2.0");
    let casimir = Traced::builder().dimension(3).formula("y1^2 + y3").unwrap();
    assert_eq!(casimir.value(0.0, &[2.0, 0.0, 1.0]), 5.0);
}

fn with_matrix(matrix: &str) -> Result<Traced, Error> {
    let builder = Traced::builder().parameter("a", 3.0).parameter("b", 3.0);
    builder
        .allow_unused_parameters(true)
        .structure(matrix)
        .parse("y1*y2")
}

fn first_row(system: &Traced) -> f64 {
    let mut product = [f64::NAN; 2];
    system.structure_product(&[5.0, 2.0], &[1.0, 1.0], &mut product);
    assert_eq!(product[0], -product[1]);
    product[0]
}

#[test]
fn matrices_are_read_as_people_write_them() {
    for (matrix, structure) in [
        ("0 3; -3 0", Structure::Constant),
        ("[0, a;\n -a, 0;]", Structure::Constant),
        (" 0 +3\r\n−3 0\r\n", Structure::Constant),
        ("0 y1 - y2; y2-y1 0", Structure::Poisson),
        ("0, y1 -y2; -y1 +y2, 0", Structure::Poisson),
        ("0 (y1 -y2); -(y1 -y2) 0", Structure::Poisson),
        ("0 hypot(y1, 0) - 2; 2 - abs(y1) 0", Structure::Poisson),
        ("0 (y2 - 1)*(y2 + 1); 1-y2^2 0", Structure::Poisson),
    ] {
        let system = with_matrix(matrix).unwrap();
        assert_eq!(
            (system.structure(), first_row(&system)),
            (structure, 3.0),
            "{matrix}"
        );
        assert_eq!(system.inverse_masses(), None);
    }
    let mut system = with_matrix("0 a; -a 0").unwrap();
    system.set_parameter("a", 7.0).unwrap();
    assert_eq!(first_row(&system), 7.0);
}

#[test]
fn a_matrix_must_be_square_and_skew() {
    for (matrix, cause) in [
        ("0 1; 1 0", "row 1, column 2 must be the negative"),
        ("0 1; -1.0000000001 0", "not skew"),
        ("0 1; 0 0", "not skew"),
        ("0 1; -1 y1", "row 2, column 2 must be 0"),
        ("0 y1; -abs(y1) 0", "not skew"),
        ("0 a; -b 0", "not skew"),
        ("0 t; -t 0", "cannot depend on t"),
        ("0 1; -1", "must be square"),
        ("0 y1 -y2; y2 -y1 0", "must be square"),
        ("0,;-1,0", "ends where a value"),
        ("0 0,5; -0,5 0", "operator is missing"),
        ("0 y3; -y3 0", "the last is y2"),
        ("0 q1; -q1 0", "the variables are y1 to y2"),
        (" ; ", "is empty"),
    ] {
        assert_refused(with_matrix(matrix), cause);
    }
    let builder = Traced::builder().dimension(3).structure("0 1; -1 0");
    assert_refused(builder.parse("y1"), "has order 2");
}

#[test]
fn a_closure_gives_entries_and_their_mirror_images() {
    let build = |entries: &[(usize, usize, f64)]| {
        let builder = Traced::builder()
            .dimension(2)
            .structure_entries(|_| entries.to_vec());
        builder.trace(|v| v.y()[0])
    };
    assert_eq!(first_row(&build(&[(1, 0, 2.0)]).unwrap()), -2.0);
    assert_eq!(
        first_row(&build(&[(0, 1, 2.0), (1, 0, -2.0)]).unwrap()),
        2.0
    );
    assert_refused(build(&[(0, 1, 2.0), (1, 0, 2.0)]), "not skew");
    assert_refused(build(&[(0, 1, 2.0), (0, 1, 2.0)]), "two entries");
    assert_refused(build(&[(0, 2, 1.0)]), "its order is 2");
    assert_refused(build(&[(0, 1, f64::NAN)]), "a constant is NaN");
}
