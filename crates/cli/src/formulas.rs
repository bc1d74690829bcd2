//! Named formulas as LaTeX, and as a SymPy script.

use crate::output::Format;
use slotq::{Definition, Formula, python_name};
use std::collections::BTreeSet;

/// Formulas under names of ours, which are identifiers, in `Format::Latex` or `Format::Sympy`.
pub fn listing(formulas: &[(String, Formula)], format: Format) -> String {
    if format == Format::Latex {
        let line = |(name, formula): &(String, Formula)| {
            format!("\\[ \\text{{{}}} = {} \\]\n", name.replace('_', " "), formula.latex())
        };
        return formulas.iter().map(line).collect();
    }
    // Each formula is read from a string, so that 1/3 stays exact and N or beta is a plain symbol.
    let symbols: BTreeSet<String> =
        formulas.iter().flat_map(|(_, formula)| formula.symbols()).collect();
    let names: Vec<String> =
        symbols.iter().map(|name| format!("\"{}\"", python_name(name))).collect();
    let mut script = format!(
        "import sympy\n\nsymbols = {{name: sympy.Symbol(name) for name in [{}]}}\n",
        names.join(", ")
    );
    for (name, formula) in formulas {
        script += &format!("{name} = sympy.sympify(\"{}\", locals=symbols)\n", formula.python());
    }
    script
}

/// What the names in the formulas stand for, under keys that start with `where_`.
pub fn defined(definitions: &[Definition]) -> Vec<(String, Formula)> {
    let parts = |definition: &Definition| match definition {
        Definition::Formula { name, formula, .. } => {
            vec![(format!("where_{name}"), formula.clone())]
        }
        Definition::Root { name, equation, between: [low, high], .. } => {
            let parts = [("equation", equation), ("low", low), ("high", high)];
            parts.map(|(part, own)| (format!("where_{name}_{part}"), own.clone())).into()
        }
        _ => Vec::new(),
    };
    definitions.iter().flat_map(parts).collect()
}

/// `name`, numbered from 1 if there are several of its kind.
pub fn numbered(name: &str, index: usize, count: usize) -> String {
    if count > 1 { format!("{name}_{}", index + 1) } else { name.to_owned() }
}

/// Whether a word of ours is notation, such as `x_0`, `D(z)` or `z^n`: no two letters meet in it.
fn is_notation(word: &str) -> bool {
    let is_letter = |c: &char| c.is_ascii_alphabetic();
    let characters: Vec<char> = word.chars().collect();
    let count = |wanted: &str| characters.iter().filter(|c| wanted.contains(**c)).count();
    characters.first().is_some_and(is_letter)
        && !["a", "A"].contains(&word)
        && characters.iter().all(|c| c.is_ascii_alphanumeric() || "^_()[]".contains(*c))
        && characters.windows(2).all(|pair| !pair.iter().all(is_letter))
        && count("([") == count(")]")
        && count("^_") <= 1
        && !word.ends_with(['^', '_'])
}

/// A sentence of ours as LaTeX text, with its notation as mathematics.
pub fn latex_text(text: &str) -> String {
    let escaped = |c: char| match c {
        '^' => "\\textasciicircum{}".to_owned(),
        '<' | '>' => format!("${c}$"),
        '_' | '%' | '&' | '#' | '$' | '{' | '}' => format!("\\{c}"),
        '`' => String::new(),
        _ => c.to_string(),
    };
    let written = |word: &str| match word.trim_end_matches(['.', ',', ':', ';']) {
        notation if is_notation(notation) => format!("${notation}${}", &word[notation.len()..]),
        _ => word.chars().map(escaped).collect(),
    };
    text.split(' ').map(written).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn notation_in_a_sentence_is_set_as_mathematics() {
        assert_eq!(
            latex_text("A p.g.f. of z^n in D(z), for x_0 > 0 and 5% of my_rate."),
            r"A p.g.f. of $z^n$ in $D(z)$, for $x_0$ $>$ 0 and 5\% of my\_rate."
        );
    }
}
