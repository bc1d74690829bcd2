//! The ways in which people spell a name: `lam`, `lambda`, `λ`; `mu1`, `mu_1`, `μ₁`.

pub(crate) const GREEK: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu \
    xi pi rho sigma tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega";
pub(crate) const GREEK_LETTERS: &str = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ";
/// Other shapes of the same letters; the first is the micro sign.
const VARIANTS: [(char, char); 5] = [('µ', 'μ'), ('ϵ', 'ε'), ('ϑ', 'θ'), ('ϱ', 'ρ'), ('ϕ', 'φ')];
const SUBSCRIPTS: &str = "₀₁₂₃₄₅₆₇₈₉";
/// No product of names is written as a longer word than this.
const LONGEST_PRODUCT: usize = 40;

/// The letter that `word` names, such as λ for `lambda`.
pub(crate) fn greek_letter(word: &str) -> Option<char> {
    let word = if word == "lam" { "lambda" } else { word.strip_prefix("var").unwrap_or(word) };
    GREEK.split_whitespace().zip(GREEK_LETTERS.chars()).find(|own| own.0 == word).map(|own| own.1)
}

/// What all spellings of a name have in common.
fn essence(name: &str) -> String {
    let plain = |c: char| match SUBSCRIPTS.chars().position(|own| own == c) {
        Some(digit) => char::from(b'0' + digit as u8),
        None => VARIANTS.iter().find(|own| own.0 == c).map_or(c, |own| own.1),
    };
    let name: String = name.chars().map(plain).collect();
    let (stem, rest) = name.split_at(name.find(|c: char| !c.is_alphabetic()).unwrap_or(name.len()));
    greek_letter(stem).map_or_else(|| stem.to_owned(), String::from) + &rest.replace('_', "")
}

/// The first of `names` that `word` spells.
pub(crate) fn spelled<'a>(word: &str, names: &'a [String]) -> Option<&'a str> {
    let wanted = essence(word);
    let exact = names.iter().find(|name| *name == word);
    exact.or_else(|| names.iter().find(|name| essence(name) == wanted)).map(String::as_str)
}

/// Up to two ways in which `word` is a name, or else several written side by side.
pub(crate) fn products<'a>(word: &str, names: &'a [String]) -> Vec<Vec<&'a str>> {
    if let Some(name) = spelled(word, names) {
        return vec![vec![name]];
    }
    if word.chars().count() > LONGEST_PRODUCT {
        return Vec::new();
    }
    // The ways for each beginning of the word, by its length.
    let mut ways = vec![Vec::new(); word.len() + 1];
    ways[0].push(Vec::new());
    for end in (1..=word.len()).filter(|&end| word.is_char_boundary(end)) {
        for (start, _) in word[..end].char_indices() {
            if let Some(name) = spelled(&word[start..end], names) {
                let longer = ways[start].iter().map(|way: &Vec<_>| [&way[..], &[name]].concat());
                for way in longer.collect::<Vec<_>>() {
                    if ways[end].len() < 2 && !ways[end].contains(&way) {
                        ways[end].push(way);
                    }
                }
            }
        }
    }
    ways.pop().unwrap_or_default()
}
