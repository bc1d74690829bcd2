//! Reading a formula as a paper has it: plain text, Greek letters or everyday LaTeX.
//!
//! Unlike a model's expressions, these have roots, exponentials, any exponents, and products
//! without a sign. What could be read in two ways is refused.

use crate::spelling::{greek_letter, products, spelled};
use crate::{Error, Field, Formula, Rational, Result};
use std::ops::Range;

const MAX_NESTING: usize = 100;
const MAX_LENGTH: usize = 200_000;
const MAX_DIGITS: usize = 1_000;

/// What only sets space or the size of a bracket. Each stands before any that it begins with.
const LAYOUT: &[&str] = &[
    "\\left",
    "\\right",
    "\\biggl",
    "\\biggr",
    "\\Biggl",
    "\\Biggr",
    "\\bigg",
    "\\Bigg",
    "\\bigl",
    "\\bigr",
    "\\Bigl",
    "\\Bigr",
    "\\big",
    "\\Big",
    "\\displaystyle",
    "\\qquad",
    "\\quad",
    "\\,",
    "\\;",
    "\\:",
    "\\!",
    "\\ ",
    "~",
    "$",
    "\\(",
    "\\)",
    "\\[",
    "\\]",
];
const BRACKETS: [(&str, &str); 4] = [("(", ")"), ("[", "]"), ("{", "}"), ("\\{", "\\}")];
const MINUS: &[&str] = &["-", "−", "–"];
const TIMES: &[&str] = &["*", "×", "·", "⋅", "\\cdot", "\\times"];
const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹";
const FORMS: &str = "a formula has numbers, names, + - * / ^, brackets, sqrt, exp and \\frac";

/// Reads a formula, or an inequality between two, in `names`. `remedy` says what to do about a word
/// that spells none of them.
///
/// # Errors
/// With the [span](Error::span) of the fault.
pub fn read_formula(
    text: &str,
    names: &[String],
    remedy: &dyn Fn(&str) -> String,
) -> Result<Formula> {
    if text.len() > MAX_LENGTH {
        let found = format!("the formula has {} characters", text.len());
        return Err(Error::limit(found, MAX_LENGTH, "name its parts under [parameters]"));
    }
    // In double quotes, TOML and JSON read \f, \r, \t, \b and \n as control characters.
    let eaten = ["\x0crac", "\rho", "\right", "\times", "\tau", "\theta", "\x08eta", "\nu "];
    if eaten.iter().any(|command| text.contains(command)) {
        return Err(Error::invalid("a backslash of the LaTeX has been read as an escape")
            .with_remedy("put the formula in single quotes, or double each backslash"));
    }
    // A displayed formula often ends its sentence.
    let text = text.trim_end().trim_end_matches(['.', ',', ';']);
    let mut reader = Reader { text, position: 0, depth: 0, names, remedy };
    let mut formula = reader.sum()?;
    if reader.take(&["<=", "<", "≤", "\\leq", "\\le", "\\lt"]) {
        formula = formula.is_below(&reader.sum()?);
    } else if reader.take(&[">=", ">", "≥", "\\geq", "\\ge", "\\gt"]) {
        formula = reader.sum()?.is_below(&formula);
    }
    match reader.peek() {
        None => Ok(formula),
        Some(_) => Err(reader.unexpected("an operator")),
    }
}

struct Reader<'a> {
    text: &'a str,
    position: usize,
    depth: usize,
    names: &'a [String],
    remedy: &'a dyn Fn(&str) -> String,
}

fn ambiguous(what: &str, remedy: &str, span: Range<usize>) -> Error {
    Error::invalid(format!("{what} can be read in two ways")).with_remedy(remedy).with_span(span)
}

