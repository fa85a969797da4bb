//! Parses the header whole, and the patterns one statement at a time.

mod statements;

use foldhash::{HashMap, HashSet};

use super::syntax::{Attributes, Direction, Header, Statement, Waveform, WaveformTable};
use super::tokens::{Token, Tokens};
use crate::error::{Error, Result, quoted};
use crate::support::names::split_index;
use crate::vectors::file::Lines;

/// The most members of all groups, waveforms and procedures together. A group of groups could
/// otherwise double with each line.
const MOST_MEMBERS: usize = 1 << 24;

pub(super) struct Parser {
    tokens: Tokens,
    pub(super) header: Header,
    groups: HashMap<String, usize>,
    /// By name, and whether it is a macro. A call sees only earlier ones, so none is recursive.
    procedures: HashMap<(String, bool), usize>,
    members: usize,
    /// The characters of all procedures, and later of the pattern's present statement.
    in_statement: usize,
    /// How many Pattern blocks have begun, and whether the last is still open.
    begun: usize,
    is_in_pattern: bool,
}

impl Parser {
    /// Reads up to the first statement of the first pattern.
    pub(super) fn new(lines: Lines) -> Result<Self> {
        let mut this = Self {
            tokens: Tokens { lines },
            header: Header::default(),
            groups: HashMap::default(),
            procedures: HashMap::default(),
            members: 0,
            in_statement: 0,
            begun: 0,
            is_in_pattern: false,
        };
        while !this.is_in_pattern {
            match this.tokens.next()? {
                Token::Word(word) => match &*word {
                    "Signals" => this.signals()?,
                    "SignalGroups" => this.groups()?,
                    "Timing" => this.timing()?,
                    "Procedures" => this.procedures(false)?,
                    "MacroDefs" => this.procedures(true)?,
                    "PatternBurst" => this.burst()?,
                    "Pattern" => this.begin_pattern()?,
                    "Include" => return Err(this.error("Include is not read: join the files")),
                    _ => {
                        this.header.has_chains |= word == "ScanStructures";
                        this.tokens.skip_statement()?;
                    }
                },
                other => return Err(this.tokens.unexpected("a Pattern block", &other)),
            }
        }
        Ok(this)
    }

    pub(super) fn error(&self, cause: impl std::fmt::Display) -> Error {
        self.tokens.lines.error(cause)
    }

    pub(super) fn error_at(&self, line: u64, cause: impl std::fmt::Display) -> Error {
        self.tokens.lines.error_at(line, cause)
    }

    /// The next statement of the patterns.
    pub(super) fn next_statement(&mut self) -> Result<Option<Statement>> {
        loop {
            if self.is_in_pattern {
                self.in_statement = 0;
                match self.statement(0)? {
                    None => self.is_in_pattern = false,
                    statement => return Ok(statement),
                }
            }
            match (self.tokens.next()?, self.header.patterns.get(self.begun)) {
                (Token::Word(word), _) if word == "Pattern" => self.begin_pattern()?,
                (Token::End, None) => return Ok(None),
                (Token::End, Some(name)) => {
                    return Err(
                        self.error(format!("the burst's pattern {} is missing", quoted(name)))
                    );
                }
                (other, _) => return Err(self.tokens.unexpected("a Pattern block", &other)),
            }
        }
    }

    fn begin_pattern(&mut self) -> Result<()> {
        let (name, listed) = (self.tokens.name()?, &self.header.patterns);
        if !listed.is_empty() && listed.get(self.begun) != Some(&name) {
            let cause = "patterns are read only in the order in which the bursts list them";
            return Err(self.error(format!("{cause}, and {} is not next", quoted(&name))));
        }
        (self.begun, self.is_in_pattern) = (self.begun + 1, true);
        self.tokens.expect('{')
    }

    fn burst(&mut self) -> Result<()> {
        self.tokens.open_block()?;
        while let Some(keyword) = self.tokens.name_or_close()? {
            if keyword != "PatList" {
                self.tokens.skip_statement()?;
                continue;
            }
            self.tokens.expect('{')?;
            while let Some(name) = self.tokens.name_or_close()? {
                self.header.patterns.push(name);
                self.tokens.skip_statement()?;
            }
        }
        Ok(())
    }

