//! Figures as their files show them, and the thinning of streams.

use std::fs;

use approx::assert_abs_diff_eq;
use isoerg_plot::{Envelope, Error, Figure, Panel, Series, Subsample, check_path};

const FIRST_COLOUR: &str = "#0072B2";

fn saved(panel: Panel, name: &str) -> Vec<u8> {
    let directory = tempfile::tempdir().unwrap();
    Figure::new()
        .panel(panel)
        .save(directory.path().join(name))
        .unwrap();
    fs::read(directory.path().join(name)).unwrap()
}

/// What an SVG file shows.
struct Drawing {
    /// Each text, with its height on the page.
    texts: Vec<(String, f64)>,
    /// Each line, with its colour.
    lines: Vec<(String, Vec<(f64, f64)>)>,
}

impl Drawing {
    fn of(panel: Panel) -> Self {
        let source = String::from_utf8(saved(panel, "figure.svg")).unwrap();
        let document = roxmltree::Document::parse(&source).unwrap();
        let tagged = |tag| {
            document
                .descendants()
                .filter(move |node| node.has_tag_name(tag))
        };
        let number = |text: &str| text.parse::<f64>().unwrap();
        let texts = tagged("text").map(|node| {
            (
                node.text().unwrap().trim().into(),
                number(node.attribute("y").unwrap()),
            )
        });
        let lines = tagged("polyline").map(|node| {
            let pairs = node.attribute("points").unwrap().split_whitespace();
            let points = pairs
                .flat_map(|pair| pair.split_once(','))
                .map(|(x, y)| (number(x), number(y)));
            (node.attribute("stroke").unwrap().into(), points.collect())
        });
        Self {
            texts: texts.collect(),
            lines: lines.collect(),
        }
    }

    fn lines(&self, colour: &str) -> Vec<&[(f64, f64)]> {
        self.lines
            .iter()
            .filter(|line| line.0 == colour)
            .map(|line| &line.1[..])
            .collect()
    }

    fn height_of(&self, text: &str) -> f64 {
        let found = self.texts.iter().rfind(|found| found.0 == text);
        found
            .unwrap_or_else(|| panic!("no `{text}` in {:?}", self.texts))
            .1
    }
}

fn curve(ys: &[f64]) -> Panel {
    let points = ys.iter().enumerate().map(|(i, &y)| (i as f64, y));
    Panel::new("").series(Series::line("", points))
}

#[test]
fn values_are_drawn_level_with_their_ticks() {
    let drawing = Drawing::of(curve(&[-20.0, 40.0, 10.0]));
    for (point, label) in drawing.lines(FIRST_COLOUR)[0]
        .iter()
        .zip(["−20", "40", "10"])
    {
        assert_abs_diff_eq!(point.1, drawing.height_of(label), epsilon = 5.0);
    }
}

#[test]
fn a_logarithmic_axis_shows_zero_at_the_floor_and_breaks_at_what_it_cannot_show() {
    let drawing =
        Drawing::of(curve(&[0.0, 1e-16, f64::NAN, 1e-14, 1e-12, -1.0, 1e-13, 1e-13]).log_y());
    let lines = drawing.lines(FIRST_COLOUR);
    assert_eq!(lines.len(), 3);
    for (point, exponent) in lines.concat().iter().zip(["−18", "−16", "−14", "−12"]) {
        assert_abs_diff_eq!(point.1, drawing.height_of(exponent), epsilon = 16.0);
    }
}

#[test]
fn a_range_of_one_ulp_is_resolved_and_says_its_offset() {
    let drawing = Drawing::of(curve(&[1.0, 1.0 + f64::EPSILON]).y_label("H"));
    drawing.height_of("H (tick ×10⁻¹⁶ + 1.0)");
    let line = drawing.lines(FIRST_COLOUR)[0];
    let unit = drawing.height_of("1.0") - drawing.height_of("2.0");
    assert_abs_diff_eq!((line[0].1 - line[1].1) / unit, 2.22, epsilon = 0.01);
}

#[test]
fn tick_labels_have_at_most_five_digits() {
    let mut rng = fastrand::Rng::with_seed(4);
    for _ in 0..200 {
        let start = (rng.f64() - 0.5) * 10_f64.powi(rng.i32(-2..6));
        let end = start * (1.0 + 10_f64.powf(-5.0 * rng.f64()));
        for (text, _) in Drawing::of(curve(&[start, end])).texts {
            let digits = text.chars().filter(char::is_ascii_digit).count();
            assert!(digits <= 5 || text.starts_with('('), "{text}");
        }
    }
}

