//! A queue that counts nothing: it admits, serves and tells who leaves. It stands in front of another
//! queue, or is played from a given start.

use crate::draw::{Choice, Generator, double};
use crate::gate::Gate;
use crate::nodes::{Holders, Nodes};
use crate::times::Times;
use slotq_pgf::{Error, Result};
use slotq_service::{Admission, Service};
use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

enum Staff {
    Nodes(Nodes),
    Holders(Holders),
    /// The packets' sizes.
    Link(Choice<u64>),
    Servers(Times, usize),
    /// Each class's times, and whether a higher class interrupts.
    Priority(Vec<Times>, bool),
}

/// How a desk works.
pub(crate) struct Rules {
    staff: Staff,
    gate: Gate,
    capacity: usize,
    /// The classes that it tells apart.
    pub classes: usize,
}

impl Rules {
    pub fn new(service: &Service, admission: &Admission) -> Result<Self> {
        let staff = match service {
            Service::Geometric(own) if own.holds_cells() => Staff::Holders(Holders::new(own)?),
            Service::Geometric(own) | Service::Shared(own, _) => Staff::Nodes(Nodes::new(own)?),
            Service::Link(link) => {
                let weighted = |(size, share): &(usize, _)| Ok((*size as u64, double(share)?));
                let sizes: Vec<_> = link.sizes().iter().map(weighted).collect::<Result<_>>()?;
                Staff::Link(Choice::new(&sizes))
            }
            Service::Continuous(law) => Staff::Servers(Times::new(law)?, 1),
            Service::Several(own) => Staff::Servers(Times::new(own.law())?, own.count()),
            Service::Priority(own) => {
                let times = own.classes().iter().map(Times::new).collect::<Result<_>>()?;
                Staff::Priority(times, own.is_preemptive())
            }
            _ => return Err(Error::unsupported("this service cannot be simulated").at("service")),
        };
        let classes = match &staff {
            Staff::Priority(times, _) => times.len(),
            _ => admission.classes().unwrap_or(1),
        };
        let capacity = admission.most().unwrap_or(usize::MAX);
        Ok(Self { gate: Gate::new(admission, classes)?, staff, capacity, classes })
    }

    pub fn has_priority(&self) -> bool {
        matches!(self.staff, Staff::Priority(..))
    }

    /// The draws that it takes to start a desk with `held`.
    pub fn setup(&self, held: usize) -> f64 {
        let starts = match &self.staff {
            Staff::Holders(holders) => holders.count.min(held),
            Staff::Servers(_, count) => held.min(*count),
            _ => self.classes,
        };
        10.0 + starts as f64 * self.cost()
    }

    /// The draws that a service takes at most, on average.
    pub fn cost(&self) -> f64 {
        match &self.staff {
            Staff::Servers(times, _) => times.cost(),
            Staff::Priority(times, _) => times.iter().map(Times::cost).fold(1.0, f64::max),
            _ => 1.0,
        }
    }
}

/// Under priority: how many of a class are held, and the work that its first or next one needs.
#[derive(Clone)]
struct Class {
    held: usize,
    work: f64,
    phase: usize,
}

#[derive(Clone)]
pub(crate) struct Desk<'a> {
    rules: &'a Rules,
    /// Of all classes; on a link, in octets.
    pub held: usize,
    /// The time, or the slots that have ended.
    clock: f64,
    /// When each service ends. The bits of a time that is not negative are in its order.
    endings: BinaryHeap<Reverse<u64>>,
    phase: usize,
    /// On a link, the octets left of each packet, if it is to be told when they leave.
    packets: Option<VecDeque<u64>>,
    classes: Vec<Class>,
    serving: Option<usize>,
}

impl<'a> Desk<'a> {
    /// The desk at time 0 with `held`, of the first class, whose services have just begun.
    pub fn new(rules: &'a Rules, held: usize, generator: &mut Generator) -> Self {
        let (endings, packets, classes, serving) = Default::default();
        let mut desk =
            Self { rules, held, clock: 0.0, endings, phase: 0, packets, classes, serving };
        match &rules.staff {
            Staff::Servers(times, _) => desk.phase = times.phase_after_service(generator),
            Staff::Priority(all, _) => {
                let class = |times: &Times| {
                    let mut phase = times.phase_after_service(generator);
                    Class { held: 0, work: times.draw(&mut phase, generator), phase }
                };
                desk.classes = all.iter().map(class).collect();
                desk.classes[0].held = held;
            }
            _ => {}
        }
        desk.start_services(generator);
        desk
    }