    /// Counts `members` against [`MOST_MEMBERS`].
    fn spend(&mut self, members: usize) -> Result<()> {
        self.members = self.members.saturating_add(members);
        match self.members.max(self.in_statement) > MOST_MEMBERS {
            true => Err(self.error(format!(
                "the groups and procedures have over {MOST_MEMBERS} members"
            ))),
            false => Ok(()),
        }
    }

    fn define(&mut self, group: usize, attributes: Attributes) -> Result<()> {
        self.header.groups[group].attributes = attributes;
        let name = &self.header.groups[group].name;
        match self.groups.insert(name.clone(), group) {
            Some(_) => Err(self.error(format!("{} is defined twice", quoted(name)))),
            None => Ok(()),
        }
    }

    /// `d[1]` and `d[0]` for `d[1..0]`.
    fn expanded(&mut self, name: String) -> Result<Vec<String>> {
        let range = || {
            let (base, range) = split_index(&name)?;
            let (left, right) = range.split_once("..")?;
            Some((base, left.parse::<u32>().ok()?, right.parse::<u32>().ok()?))
        };
        let Some((base, left, right)) = range() else {
            return Ok(vec![name]);
        };
        self.spend((left.abs_diff(right) as usize).saturating_mul(name.len()))?;
        let bit = |step| {
            if left < right {
                left + step
            } else {
                left - step
            }
        };
        Ok(Vec::from_iter(
            (0..=left.abs_diff(right)).map(|step| format!("{base}[{}]", bit(step))),
        ))
    }

    fn signals(&mut self) -> Result<()> {
        self.tokens.expect('{')?;
        while let Some(name) = self.tokens.name_or_close()? {
            let direction = match &*self.tokens.name()? {
                "In" => Direction::In,
                "Out" => Direction::Out,
                "Pseudo" => Direction::Pseudo,
                _ => Direction::Other,
            };
            let attributes = self.attributes()?;
            for name in self.expanded(name)? {
                let group = self.header.add_signal(name, direction);
                self.define(group, attributes.clone())?;
            }
        }
        Ok(())
    }

    /// A `;`, or a block of them.
    fn attributes(&mut self) -> Result<Attributes> {
        let mut attributes = Attributes::default();
        if !self.tokens.opens_block()? {
            return Ok(attributes);
        }
        while let Some(keyword) = self.tokens.name_or_close()? {
            if keyword == "WFCMap" {
                self.tokens.skip_statement()?;
                continue;
            }
            let words = self.tokens.words()?;
            let number = words.first().and_then(|word| word.parse().ok());
            match (&*keyword, &words[..]) {
                ("ScanIn", _) => {
                    (attributes.scan, attributes.length) = (Some(Direction::In), number)
                }
                ("ScanOut", _) => {
                    (attributes.scan, attributes.length) = (Some(Direction::Out), number)
                }
                ("DataBitCount", _) => attributes.bits = number,
                ("Alignment", [side]) => attributes.aligns_right = side == "LSB",
                ("Base", [base, all]) if base == "Hex" => attributes.hex = Some(all.clone().into()),
                ("Base", _) => return Err(self.error("of the bases, only Hex is read")),
                _ => {}
            }
        }
        Ok(attributes)
    }

    fn groups(&mut self) -> Result<()> {
        self.tokens.open_block()?;
        while let Some(name) = self.tokens.name_or_close()? {
            self.tokens.expect('=')?;
            let signals = match self.tokens.next()? {
                Token::Symbol('\'') => self.expression()?,
                Token::Word(other) | Token::Quoted(other) => self.members_of(other)?,
                other => return Err(self.tokens.unexpected("`'`", &other)),
            };
            let (group, attributes) = (self.header.add_group(name, signals), self.attributes()?);
            self.define(group, attributes)?;
        }
        Ok(())
    }

    fn members_of(&mut self, name: String) -> Result<Vec<usize>> {
        let mut signals = Vec::new();
        for name in self.expanded(name)? {
            let undefined = || self.error(format!("{} is no signal or group", quoted(&name)));
            let group = *self.groups.get(&name).ok_or_else(undefined)?;
            self.spend(self.header.groups[group].signals.len())?;
            signals.extend(&self.header.groups[group].signals);
        }
        Ok(signals)
    }

