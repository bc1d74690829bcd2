//! Printing formulas as text, LaTeX and Python.

use crate::Formula;
use crate::formula::Node;
use crate::spelling::{GREEK, GREEK_LETTERS};
use std::fmt;

#[derive(Clone, Copy, PartialEq)]
enum Style {
    Text,
    Python,
    Latex,
}

/// How tightly a formula holds together; a looser one is bracketed.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Quotient,
    Product,
    Power,
    Atom,
}

/// Python's keywords, and the functions that formulas call.
const RESERVED: &str = "False None True and as assert async await break class continue def del elif \
    else except finally for from global if import in is lambda nonlocal not or pass raise return \
    try while with yield sqrt exp";

/// A symbol's name in Python: one that Python reserves, such as `lambda`, gains an underscore.
pub fn python_name(name: &str) -> String {
    let reserved = RESERVED.split_whitespace().any(|word| word == name.trim_end_matches('_'));
    if reserved { format!("{name}_") } else { name.to_owned() }
}

fn latex_word(word: &str) -> String {
    let word = if word == "lam" { "lambda" } else { word };
    let mut greek = GREEK.split_whitespace().zip(GREEK_LETTERS.chars());
    if let Some((name, _)) =
        greek.find(|(name, letter)| word == *name || word.chars().eq([*letter]))
    {
        return format!("\\{name}");
    }
    if word.len() == 1 && word != "_" || word.bytes().all(|byte| byte.is_ascii_digit()) {
        return word.chars().filter(char::is_ascii_alphanumeric).collect();
    }
    let plain = word.chars().filter(|&c| c.is_alphanumeric() || c == '_').collect::<String>();
    format!("\\mathit{{{}}}", plain.replace('_', "\\_"))
}

/// `mu_1` and `mu1` both become a subscripted letter.
fn latex_name(name: &str) -> String {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let (stem, index) = name.split_once('_').unwrap_or((stem, &name[stem.len()..]));
    let is_letter = !latex_word(stem).starts_with("\\mathit");
    if stem.is_empty() || index.is_empty() || !is_letter {
        return latex_word(name);
    }
    format!("{}_{{{}}}", latex_word(stem), latex_word(index))
}

impl Formula {
    /// The formula in LaTeX, for mathematics mode.
    pub fn latex(&self) -> String {
        self.print(Style::Latex)
    }

    /// The formula as a Python expression, which SymPy's `sympify` reads too.
    pub fn python(&self) -> String {
        self.print(Style::Python)
    }

    fn binding(&self, style: Style) -> Binding {
        match &*self.0 {
            Node::Sum(_) | Node::Negative(_) | Node::Relation(..) => Binding::Sum,
            Node::Quotient(..) if style != Style::Latex => Binding::Quotient,
            Node::Quotient(..) | Node::Product(_) => Binding::Product,
            Node::Power(..) => Binding::Power,
            Node::Exponential(_) if style == Style::Latex => Binding::Power,
            _ => Binding::Atom,
        }
    }

    fn operand(&self, least: Binding, style: Style) -> String {
        let inner = self.print(style);
        match style {
            _ if self.binding(style) >= least => inner,
            Style::Latex => format!("\\left({inner}\\right)"),
            _ => format!("({inner})"),
        }
    }

    fn print(&self, style: Style) -> String {
        let latex = style == Style::Latex;
        let name = |name: &str| match style {
            Style::Text => name.to_owned(),
            Style::Python => python_name(name),
            Style::Latex => latex_name(name),
        };
        match &*self.0 {
            Node::Natural(value) => value.to_string(),
            Node::Symbol(symbol) => name(symbol),
            Node::Label { latex: label, .. } if latex => label.clone(),
            Node::Label { text, .. } => text.clone(),
            Node::Negative(inner) => format!("-{}", inner.operand(Binding::Quotient, style)),
            Node::Sum(terms) => terms[1..].iter().fold(terms[0].print(style), |sum, term| {
                let (negative, term) = term.unsigned();
                sum + if negative { " - " } else { " + " } + &term.operand(Binding::Quotient, style)
            }),
            Node::Product(factors) => {
                let mut printed =
                    factors.iter().map(|factor| factor.operand(Binding::Product, style));
                let first = printed.next().unwrap_or_default();
                printed.fold(first, |product, factor| {
                    let is_number = factor.starts_with(|c: char| c.is_ascii_digit())
                        || factor.starts_with("\\frac");
                    let sign = match (latex, is_number) {
                        (false, _) => "*",
                        (true, false) => " ",
                        (true, true) => " \\cdot ",
                    };
                    product + sign + &factor
                })
            }
            Node::Quotient(a, b) if latex => format!("\\frac{{{}}}{{{}}}", a.latex(), b.latex()),
            Node::Quotient(a, b) => {
                format!(
                    "{}/{}",
                    a.operand(Binding::Product, style),
                    b.operand(Binding::Power, style)
                )
            }
            Node::Power(base, exponent) => {
                let base = base.operand(Binding::Atom, style);
                match style {
                    Style::Text => format!("{base}^{}", exponent.operand(Binding::Atom, style)),
                    Style::Python => format!("{base}**{}", exponent.operand(Binding::Atom, style)),
                    Style::Latex => format!("{base}^{{{}}}", exponent.latex()),
                }
            }
            Node::SquareRoot(inner) if latex => format!("\\sqrt{{{}}}", inner.latex()),
            Node::SquareRoot(inner) => format!("sqrt({})", inner.print(style)),
            Node::Exponential(inner) if latex => format!("e^{{{}}}", inner.latex()),
            Node::Exponential(inner) => format!("exp({})", inner.print(style)),
            Node::Call(function, argument) => {
                format!("{}({})", name(function), argument.print(style))
            }
            Node::Relation(a, sign, b) => format!("{} {sign} {}", a.print(style), b.print(style)),
            Node::Matrix(rows) => {
                let join = |within: &str, between: &str| {
                    let row = |row: &Vec<Self>| {
                        row.iter().map(|e| e.print(style)).collect::<Vec<_>>().join(within)
                    };
                    rows.iter().map(row).collect::<Vec<_>>().join(between)
                };
                if latex {
                    format!("\\begin{{pmatrix}} {} \\end{{pmatrix}}", join(" & ", " \\\\ "))
                } else {
                    format!("[[{}]]", join(", ", "], ["))
                }
            }
        }
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.print(Style::Text))
    }
}