#[test]
fn equal_aspect_keeps_the_shape_at_any_scale() {
    for (size, width) in [(1.0, 1.0), (1e-200, 0.05), (1e4, 30.0)] {
        let corner = Series::line("", [(0.0, 0.0), (width * size, 0.0), (width * size, size)]);
        let drawing = Drawing::of(Panel::new("").equal_aspect().series(corner));
        let line = drawing.lines(FIRST_COLOUR)[0];
        let ratio = (line[1].0 - line[0].0) / (line[1].1 - line[2].1);
        assert_abs_diff_eq!(ratio / width, 1.0, epsilon = 0.03);
    }
}

#[test]
fn any_numbers_stay_inside_the_frame_of_readable_axes() {
    let (huge, tiny, nan) = (f64::MAX, 5e-324, f64::NAN);
    let values = [
        0.0,
        -0.0,
        1.0,
        1.0 + 2e-16,
        1.0 - 1e-16,
        1.0001,
        -1.0,
        1e-300,
        1e300,
        huge,
        -huge,
        huge.next_down(),
        tiny,
        -tiny,
        2.0 * tiny,
        nan,
        f64::INFINITY,
        f64::NEG_INFINITY,
    ];
    let mut rng = fastrand::Rng::with_seed(1);
    for case in 0..600 {
        let mut value = || rng.choice(values).unwrap();
        let points: Vec<_> = (0..case % 5).map(|_| (value(), value())).collect();
        let mut panel = Panel::new("").series(Series::markers("", points.clone()).dashed());
        for option in [Panel::log_x, Panel::log_y, Panel::equal_aspect] {
            panel = if rng.bool() { option(panel) } else { panel };
        }
        if case % 101 == 0 {
            assert!(saved(panel.clone(), "figure.png").starts_with(b"\x89PNG"));
        }
        let drawing = Drawing::of(panel);
        let frame = drawing.lines("#777777")[0];
        for (x, y) in drawing.lines(FIRST_COLOUR).concat() {
            assert!(
                frame[0].0 < x && x < frame[2].0 && frame[2].1 < y && y < frame[0].1,
                "{points:?}"
            );
        }
        let grid = drawing.lines("#E0E0E0");
        let upright = grid.iter().filter(|line| line[0].0 == line[1].0).count();
        for ticks in [upright, grid.len() - upright] {
            assert!((2..=9).contains(&ticks), "{ticks} ticks for {points:?}");
        }
    }
}

#[test]
fn text_stays_text() {
    let markup = "</text><a href='x'>&amp;\"]]>";
    let series = Series::line("a\0b\u{ffff}c\nd", [(0.0, 1.0)]);
    let panel = Panel::new(markup)
        .x_label("long ".repeat(100_000))
        .series(series);
    let drawing = Drawing::of(panel.clone());
    assert!(drawing.height_of(markup) < drawing.height_of("a b c d"));
    assert!(
        drawing
            .texts
            .iter()
            .any(|(text, _)| text.starts_with("long") && text.ends_with('…'))
    );
    assert!(saved(panel, "figure.PNG").starts_with(b"\x89PNG"));
}

#[test]
fn sixteen_series_differ_and_their_legend_is_below_the_frame() {
    let add =
        |panel: Panel, i| panel.series(Series::line(format!("s{i}"), [(0.0, 0.0), (1.0, 1.0)]));
    let drawing = Drawing::of((0..16).fold(Panel::new(""), add));
    let colours: std::collections::HashSet<_> = drawing.lines.iter().map(|line| &line.0).collect();
    assert_eq!(colours.len(), 16 + ["grid", "frame"].len());
    let bottom = drawing.lines("#777777")[0][0].1;
    assert!((0..16).all(|i| drawing.height_of(&format!("s{i}")) > bottom));
}

#[test]
fn a_dense_curve_makes_a_small_file_and_keeps_its_spike() {
    let mut rng = fastrand::Rng::with_seed(2);
    let ys: Vec<_> = (0..300_000)
        .map(|i| if i == 123_456 { 5.0 } else { rng.f64() })
        .collect();
    let drawing = Drawing::of(curve(&ys));
    let line = drawing.lines(FIRST_COLOUR)[0];
    assert!(line.len() < 4000);
    let peak = line
        .iter()
        .map(|point| point.1)
        .fold(f64::INFINITY, f64::min);
    assert_abs_diff_eq!(peak, drawing.height_of("5"), epsilon = 5.0);
}

