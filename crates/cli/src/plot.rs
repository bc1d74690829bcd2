//! Curves and points with error bars, drawn as SVG.

mod axis;
mod canvas;
mod sizes;

pub use axis::{Axis, Scale};

use crate::failure::Failure;
use crate::output_file::OutputFile;
use axis::Ruler;
use canvas::{Anchor, Canvas, Pen, Place};
use sizes::{FRAME_HEIGHT, WIDTH, text_width};
use slotq::{Error, Wide};
use std::path::Path;

/// More series than this cannot be told apart.
pub const MAX_SERIES: usize = 16;
const LINE: f64 = 20.0;
const SAMPLE: f64 = 34.0;

/// Refuses, before any work, a path that is not that of an SVG file that can be written.
pub fn check_path(path: &Path, inputs: &[&Path]) -> Result<OutputFile, Failure> {
    if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg")) {
        let error = Error::invalid("a plot is an SVG file").with_remedy("end its name with .svg");
        return Err(Failure::in_file(error, path));
    }
    OutputFile::check(path, inputs)
}

/// A point with an error bar; without one, `low` and `high` are `y`.
#[derive(Clone, Copy, PartialEq)]
pub struct Mark {
    pub x: Wide,
    pub y: Wide,
    pub low: Wide,
    pub high: Wide,
}

/// A curve, some points, or both, in one colour.
#[derive(Clone, Default)]
pub struct Series {
    /// Its name in the legend, which leaves it out if this is empty.
    pub name: String,
    /// The curve's points in order; `None` is a gap.
    pub line: Vec<Option<(Wide, Wide)>>,
    pub marks: Vec<Mark>,
}

#[derive(Clone, Default)]
pub struct Plot {
    pub title: Option<String>,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
    /// A line under the plot, such as what the points are.
    pub footnote: Option<String>,
}

/// The rectangle that holds the data, with its two rulers.
struct Frame {
    left: f64,
    right: f64,
    top: f64,
    bottom: f64,
    x: Ruler,
    y: Ruler,
}

impl Frame {
    /// Where a point goes, even outside the frame; `None` if a log scale has no place for it.
    fn place(&self, x: Wide, y: Wide) -> Option<Place> {
        Some((self.across(self.x.share(x)?), self.up(self.y.share(y)?)))
    }

    fn across(&self, share: f64) -> f64 {
        self.left + share * (self.right - self.left)
    }

    fn up(&self, share: f64) -> f64 {
        self.bottom - share * (self.bottom - self.top)
    }

    fn holds(&self, (x, y): Place) -> bool {
        (self.left - 0.01..=self.right + 0.01).contains(&x)
            && (self.top - 0.01..=self.bottom + 0.01).contains(&y)
    }