impl<'a> Reader<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    fn peek(&mut self) -> Option<char> {
        loop {
            self.position = self.text.len() - self.rest().trim_start().len();
            match LAYOUT.iter().find(|own| self.rest().starts_with(**own)) {
                Some(layout) => self.position += layout.len(),
                None => return self.rest().chars().next(),
            }
        }
    }

    fn sees(&mut self, spellings: &[&'static str]) -> Option<&'static str> {
        self.peek();
        spellings.iter().find(|own| self.rest().starts_with(**own)).copied()
    }

    fn take(&mut self, spellings: &[&'static str]) -> bool {
        self.sees(spellings).map(|found| self.position += found.len()).is_some()
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let start = self.position;
        self.position = self.text.len() - self.rest().trim_start_matches(wanted).len();
        &self.text[start..self.position]
    }

    fn since(&self, start: usize) -> Range<usize> {
        start..self.text[..self.position].trim_end().len().max(start)
    }

    fn unexpected(&mut self, wanted: &str) -> Error {
        let Some(found) = self.peek() else {
            return Error::invalid(format!("the formula ends where {wanted} should be"))
                .with_span(self.position..self.position);
        };
        let remedy = match found {
            '=' => "give only the right side; `measure` names the left",
            ',' => "write decimals with a point, and no separator between thousands",
            _ => FORMS,
        };
        Error::invalid(format!("found `{}` where {wanted} should be", found.escape_debug()))
            .with_remedy(remedy)
            .with_span(self.position..self.position + found.len_utf8())
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == MAX_NESTING {
            let (found, most) =
                ("the formula is nested too deeply", format!("{MAX_NESTING} levels"));
            let error = Error::limit(found, most, "name its parts under [parameters]");
            return Err(error.with_span(self.position..self.position));
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    /// Takes any signs, and tells whether they come to a minus.
    fn signs(&mut self) -> bool {
        let mut is_negative = false;
        while self.take(&["+"]) || self.sees(MINUS).is_some() {
            is_negative ^= self.take(MINUS);
        }
        is_negative
    }

    fn sum(&mut self) -> Result<Formula> {
        let mut terms = vec![self.term()?];
        while self.sees(&["+"]).or(self.sees(MINUS)).is_some() {
            terms.push(self.term()?);
        }
        Ok(Formula::sum(terms))
    }

    fn term(&mut self) -> Result<Formula> {
        let (mut is_negative, mut below) = (self.signs(), Vec::new());
        let mut above = self.side_by_side()?;
        loop {
            let start = self.peek().map_or(0, |_| self.position);
            let divides = self.take(&["/", "÷", "\\div"]);
            if !divides && !self.take(TIMES) {
                let term = Formula::product(above) / Formula::product(below);
                return Ok(if is_negative { -term } else { term });
            }
            is_negative ^= self.signs();
            let factors = self.side_by_side()?;
            if divides && factors.len() > 1 {
                let remedy = "write a/(b*c), or (a/b)*c";
                return Err(ambiguous(
                    "a product without a sign after `/`",
                    remedy,
                    self.since(start),
                ));
            }
            (if divides { &mut below } else { &mut above }).extend(factors);
        }
    }

    fn starts_factor(&mut self) -> bool {
        let ends = ["\\}", "\\div", "\\le", "\\lt", "\\ge", "\\gt"];
        self.sees(TIMES).or(self.sees(&ends)).is_none()
            && self.peek().is_some_and(|c| c.is_alphanumeric() || "([{\\√".contains(c))
    }

    /// Factors without a sign between them.
    fn side_by_side(&mut self) -> Result<Vec<Formula>> {
        let mut factors = Vec::new();
        loop {
            let (is_number, start) =
                (self.peek().is_some_and(|c| c.is_ascii_digit()), self.position);
            factors.extend(self.power()?);
            if !self.starts_factor() {
                return Ok(factors);
            }
            let is_bare = self.text[self.since(start)].bytes().all(|byte| byte.is_ascii_digit());
            let next = self.rest().trim_start_matches("\\frac").trim_start_matches('{');
            let digits = next.trim_start_matches(|c: char| c.is_ascii_digit());
            let is_fraction = self.rest().starts_with("\\frac") && digits.starts_with('}');
            if is_number && is_bare && (is_fraction || self.rest().starts_with(char::is_numeric)) {
                let remedy = "put `*` or `+` between them, or take the space out of a number";
                return Err(ambiguous("a number beside another", remedy, start..self.position + 1));
            }
        }
    }

    /// One factor with its exponent; or those of a word, of which the last takes the exponent.
    fn power(&mut self) -> Result<Vec<Formula>> {
        let is_euler = self
            .sees(&["e^", "e**", "\\mathrm{e}^"])
            .filter(|_| spelled("e", self.names).is_none());
        if let Some(found) = is_euler {
            self.position += found.len();
            return Ok(vec![self.nested(Self::exponent)?.exp()]);
        }
        let mut factors = self.nested(Self::primary)?;
        let raised = self.take_while(|c| c == '⁻' || SUPERSCRIPTS.contains(c));
        let exponent = if !raised.is_empty() {
            let digit = |c| SUPERSCRIPTS.chars().position(|own| own == c);
            let plain =
                raised.chars().map(|c| digit(c).map_or('-', |own| char::from(b'0' + own as u8)));
            self.number(&plain.collect::<String>(), self.position - raised.len())?
        } else if self.take(&["^", "**"]) {
            self.nested(Self::exponent)?
        } else {
            return Ok(factors);
        };
        let base = factors.pop().unwrap_or_else(|| 1.into());
        factors.push(base.raised_to(exponent));
        Ok(factors)
    }

    fn exponent(&mut self) -> Result<Formula> {
        let (is_negative, start) = (self.signs(), self.position);
        let mut factors = self.power()?;
        let written = &self.text[self.since(start)];
        // LaTeX raises only the next character.
        let is_long_number = written.len() > 1 && written.starts_with(|c: char| c.is_ascii_digit());
        if factors.len() > 1 || is_long_number && self.text.contains('\\') {
            return Err(ambiguous("this exponent", "put all of it in brackets", self.since(start)));
        }
        let exponent = factors.remove(0);
        Ok(if is_negative { -exponent } else { exponent })
    }

    fn bracketed(&mut self) -> Result<Option<Formula>> {
        let Some((_, close)) = BRACKETS.into_iter().find(|own| self.take(&[own.0])) else {
            return Ok(None);
        };
        let inner = self.sum()?;
        if self.take(&[close]) {
            Ok(Some(inner))
        } else {
            Err(self.unexpected(&format!("`{close}`")))
        }
    }

    /// What a function takes: something in brackets, or one name or number.
    fn argument(&mut self) -> Result<Formula> {
        if let Some(inner) = self.bracketed()? {
            return Ok(inner);
        }
        let start = self.position;
        let mut factors = self.nested(Self::primary)?;
        if factors.len() > 1 || self.starts_factor() || self.sees(&["^", "**"]).is_some() {
            return Err(ambiguous("this argument", "put all of it in brackets", self.since(start)));
        }
        Ok(factors.remove(0))
    }

    /// An argument of `\frac`, which without braces is one character or command.
    fn part(&mut self) -> Result<Formula> {
        let (next, start) = (self.peek(), self.position);
        let factors = match next {
            Some(c) if c.is_alphanumeric() => {
                self.position += c.len_utf8();
                match c.to_digit(10) {
                    Some(digit) => vec![(digit as usize).into()],
                    None => self.named(&c.to_string(), start)?,
                }
            }
            _ => self.nested(Self::primary)?,
        };
        Ok(Formula::product(factors))
    }

    fn number(&self, digits: &str, start: usize) -> Result<Formula> {
        let value: Rational = digits.parse().map_err(|e: Error| e.with_span(self.since(start)))?;
        if value.size() > MAX_DIGITS / 16 {
            let error = Error::limit("this number has too many digits", MAX_DIGITS, "use fewer");
            return Err(error.with_span(self.since(start)));
        }
        Ok((&value).into())
    }

    fn primary(&mut self) -> Result<Vec<Formula>> {
        if let Some(inner) = self.bracketed()? {
            return Ok(vec![inner]);
        }
        let (next, start) = (self.peek(), self.position);
        match next {
            Some(c) if c.is_ascii_digit() || c == '.' => {
                self.take_while(|c| c.is_ascii_digit() || c == '.');
                let after = self.rest().strip_prefix(['e', 'E']).unwrap_or("");
                let digits = after.strip_prefix(['+', '-']).unwrap_or(after);
                if digits.starts_with(|c: char| c.is_ascii_digit()) {
                    self.position = self.text.len() - digits.len();
                    self.take_while(|c| c.is_ascii_digit());
                }
                let number = self.number(&self.text[start..self.position], start)?;
                let percent = Formula::from(&Rational::from(100).reciprocal());
                Ok(vec![if self.take(&["%", "\\%"]) { number * percent } else { number }])
            }
            Some('√') => {
                self.position += '√'.len_utf8();
                Ok(vec![self.argument()?.sqrt()])
            }
            Some('\\') => self.command(),
            Some(c) if c.is_alphabetic() || c == '_' => {
                let word = self.word();
                match word.as_str() {
                    "sqrt" | "exp" if !self.names.contains(&word) => self.function(&word),
                    _ => self.named(&word, start),
                }
            }
            _ => Err(self.unexpected("a number, a name or a bracket")),
        }
    }

    /// Letters, digits and subscripts, without the braces and commands of those.
    fn word(&mut self) -> String {
        let is_part = |c: char| (c.is_alphanumeric() || c == '_') && !SUPERSCRIPTS.contains(c);
        let mut word = self.take_while(is_part).to_owned();
        if word.ends_with('_') && self.rest().starts_with('{') {
            word += &self.braced_text();
        }
        word
    }

    /// What stands in braces, as letters and digits.
    fn braced_text(&mut self) -> String {
        let (rest, mut depth) = (self.rest(), 0);
        let closes = |c: char| {
            depth += i32::from(c == '{') - i32::from(c == '}');
            depth <= 0
        };
        let length = rest.find(closes).filter(|_| rest.starts_with('{')).map_or(0, |last| last + 1);
        self.position += length;
        let text = ["\\mathrm", "\\mathit", "\\text"]
            .iter()
            .fold(rest[..length].to_owned(), |text, font| text.replace(font, ""));
        text.replace(['{', '}', '\\', ' '], "")
    }

    fn function(&mut self, name: &str) -> Result<Vec<Formula>> {
        let argument = self.argument()?;
        Ok(vec![if name == "exp" { argument.exp() } else { argument.sqrt() }])
    }

    fn command(&mut self) -> Result<Vec<Formula>> {
        let start = self.position;
        self.position += 1;
        let name = self.take_while(|c| c.is_ascii_alphabetic());
        let stem = match name {
            "frac" | "dfrac" | "tfrac" | "cfrac" => return Ok(vec![self.part()? / self.part()?]),
            "sqrt" if self.take(&["["]) => {
                let degree = self.sum()?;
                if !self.take(&["]"]) {
                    return Err(self.unexpected("`]`"));
                }
                return Ok(vec![self.argument()?.raised_to(Formula::from(1) / degree)]);
            }
            "sqrt" | "exp" => return self.function(name),
            "mathrm" | "mathit" | "text" | "operatorname" => self.braced_text(),
            _ => greek_letter(name).map(String::from).ok_or_else(|| {
                let remedy = match name {
                    "bar" | "overline" => "write a complement as (1 - p)",
                    _ => FORMS,
                };
                let error = Error::invalid(format!("`\\{name}` is no command that is read here"));
                error.with_remedy(remedy).with_span(self.since(start))
            })?,
        };
        let index = if self.rest().starts_with('_') { self.word() } else { String::new() };
        self.named(&(stem + &index), start)
    }

    /// The name that `word` spells, or the names whose product it is.
    fn named(&mut self, word: &str, start: usize) -> Result<Vec<Formula>> {
        let span = self.since(start);
        match &products(word, self.names)[..] {
            [only] => Ok(only.iter().map(|name| Formula::symbol(name)).collect()),
            [one, other] => {
                let remedy = format!("write {} or {}", one.join("*"), other.join("*"));
                Err(ambiguous(&format!("`{word}`"), &remedy, span))
            }
            _ => {
                let written: String = self.text[span.clone()].chars().take(64).collect();
                let is_left_side = self.rest().contains('=') && start == 0;
                let remedy = match is_left_side {
                    true => "give only the right side; `measure` names the left".to_owned(),
                    false if self.rest().starts_with('(') && word.len() > 1 => {
                        format!("the only functions are sqrt and exp; {}", (self.remedy)(word))
                    }
                    false => (self.remedy)(written.trim_start_matches('\\')),
                };
                let error = Error::invalid(format!("the model has no name `{written}`"));
                Err(error.with_remedy(remedy).with_span(span))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<String> {
        let names = ["lam", "mu", "B", "p", "q", "r0", "mu_2", "K", "a", "ab", "b", "bp", "scv"];
        read_formula(text, &names.map(String::from), &|_| "none".into()).map(|own| own.to_string())
    }

    #[test]
    fn a_papers_notation_is_read() {
        for (written, plain) in [
            (r"1 + \frac{B(1-\lambda)(1-\mu)}{\mu-\lambda}", "1 + B*(1 - lam)*(1 - mu)/(mu - lam)"),
            ("λ²µ − 2pq", "lam^2*mu - 2*p*q"),
            (
                r"$\left[ \dfrac12 \right]^{K+1} \cdot \sqrt{r_0 \mu_{2}}$.",
                "(1/2)^(K + 1)*sqrt(r0*mu_2)",
            ),
            ("pq^2 e^{-lambda} / mu**-2", "p*q^2*exp(-lam)/mu^(-2)"),
            (r"\frac\lambda\mu \mathit{scv} √p", "(lam/mu)*scv*sqrt(p)"),
            ("2^3^p - -1e-2/p*q", "2^(3^p) + (1/100)*q/p"),
            (r"\mu > \lambda", "lam < mu"),
        ] {
            assert_eq!(read(written).as_deref(), Ok(plain));
        }
    }

    #[test]
    fn what_is_ambiguous_or_unknown_is_refused_at_its_place() {
        for (written, place) in [
            ("1 + 1/2mu", "/2mu"),
            (r"\lambda/\mu(1 - p)", r"/\mu(1 - p)"),
            ("p^qK", "qK"),
            (r"\mu^12", "12"),
            (r"2\frac{1}{2}", "2\\"),
            ("1 000", "1 0"),
            ("√pq", "pq"),
            ("1 + abp", "abp"),
            (r"\bar{p}", r"\bar"),
            ("log(p)", "log"),
            (r"1 - \rho", r"\rho"),
        ] {
            assert_eq!(&written[read(written).unwrap_err().span().unwrap()], place);
        }
        assert!(read(&"(".repeat(5_000)).is_err() && read(&"2^".repeat(5_000)).is_err());
        assert!(read("\x0crac{1}{2}").unwrap_err().remedy().unwrap().contains("single quotes"));
    }
}