#[test]
fn a_png_file_shows_the_line() {
    let bytes = saved(curve(&[1.0, 1.0]), "figure.png");
    let mut reader = png::Decoder::new(std::io::Cursor::new(bytes))
        .read_info()
        .unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    assert_eq!(reader.next_frame(&mut pixels).unwrap().width, 1000);
    let blue = pixels
        .chunks(3)
        .filter(|&pixel| pixel == [0x00, 0x72, 0xb2])
        .count();
    assert!((1400..3200).contains(&blue), "{blue}");
}

#[test]
fn a_refusal_leaves_the_directory_as_it_was() {
    let directory = tempfile::tempdir().unwrap();
    let at = |name: &str| directory.path().join(name);
    fs::write(at("old.svg"), "old").unwrap();
    fs::create_dir(at("folder.svg")).unwrap();

    assert!(matches!(
        Figure::new().save(at("old.svg")),
        Err(Error::PanelCount { count: 0, .. })
    ));
    for name in ["figure", "figure.pdf", ".svg"] {
        assert!(matches!(check_path(at(name)), Err(Error::Extension { .. })));
    }
    for name in [
        "missing/figure.svg",
        "folder.svg",
        "old.svg/figure.png",
        "new.svg/",
    ] {
        assert!(
            matches!(check_path(at(name)), Err(Error::Write { .. })),
            "{name}"
        );
    }
    check_path(at("old.svg"))
        .and(check_path(at("new.png")))
        .unwrap();
    assert_eq!(fs::read(at("old.svg")).unwrap(), b"old");
    assert_eq!(fs::read_dir(&directory).unwrap().count(), 2);
}

#[cfg(unix)]
#[test]
fn a_new_file_has_ordinary_permissions_and_an_old_one_keeps_its_own_and_its_links() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let directory = tempfile::tempdir().unwrap();
    let at = |name: &str| directory.path().join(name);
    let mode = |name| fs::metadata(at(name)).unwrap().permissions().mode();
    let figure = Figure::new().panel(curve(&[]));
    fs::write(at("old.svg"), "old").unwrap();
    figure.save(at("new.svg")).unwrap();
    assert_eq!(mode("new.svg"), mode("old.svg"));

    fs::set_permissions(at("old.svg"), fs::Permissions::from_mode(0o640)).unwrap();
    symlink(at("old.svg"), at("link.svg")).unwrap();
    figure.save(at("link.svg")).unwrap();
    assert_eq!(mode("old.svg") & 0o777, 0o640);
    assert_eq!(
        fs::read(at("old.svg")).unwrap(),
        fs::read(at("new.svg")).unwrap()
    );
}

#[test]
fn an_envelope_holds_the_highest_point_of_each_equal_run() {
    let mut rng = fastrand::Rng::with_seed(3);
    for (capacity, count) in [(0, 1000), (7, 5), (7, 8), (100, 12_345)] {
        let points: Vec<_> = (0..count).map(|i| (i as f64, rng.f64() - 0.5)).collect();
        let mut envelope = Envelope::new(capacity);
        points.iter().for_each(|&(x, y)| envelope.push(x, y));
        let run = points.len().div_ceil(capacity.max(2)).next_power_of_two();
        let highest = |run: &[(f64, f64)]| *run.iter().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
        assert_eq!(
            envelope.points(),
            points.chunks(run).map(highest).collect::<Vec<_>>()
        );
    }
}

#[test]
fn a_logarithmic_envelope_serves_every_decade() {
    let mut envelope = Envelope::logarithmic(200);
    (1..1_000_000).for_each(|i| envelope.push(f64::from(i), 1.0));
    let points = envelope.points();
    assert!(points.len() <= 200);
    for decade in 1..6 {
        let count = points
            .iter()
            .filter(|point| point.0.log10() as i32 == decade)
            .count();
        assert!((24..=29).contains(&count), "{count} in decade {decade}");
    }
}

#[test]
fn a_subsample_is_even_and_sees_every_phase_of_a_period() {
    let mut sample = Subsample::new(2000);
    (0..1_000_000).for_each(|i| sample.push(f64::from(i), f64::from(i % 64)));
    let points = sample.points();
    assert_eq!(points.len(), 1_000_000_usize.div_ceil(512));
    assert!(
        points
            .iter()
            .enumerate()
            .all(|(k, point)| point.0 as usize / 512 == k)
    );
    assert!((0..64).all(|phase| points.iter().any(|point| point.1 == f64::from(phase))));
}