    /// The part of a segment that is inside the frame.
    fn clip(&self, from: Place, to: Place) -> Option<[Place; 2]> {
        let (mut enter, mut leave) = (0f64, 1f64);
        for (start, end, least, most) in
            [(from.0, to.0, self.left, self.right), (from.1, to.1, self.top, self.bottom)]
        {
            let [a, b] = [least - 0.01, most + 0.01].map(|edge| (edge - start) / (end - start));
            (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
        }
        let at = |t: f64| (from.0 * (1.0 - t) + to.0 * t, from.1 * (1.0 - t) + to.1 * t);
        (enter <= leave).then(|| [at(enter), at(leave)])
    }

    /// The unbroken stretches of a curve that are inside the frame.
    fn stretches(&self, line: &[Option<(Wide, Wide)>]) -> Vec<Vec<Place>> {
        let places: Vec<_> =
            line.iter().map(|own| own.and_then(|(x, y)| self.place(x, y))).collect();
        let mut stretches: Vec<Vec<Place>> = Vec::new();
        for run in places.split(Option::is_none) {
            let run: Vec<Place> = run.iter().flatten().copied().collect();
            if run.len() == 1 && self.holds(run[0]) {
                stretches.push(run.clone());
            }
            let mut last = None;
            for [from, to] in run.windows(2).filter_map(|pair| self.clip(pair[0], pair[1])) {
                match stretches.last_mut().filter(|_| last == Some(from)) {
                    Some(stretch) => stretch.push(to),
                    None => stretches.push(vec![from, to]),
                }
                last = Some(to);
            }
        }
        stretches
    }
}

impl Plot {
    /// The SVG text of plots one above the other. A legend is above its frame, and hides nothing.
    pub fn svg(panels: &[Self]) -> Result<String, Failure> {
        let rulers = Vec::from_iter(panels.iter().map(Self::rulers));
        let labels = rulers.iter().flat_map(|(_, y)| &y.ticks).map(|tick| tick.label.width());
        let (left, mut height, mut placed) = (44.0 + labels.fold(0.0, f64::max), 0.0, Vec::new());
        for (plot, (x, y)) in panels.iter().zip(rulers) {
            let overhang = x.ticks.last().map_or(0.0, |tick| tick.label.width() / 2.0 + 4.0);
            let legend_top = height + if plot.title.is_some() { 44.0 } else { 18.0 };
            let legend = plot.legend(left, legend_top);
            let top = legend.last().map_or(legend_top - 4.0, |(_, place)| place.1 + 18.0);
            let (right, bottom) = (WIDTH - overhang.max(26.0), top + FRAME_HEIGHT);
            height = bottom + if plot.footnote.is_some() { 74.0 } else { 54.0 };
            placed.push((plot, Frame { left, right, top, bottom, x, y }, legend));
        }
        canvas::svg(WIDTH, height, |canvas| {
            placed.iter().try_for_each(|(plot, frame, legend)| plot.draw(canvas, frame, legend))
        })
    }

    fn rulers(&self) -> (Ruler, Ruler) {
        let points = || {
            let lines = self.series.iter().flat_map(|own| own.line.iter().flatten().copied());
            lines.chain(self.series.iter().flat_map(|own| &own.marks).map(|own| (own.x, own.y)))
        };
        let bars = self.series.iter().flat_map(|own| &own.marks).map(|own| own.high);
        let x = Ruler::tight(&self.x, &points().map(|point| point.0).collect::<Vec<_>>());
        (x, Ruler::rounded(&self.y, &points().map(|own| own.1).chain(bars).collect::<Vec<_>>()))
    }

    fn draw(&self, canvas: &Canvas<'_>, frame: &Frame, legend: &[(usize, Place)]) -> canvas::Drawn {
        self.draw_axes(canvas, frame)?;
        for (index, series) in self.series.iter().enumerate() {
            draw_series(canvas, frame, series, Pen::new(index))?;
        }
        for &(index, (x, y)) in legend {
            let (series, pen) = (&self.series[index], Pen::new(index));
            if !series.line.is_empty() {
                canvas.curve(&[(x, y), (x + SAMPLE, y)], pen)?;
            }
            if !series.marks.is_empty() {
                canvas.marker((x + SAMPLE / 2.0, y), pen)?;
            }
            canvas.text(&series.name, (x + SAMPLE + 6.0, y), 13.0, Anchor::Start)?;
        }
        Ok(())
    }

    /// Each named series, with the start of its entry.
    fn legend(&self, left: f64, top: f64) -> Vec<(usize, Place)> {
        let named = || self.series.iter().enumerate().filter(|(_, own)| !own.name.is_empty());
        let width = |series: &Series| SAMPLE + 24.0 + text_width(&series.name, 13.0);
        let room = WIDTH - left;
        let in_one_row = named().map(|(_, own)| width(own)).sum::<f64>() <= room;
        let column = named().map(|(_, own)| width(own)).fold(0.0, f64::max);
        let mut next = (left, top);
        let entry = |(index, series)| {
            let width = if in_one_row { width(series) } else { column };
            if next.0 > left && next.0 + width > WIDTH {
                next = (left, next.1 + LINE);
            }
            let place = next;
            next.0 += width;
            (index, place)
        };
        named().map(entry).collect()
    }

