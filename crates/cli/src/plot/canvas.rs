//! Lines, markers and text on plotters' SVG back end.

use super::axis::Label;
use super::sizes::{EXPONENT_SIZE, FRAME_HEIGHT, LABEL_SIZE, MAX_CHARACTERS, WIDTH, text_width};
use crate::failure::Failure;
use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use slotq::{Error, ErrorKind};

/// plotters rounds to whole units, so it is given this many to a pixel, and curves stay smooth.
const FINE: f64 = 10.0;
/// plotters divides a font's size by this.
const FONT_FACTOR: f64 = 1.24;
/// Neighbours differ in lightness as well as in hue.
const COLOURS: [RGBColor; 5] = [
    RGBColor(0, 0, 0),
    RGBColor(0, 114, 178),
    RGBColor(230, 126, 0),
    RGBColor(0, 122, 82),
    RGBColor(204, 121, 167),
];
/// The lengths of a dash and of the space after it. With the colours they repeat after 20 series.
const DASHES: [Option<(f64, f64)>; 4] =
    [None, Some((9.0, 4.0)), Some((4.5, 3.0)), Some((1.8, 2.6))];

pub(super) type Place = (f64, f64);
pub(super) type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// The colour, dashes and marker of one series. Dashes and markers tell them apart in grey print.
#[derive(Clone, Copy)]
pub(super) struct Pen(usize);

impl Pen {
    pub fn new(series: usize) -> Self {
        Self(series)
    }

    fn colour(self) -> RGBColor {
        COLOURS[self.0 % COLOURS.len()]
    }

    fn stroke(self, width: f64) -> ShapeStyle {
        self.colour().stroke_width(fine(width) as u32)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and read from below.
    Upright,
}

fn fine(length: f64) -> i32 {
    (length * FINE).round() as i32
}

fn at((x, y): Place) -> (i32, i32) {
    (fine(x), fine(y))
}

pub(super) struct Canvas<'a>(DrawingArea<SVGBackend<'a>, Shift>);

/// The SVG text of a white picture of this size in pixels, on which `draw` has drawn.
pub(super) fn svg(
    width: f64,
    height: f64,
    draw: impl FnOnce(&Canvas<'_>) -> Drawn,
) -> Result<String, Failure> {
    let (mut text, size) = (String::new(), (fine(width) as u32, fine(height) as u32));
    let canvas = Canvas(SVGBackend::with_string(&mut text, size).into_drawing_area());
    let drawn =
        canvas.0.fill(&WHITE).and_then(|()| draw(&canvas)).and_then(|()| canvas.0.present());
    drawn.map_err(|error| Error::new(ErrorKind::Io, format!("the plot failed: {error}")))?;
    drop(canvas);
    let in_units = format!(r#"width="{}" height="{}""#, size.0, size.1);
    let in_pixels = format!(r#"width="{width}" height="{height}" stroke-linejoin="round""#);
    Ok(text.replacen(&in_units, &in_pixels, 1))
}

impl Canvas<'_> {
    fn path(&self, places: &[Place], style: ShapeStyle) -> Drawn {
        self.0.draw(&PathElement::new(places.iter().copied().map(at).collect::<Vec<_>>(), style))
    }

    pub fn rule(&self, places: &[Place]) -> Drawn {
        self.path(places, BLACK.stroke_width(fine(0.9) as u32))
    }

    pub fn grid_line(&self, from: Place, to: Place) -> Drawn {
        self.path(&[from, to], RGBColor(226, 226, 226).stroke_width(fine(0.7) as u32))
    }

    /// A curve through these places, or a dot if there is only one.
    pub fn curve(&self, places: &[Place], pen: Pen) -> Drawn {
        let mut points: Vec<_> = places.iter().copied().map(at).collect();
        points.dedup();
        match (&points[..], DASHES[pen.0 % DASHES.len()]) {
            ([only], _) => self.0.draw(&Circle::new(*only, fine(2.2), pen.colour().filled())),
            (_, None) => self.0.draw(&PathElement::new(points, pen.stroke(1.7))),
            (_, Some((dash, space))) => self.0.draw(&DashedPathElement::new(
                points,
                fine(dash),
                fine(space),
                pen.stroke(1.9),
            )),
        }
    }

    /// A hollow circle, square, triangle or diamond.
    pub fn marker(&self, (x, y): Place, pen: Pen) -> Drawn {
        let corners: &[Place] = match pen.0 % 4 {
            0 => {
                self.0.draw(&Circle::new(at((x, y)), fine(3.6), WHITE.filled()))?;
                return self.0.draw(&Circle::new(at((x, y)), fine(3.6), pen.stroke(1.2)));
            }
            1 => &[(-3.2, -3.2), (3.2, -3.2), (3.2, 3.2), (-3.2, 3.2)],
            2 => &[(0.0, -4.8), (4.2, 2.7), (-4.2, 2.7)],
            _ => &[(0.0, -4.5), (4.5, 0.0), (0.0, 4.5), (-4.5, 0.0)],
        };
        let outline: Vec<Place> =
            corners.iter().chain(&corners[..1]).map(|(dx, dy)| (x + dx, y + dy)).collect();
        self.0.draw(&Polygon::new(outline.iter().copied().map(at).collect::<Vec<_>>(), WHITE))?;
        self.path(&outline, pen.stroke(1.2))
    }

    pub fn error_bar(&self, x: f64, ends: [f64; 2], pen: Pen) -> Drawn {
        self.path(&ends.map(|y| (x, y)), pen.stroke(1.0))?;
        ends.iter().try_for_each(|&y| self.path(&[(x - 2.2, y), (x + 2.2, y)], pen.stroke(1.0)))
    }

    /// Text, shortened if it is very long. plotters escapes markup, but not what XML cannot hold.
    pub fn text(&self, text: &str, place: Place, size: f64, anchor: Anchor) -> Drawn {
        let printable = |own: char| match own {
            '\u{fffe}' | '\u{ffff}' => ' ',
            _ if own.is_control() => ' ',
            _ => own,
        };
        let mut shown: String = text.chars().take(MAX_CHARACTERS).map(printable).collect();
        shown.extend(text.chars().nth(MAX_CHARACTERS).map(|_| '…'));
        let (side, room) = match anchor {
            Anchor::Start => (HPos::Left, WIDTH - place.0),
            Anchor::Middle => (HPos::Center, 2.0 * (WIDTH - place.0)),
            Anchor::End => (HPos::Right, place.0),
            Anchor::Upright => (HPos::Center, FRAME_HEIGHT + 30.0),
        };
        let size = size.min(room / text_width(&shown, 1.0));
        let turn =
            if anchor == Anchor::Upright { FontTransform::Rotate270 } else { FontTransform::None };
        let font = ("sans-serif", (size * FINE).round() * FONT_FACTOR).into_font().transform(turn);
        self.0.draw_text(&shown, &font.color(&BLACK).pos(Pos::new(side, VPos::Center)), at(place))
    }

    /// A tick's label, which ends at `place`.
    pub fn label(&self, label: &Label, (x, y): Place) -> Drawn {
        let joint = x - text_width(&label.exponent, EXPONENT_SIZE);
        if !label.exponent.is_empty() {
            self.text(&label.exponent, (joint, y - 5.0), EXPONENT_SIZE, Anchor::Start)?;
        }
        self.text(&label.base, (joint, y), LABEL_SIZE, Anchor::End)
    }
}