    /// A sum of signals and groups, up to its closing quote.
    fn expression(&mut self) -> Result<Vec<usize>> {
        let (mut signals, mut subtracts) = (Vec::new(), false);
        loop {
            match self.tokens.next()? {
                Token::Symbol('\'') if !signals.is_empty() => return Ok(signals),
                Token::Symbol('+') => subtracts = false,
                Token::Word(word) if word == "-" => subtracts = true,
                Token::Word(name) | Token::Quoted(name) if subtracts => {
                    let removed = HashSet::from_iter(self.members_of(name)?);
                    self.spend(signals.len())?;
                    signals.retain(|signal| !removed.contains(signal));
                }
                Token::Word(name) | Token::Quoted(name) => signals.extend(self.members_of(name)?),
                other => return Err(self.tokens.unexpected("a signal", &other)),
            }
        }
    }

    /// The group that starts an assignment or a waveform, or none at the end of their block.
    fn group_or_close(&mut self) -> Result<Option<usize>> {
        let (before, signals) = match self.tokens.next()? {
            Token::Symbol('}') => return Ok(None),
            Token::Symbol('\'') => (self.members, self.expression()?),
            Token::Word(name) | Token::Quoted(name) => match self.groups.get(&name) {
                Some(&group) => return Ok(Some(group)),
                None => (self.members, self.members_of(name)?),
            },
            other => return Err(self.tokens.unexpected("a name or `}`", &other)),
        };
        // Every vector may spell the same expression again.
        let names = Vec::from_iter(signals.iter().map(|&it| self.header.signal_name(it)));
        let name = names.join(" + ");
        if let Some(&known) = self.groups.get(&name) {
            self.members = before;
            return Ok(Some(known));
        }
        let group = self.header.add_group(name, signals);
        self.define(group, Attributes::default())?;
        Ok(Some(group))
    }

    fn timing(&mut self) -> Result<()> {
        self.tokens.open_block()?;
        while let Some(keyword) = self.tokens.name_or_close()? {
            if keyword != "WaveformTable" {
                self.tokens.skip_statement()?;
                continue;
            }
            let mut table = WaveformTable {
                name: self.tokens.name()?,
                period: String::new(),
                waveforms: Vec::new(),
            };
            self.tokens.expect('{')?;
            while let Some(keyword) = self.tokens.name_or_close()? {
                match &*keyword {
                    "Waveforms" => self.waveforms(&mut table.waveforms)?,
                    "InheritWaveformTable" => {
                        let name = self.tokens.name()?;
                        let parent = self.header.tables.iter().find(|it| it.name == name);
                        let undefined = || self.error(format!("{} is not defined", quoted(&name)));
                        for waveform in parent.ok_or_else(undefined)?.waveforms.clone() {
                            self.add_waveform(waveform, &mut table.waveforms)?;
                        }
                        self.tokens.expect(';')?;
                    }
                    _ => self.tokens.skip_statement()?,
                }
            }
            self.header.tables.push(table);
        }
        Ok(())
    }

    fn add_waveform(&mut self, waveform: Waveform, all: &mut Vec<Waveform>) -> Result<()> {
        let signals = self.header.groups[waveform.group].signals.len();
        self.spend((signals + waveform.events.len()) * waveform.characters.len())?;
        all.push(waveform);
        Ok(())
    }

    fn waveforms(&mut self, all: &mut Vec<Waveform>) -> Result<()> {
        self.tokens.expect('{')?;
        while let Some(group) = self.group_or_close()? {
            self.tokens.expect('{')?;
            while let Some(characters) = self.tokens.name_or_close()? {
                match self.tokens.next()? {
                    Token::Symbol(':') => continue,
                    Token::Symbol('{') => {}
                    other => return Err(self.tokens.unexpected("`{`", &other)),
                }
                let events = self.events()?;
                self.add_waveform(
                    Waveform {
                        group,
                        characters,
                        events,
                    },
                    all,
                )?;
            }
        }
        Ok(())
    }

    fn events(&mut self) -> Result<Vec<(String, Vec<String>)>> {
        let mut events = Vec::new();
        loop {
            match self.tokens.next()? {
                Token::Symbol('}') => return Ok(events),
                Token::Symbol('\'') => {
                    let (time, mut kinds) = (self.tokens.up_to_quote()?, self.tokens.words()?);
                    kinds.retain(|word| word != "/");
                    events.push((time, kinds));
                }
                // An event's label.
                Token::Word(_) | Token::Quoted(_) => self.tokens.expect(':')?,
                other => return Err(self.tokens.unexpected("a time or `}`", &other)),
            }
        }
    }
}