    fn draw_axes(&self, canvas: &Canvas<'_>, frame: &Frame) -> canvas::Drawn {
        let Frame { left, right, top, bottom, .. } = *frame;
        for tick in &frame.x.ticks {
            let x = frame.across(tick.share);
            canvas.grid_line((x, top), (x, bottom))?;
            canvas.rule(&[(x, bottom), (x, bottom + 4.0)])?;
            canvas.label(&tick.label, (x + tick.label.width() / 2.0, bottom + 15.0))?;
        }
        for tick in &frame.y.ticks {
            let y = frame.up(tick.share);
            canvas.grid_line((left, y), (right, y))?;
            canvas.rule(&[(left - 4.0, y), (left, y)])?;
            canvas.label(&tick.label, (left - 8.0, y))?;
        }
        canvas.rule(&[(left, top), (right, top), (right, bottom), (left, bottom), (left, top)])?;
        let middle = (left + right) / 2.0;
        canvas.text(&self.x.label, (middle, bottom + 38.0), 14.0, Anchor::Middle)?;
        canvas.text(&self.y.label, (18.0, (top + bottom) / 2.0), 14.0, Anchor::Upright)?;
        if let Some(title) = &self.title {
            canvas.text(title, (middle, 18.0), 15.0, Anchor::Middle)?;
        }
        if let Some(footnote) = &self.footnote {
            canvas.text(footnote, (middle, bottom + 60.0), 11.0, Anchor::Middle)?;
        }
        Ok(())
    }
}

fn draw_series(canvas: &Canvas<'_>, frame: &Frame, series: &Series, pen: Pen) -> canvas::Drawn {
    for stretch in frame.stretches(&series.line) {
        canvas.curve(&stretch, pen)?;
    }
    for mark in &series.marks {
        let Some((x, y)) = frame.place(mark.x, mark.y).filter(|&own| frame.holds(own)) else {
            continue;
        };
        let ends = [(mark.low, frame.bottom), (mark.high, frame.top)].map(|(end, edge)| {
            frame.place(mark.x, end).map_or(edge, |own| own.1.clamp(frame.top, frame.bottom))
        });
        canvas.marker((x, y), pen)?;
        if mark.low != mark.high {
            canvas.error_bar(x, ends, pen)?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line(values: &[Option<f64>]) -> Vec<Option<(Wide, Wide)>> {
        let point = |(x, y): (i32, &Option<f64>)| Some((f64::from(x).into(), (*y)?.into()));
        (0..).zip(values).map(point).collect()
    }

    #[test]
    fn a_curve_breaks_at_a_gap_and_at_the_frame() {
        let ruler = |most: f64| Ruler::tight(&Axis::default(), &[Wide::ZERO, most.into()]);
        let frame =
            Frame { left: 0.0, right: 7.0, top: 0.0, bottom: 4.0, x: ruler(7.0), y: ruler(4.0) };
        let values = [Some(1.0), None, Some(1.0), Some(1.0), Some(7.0), Some(7.0), Some(1.0)];
        let rounded = |own: &Vec<Place>| own.iter().map(|at| (at.0 * 10.0).round()).collect();
        let across: Vec<Vec<f64>> = frame.stretches(&line(&values)).iter().map(rounded).collect();
        assert_eq!(across, [vec![0.0], vec![20.0, 30.0, 35.0], vec![55.0, 60.0]]);
    }

    #[test]
    fn names_stay_text() {
        let name = "</text><script>&\u{1}\u{ffff}";
        let series = Series { name: name.into(), line: line(&[Some(1.0)]), marks: Vec::new() };
        let plot = Plot { title: Some(name.into()), series: vec![series], ..Plot::default() };
        let Ok(svg) = Plot::svg(&[plot]) else { panic!("a plot is drawn") };
        assert_eq!(svg.matches("&lt;/text&gt;&lt;script&gt;&amp;").count(), 2);
        assert!(!svg.contains(['\u{1}', '\u{ffff}']));
    }
}
