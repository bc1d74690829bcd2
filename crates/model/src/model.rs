//! A model whose parts are valid, and the queues that they make.

use crate::document::{Node, same_word};
use crate::file::SECTIONS;
use crate::parameters::Scope;
use crate::scale::{Scale, TIME_UNITS, unit_hint};
use crate::{ModelFile, Table, arrivals, buffer, octets, services};
use slotq_map::{ArrivalProcess, Exact, Feed};
use slotq_passage::Time;
use slotq_pgf::{Error, Field, Result};
use slotq_service::{Admission, Service};
use std::sync::Arc;

/// The newest version of the file format. A file that names none is of version 1.
pub(crate) const VERSION: usize = 1;

/// An evaluated model: arrivals, and perhaps service and a buffer.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) file: ModelFile,
    title: Option<String>,
    description: Option<String>,
    time_unit: Option<&'static str>,
    scale: Scale,
    arrivals: Arc<dyn ArrivalProcess>,
    services: Option<Vec<Service>>,
    admission: Admission,
    symbolic_capacity: Option<Exact>,
    symbols: Vec<String>,
    table: Vec<(String, Vec<Exact>)>,
}

/// One queue of a model, or each of several that are alike.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Queue {
    /// What arrives at it. Without priority or thresholds, its classes count as one.
    pub source: Arc<dyn ArrivalProcess>,
    /// How many such queues there are, if this one stands for all.
    pub count: Option<Exact>,
    /// How it is served.
    pub service: Service,
}

impl ModelFile {
    /// Evaluates and checks the file. Names without a value stay symbols.
    ///
    /// # Errors
    /// With the key, and the line and column where the value is the file's own.
    pub fn model(&self) -> Result<Model> {
        slotq_pgf::bounded(|| Model::new(self)).map_err(|error| self.locate(error))
    }
}

impl Model {
    pub(crate) fn new(file: &ModelFile) -> Result<Self> {
        let scope =
            Scope::new(file.root.child("parameters")).map_err(|error| error.at("parameters"))?;
        let scale = Scale::new(&file.root, &scope)?;
        let model = Self::read(&file.table(&scope, &scale), file)?;
        let has_slot = file.root.child("slot").is_some();
        if model.time_unit.is_none() && !model.scale.is_real {
            return Ok(model);
        }
        match model.arrivals.time()? {
            Time::Slotted if model.time_unit.is_some() => {
                let error =
                    Error::invalid("these arrivals are slotted, so their time counts slots");
                Err(error
                    .with_remedy("leave the unit out; `slot` gives their length")
                    .at("time_unit"))
            }
            // A kind that a user added shows that it is slotted only once it is read.
            Time::Slotted if !has_slot && model.scale.seconds().is_some() => {
                Self::read(&file.table(&scope, &scale.clone().in_bare_slots()), file)
            }
            Time::Continuous if has_slot => {
                let error = Error::invalid("these arrivals are in continuous time, without slots");
                Err(error.with_remedy("leave `slot` out; `time_unit` names the unit").at("slot"))
            }
            _ => Ok(model),
        }
    }

