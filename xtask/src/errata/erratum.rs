//! One entry of the errata, and its section of the page.

use crate::base::Result;

/// A form, what it gives in a check, and whether that passes.
pub struct Trial {
    pub form: String,
    pub gives: String,
    pub passes: bool,
}

pub struct Erratum {
    pub place: &'static str,
    pub subject: &'static str,
    /// What must hold, in whole sentences.
    pub check: String,
    pub printed: Trial,
    pub derived: Trial,
}

impl Erratum {
    pub fn section(&self) -> Result<String> {
        let Self { place, subject, check, printed, derived } = self;
        if printed.passes || !derived.passes {
            let outcome = format!("printed gives {}, derived {}", printed.gives, derived.gives);
            return Err(format!("the erratum on {place} is not borne out: {outcome}").into());
        }
        Ok(format!(
            "\n### {place}: {subject}\n\n{check}\n\n\
             | | Form | Gives | Check |\n| --- | --- | --- | --- |\n\
             | Printed | {} | {} | fails |\n| Derived | {} | {} | passes |\n",
            printed.form, printed.gives, derived.form, derived.gives
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_erratum_that_is_not_borne_out_is_refused() {
        let trial = |passes| Trial { form: String::new(), gives: String::new(), passes };
        for (printed, derived) in [(false, true), (true, true), (false, false), (true, false)] {
            let (check, stands) = (String::new(), !printed && derived);
            let (printed, derived) = (trial(printed), trial(derived));
            let erratum = Erratum { place: "", subject: "", check, printed, derived };
            assert_eq!(erratum.section().is_ok(), stands);
        }
    }
}
