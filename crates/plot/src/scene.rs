//! A figure as plain shapes, in pixels from the top left, ready for either format.

use crate::text::Text;

pub(crate) type Point = (f64, f64);
pub(crate) type Colour = [u8; 3];

pub(crate) const INK: Colour = [0x22; 3];
pub(crate) const PAPER: Colour = [0xff; 3];

pub(crate) enum Shape {
    Stroke { path: Vec<Point>, width: f64 },
    Polygon(Vec<Point>),
    Disc { centre: Point, radius: f64 },
    Text(Text),
}

/// Shapes in the order of painting.
#[derive(Default)]
pub(crate) struct Scene {
    pub(crate) size: Point,
    pub(crate) shapes: Vec<(Colour, Shape)>,
}

impl Scene {
    pub(crate) fn add(&mut self, colour: Colour, shape: Shape) {
        self.shapes.push((colour, shape));
    }

    pub(crate) fn stroke(&mut self, colour: Colour, width: f64, path: impl Into<Vec<Point>>) {
        self.add(
            colour,
            Shape::Stroke {
                path: path.into(),
                width,
            },
        );
    }

    pub(crate) fn write(&mut self, text: Text) {
        if !text.content.is_empty() {
            self.add(INK, Shape::Text(text));
        }
    }
}