    fn read(root: &Table<'_>, file: &ModelFile) -> Result<Self> {
        if let Some(version) = root
            .optional("version", Table::as_count)?
            .filter(|version| !(1..=VERSION).contains(version))
        {
            let error = Error::unsupported(format!(
                "this file is of format version {version}, and this slotq reads up to {VERSION}"
            ));
            return Err(error.with_remedy("upgrade slotq").at("version"));
        }
        root.allow(&[SECTIONS])?;
        if !root.has("arrivals") {
            return Err(Error::invalid("the model has no [arrivals] table")
                .with_remedy("start with [arrivals] and kind = \"onoff\""));
        }
        let text = |key| root.optional(key, |value| value.as_text().map(str::to_owned));
        let values = |table: &Table<'_>| {
            let column = |(key, _): &(String, Node)| {
                let value = |own: &Table<'_>| file.in_own_units(key, own);
                Ok((key.clone(), table.read(key, |list| list.as_list(value))?))
            };
            table.node.entries().iter().map(column).collect()
        };
        let unit = || root.choose("time_unit", TIME_UNITS.into_iter(), |unit| unit.0);
        let octet_time = root.optional("service", octets::octet_time)?.flatten();
        let bound = |table: &Table<'_>| buffer::read(table, octet_time.as_ref());
        let mut model = Self {
            title: text("title")?,
            description: text("description")?,
            time_unit: root.has("time_unit").then(unit).transpose()?.map(|unit| unit.1),
            arrivals: root.read("arrivals", arrivals::read)?,
            services: root.optional("service", services::read)?,
            admission: root.optional("buffer", bound)?.unwrap_or(Admission::All),
            symbolic_capacity: root
                .optional("buffer", |table| Ok(buffer::symbolic_capacity(table)))?
                .flatten(),
            symbols: root.scope.symbols(),
            scale: root.scale.clone(),
            table: root.optional("table", values)?.unwrap_or_default(),
            file: file.clone(),
        };
        model.scale.is_real |= file.had_units || root.scope.met_unit.get();
        Ok(model)
    }

    /// The `title`.
    pub fn title(&self) -> Option<&str> {
        self.title.as_deref()
    }

    /// The `description`.
    pub fn description(&self) -> Option<&str> {
        self.description.as_deref()
    }

    /// What continuous time is measured in, such as `seconds`, or else `time units`.
    pub fn time_unit(&self) -> &'static str {
        self.time_unit.unwrap_or(if self.scale.is_real { "seconds" } else { "time units" })
    }

    /// How its numbers relate to seconds and octets.
    #[doc(hidden)]
    pub fn scale(&self) -> &Scale {
        &self.scale
    }

    /// The parameters and keys of `[table]`, with the values at which a formula page tabulates them.
    #[doc(hidden)]
    pub fn table(&self) -> &[(String, Vec<Exact>)] {
        &self.table
    }

    /// All arrivals; where they are dispersed, with a class for each queue.
    pub fn arrivals(&self) -> &Arc<dyn ArrivalProcess> {
        &self.arrivals
    }

    /// Whether there is a `[service]`, without which the model can only be described.
    pub fn has_service(&self) -> bool {
        self.services.is_some()
    }

    /// The most that each queue holds, service included; `None` if it is unbounded or a symbol.
    pub fn capacity(&self) -> Option<usize> {
        self.admission.most()
    }

    /// The capacity, if it has symbols. The admission rule does not know of it.
    #[doc(hidden)]
    pub fn symbolic_capacity(&self) -> Option<&Exact> {
        self.symbolic_capacity.as_ref()
    }

    /// Who gets into each queue.
    pub fn admission(&self) -> &Admission {
        &self.admission
    }

    /// The names that have no value, in alphabetical order.
    pub fn symbols(&self) -> &[String] {
        &self.symbols
    }

    /// Refuses a model that has symbols.
    ///
    /// # Errors
    /// Naming them all, at the first use of the first.
    #[doc(hidden)]
    pub fn require_values(&self) -> Result<()> {
        let Some(first) = self.symbols.first() else { return Ok(()) };
        let parameters = self.file.root.child("parameters").map_or(&[][..], Node::entries);
        let remedy = match parameters.iter().find(|(name, _)| same_word(name, first)) {
            Some((name, _)) => {
                format!("did you mean `{name}`? Letter case counts in the names of parameters")
            }
            None => format!(
                "give each a value under [parameters] or with --set {first}=…, or use `derive` for formulas"
            ),
        };
        let hint = self.symbols.iter().find_map(|name| unit_hint(name));
        let remedy = hint.map_or(remedy.clone(), |hint| format!("{hint}; else {remedy}"));
        let error = Error::invalid(format!("no value is given for {}", self.symbols.join(", ")))
            .with_remedy(remedy);
        let path = self.file.root.find_name(first).unwrap_or_default();
        Err(self.file.locate(path.iter().rev().fold(error, Error::at)))
    }

    /// The queues: one, or for dispersed arrivals one each. A priority server is one queue.
    ///
    /// # Errors
    /// If there is no service, or it does not suit the arrivals or the buffer.
    #[doc(hidden)]
    pub fn queues(&self) -> Result<Vec<Queue>> {
        self.paired().map_err(|error| self.locate(error))
    }

    fn paired(&self) -> Result<Vec<Queue>> {
        let services = self.services.as_ref().ok_or_else(|| {
            Error::invalid("the model has no [service] table")
                .with_remedy("add one, or use `describe` for the arrivals alone")
        })?;
        let feeds = self.arrivals.feeds()?;
        self.check_suited(&services[0], feeds.is_some())?;
        buffer::check_suited(&self.admission, &services[0], feeds.is_some(), || self.classes())?;
        let mut feeds = feeds.unwrap_or_else(|| vec![Feed::single(self.arrivals.clone())]);
        if services.len() > 1 && feeds[0].count == Some(Exact::from_count(services.len())) {
            feeds = vec![Feed::single(feeds[0].source.clone()); services.len()];
        }
        if services.len() > 1 && services.len() != feeds.len() {
            let queues = feeds[0].count.clone().unwrap_or_else(|| Exact::from_count(feeds.len()));
            let error = Error::invalid(format!(
                "the service lists {} queues, and the arrivals feed {queues}",
                services.len()
            ));
            return Err(error
                .with_remedy("give one value, or one for each queue")
                .at("prob")
                .at("service"));
        }
        let queue = |(feed, service): (Feed, &Service)| Queue {
            source: feed.source,
            count: feed.count,
            service: service.clone(),
        };
        Ok(feeds.into_iter().zip(services.iter().cycle()).map(queue).collect())
    }

    fn classes(&self) -> Result<usize> {
        Ok(if self.symbols.is_empty() {
            self.arrivals.float_matrices()?.classes()
        } else {
            self.arrivals.matrices()?.classes()
        })
    }

    fn check_suited(&self, service: &Service, dispersed: bool) -> Result<()> {
        let in_service = |key: &str, message: String, remedy: &str| {
            Err(Error::invalid(message).with_remedy(remedy).at(key).at("service"))
        };
        match (service, self.arrivals.time()?) {
            (_, Time::Slotted) if service.time() == Time::Continuous => in_service(
                "kind",
                "the arrivals are slotted, and this service is in continuous time".into(),
                "use `geometric` or `link`",
            ),
            (_, Time::Continuous) if service.time() == Time::Slotted => in_service(
                "kind",
                "the arrivals are in continuous time, and this service is slotted".into(),
                "use priority, or a law such as exponential, phase-type, deterministic or lognormal",
            ),
            (Service::Shared(..), _) if !dispersed => in_service(
                "shared",
                "these arrivals feed one queue, so there is nobody to share with".into(),
                "use `dispersed` arrivals",
            ),
            (Service::Priority(priority), _) => {
                let classes = self.classes()?;
                if classes == priority.classes().len() {
                    return Ok(());
                }
                let message = format!(
                    "the service has {} classes, and the arrivals have {classes}",
                    priority.classes().len()
                );
                in_service(
                    "classes",
                    message,
                    "give one service for each class; a `mark` step makes classes",
                )
            }
            _ => Ok(()),
        }
    }

    /// Adds the line and column to an error from a solver or a source.
    #[doc(hidden)]
    pub fn locate(&self, error: Error) -> Error {
        // A source names its faults from its own table down.
        let in_source = error.key().first().is_some_and(|key| !SECTIONS.contains(&key.as_str()));
        self.file.locate(if in_source { error.at("arrivals") } else { error })
    }
}
