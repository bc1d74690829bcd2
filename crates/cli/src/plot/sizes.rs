//! The sizes of the picture and of its text, in pixels.

pub(super) const WIDTH: f64 = 640.0;
pub(super) const FRAME_HEIGHT: f64 = 340.0;
pub(super) const LABEL_SIZE: f64 = 12.0;
pub(super) const EXPONENT_SIZE: f64 = 9.0;
pub(super) const MAX_CHARACTERS: usize = 90;

/// About how wide a text is; no font is at hand to measure it.
pub(super) fn text_width(text: &str, size: f64) -> f64 {
    let width = |character| match character {
        ' ' | '.' | ',' | ':' | '/' | '(' | ')' | 'i' | 'l' | 't' | 'f' | 'r' => 0.36,
        'A'..='Z' | 'm' | 'w' | '=' | '−' => 0.78,
        '\u{2e80}'.. => 1.0,
        _ => 0.62,
    };
    size * text.chars().take(MAX_CHARACTERS).map(width).sum::<f64>()
}