    /// An empty desk whose link tells when packets leave, and not octets.
    pub fn of_packets(rules: &'a Rules, generator: &mut Generator) -> Self {
        let packets = matches!(rules.staff, Staff::Link(_)).then(VecDeque::new);
        Self { packets, ..Self::new(rules, 0, generator) }
    }

    /// What is held of a class under priority, and else of all.
    pub fn held_of(&self, class: usize) -> usize {
        self.classes.get(class).map_or(self.held, |own| own.held)
    }

    fn start_services(&mut self, generator: &mut Generator) {
        match &self.rules.staff {
            Staff::Holders(holders) => {
                while self.endings.len() < self.held.min(holders.count) {
                    let last = holders.last_slot(self.clock as u64, generator);
                    self.endings.push(Reverse((last as f64).to_bits()));
                }
            }
            Staff::Servers(times, count) => {
                while self.endings.len() < self.held.min(*count) {
                    let end = self.clock + times.draw(&mut self.phase, generator);
                    self.endings.push(Reverse(end.to_bits()));
                }
            }
            Staff::Priority(_, preempts) if *preempts || self.serving.is_none() => {
                self.serving = self.classes.iter().position(|class| class.held > 0);
            }
            _ => {}
        }
    }

    /// Offers one arrival now, and says whether it gets in.
    pub fn offer(&mut self, class: usize, generator: &mut Generator) -> bool {
        let class = class.min(self.rules.classes - 1);
        let size =
            if let Staff::Link(sizes) = &self.rules.staff { sizes.draw(generator) } else { 1 };
        let fits = self.rules.gate.admits(class, self.held, self.held_of(class))
            && self.held + size as usize <= self.rules.capacity;
        if fits {
            self.held += size as usize;
            self.classes.get_mut(class).into_iter().for_each(|own| own.held += 1);
            self.packets.iter_mut().for_each(|packets| packets.push_back(size));
            self.start_services(generator);
        }
        fits
    }

    /// Plays a slot's service, and returns how many leave.
    pub fn end_slot(&mut self, generator: &mut Generator) -> usize {
        let served = match &self.rules.staff {
            _ if self.held == 0 => 0,
            Staff::Nodes(nodes) => nodes.working(generator).min(self.held),
            Staff::Holders(_) => {
                let busy = self.endings.len();
                while self.next_ending() <= self.clock {
                    self.endings.pop();
                }
                busy - self.endings.len()
            }
            _ => 1,
        };
        self.held -= served;
        self.clock += 1.0;
        self.start_services(generator);
        let Some(packets) = &mut self.packets else { return served };
        packets.front_mut().into_iter().for_each(|left| *left -= 1);
        let is_sent = packets.front() == Some(&0);
        usize::from(is_sent && packets.pop_front().is_some())
    }

    /// When the next service ends, unless an arrival interrupts it.
    pub fn next_ending(&self) -> f64 {
        match (self.serving, self.endings.peek()) {
            (Some(class), _) => self.clock + self.classes[class].work,
            (None, Some(Reverse(end))) => f64::from_bits(*end),
            (None, None) => f64::INFINITY,
        }
    }

    /// Lets continuous time pass until `now`, before which no service ends.
    pub fn wait(&mut self, now: f64) {
        if let Some(class) = self.serving {
            let work = &mut self.classes[class].work;
            *work = (*work - (now - self.clock)).max(0.0);
        }
        self.clock = now;
    }

    /// Lets it pass until the next service ends, and that customer leave.
    pub fn end_service(&mut self, generator: &mut Generator) {
        self.clock = self.next_ending();
        self.endings.pop();
        if let (Some(index), Staff::Priority(times, _)) = (self.serving.take(), &self.rules.staff) {
            let class = &mut self.classes[index];
            (class.held, class.work) =
                (class.held - 1, times[index].draw(&mut class.phase, generator));
        }
        self.held -= 1;
        self.start_services(generator);
    }
}
