//! The parts of Yosys's JSON that are read, as serde's types.

use std::fmt;
use std::marker::PhantomData;

use serde::Deserialize;
use serde::de::{Deserializer, IgnoredAny, MapAccess, Visitor};

use crate::value::Value;

/// A JSON object's entries, in the order of the file.
pub(super) struct OrderedEntries<T>(Vec<(String, T)>);

impl<T> OrderedEntries<T> {
    pub(super) fn find(&self, key: &str) -> Option<&T> {
        let (_, value) = self.0.iter().find(|(own, _)| own == key)?;
        Some(value)
    }
}

impl<T> std::ops::Deref for OrderedEntries<T> {
    type Target = [(String, T)];

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<T> Default for OrderedEntries<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for OrderedEntries<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Collect<T>(PhantomData<T>);
        impl<'de, T: Deserialize<'de>> Visitor<'de> for Collect<T> {
            type Value = OrderedEntries<T>;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("an object")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
                let entries = std::iter::from_fn(|| map.next_entry().transpose());
                let mut entries: Vec<_> = entries.collect::<Result<_, _>>()?;
                entries.shrink_to_fit();
                Ok(OrderedEntries(entries))
            }
        }
        deserializer.deserialize_map(Collect(PhantomData))
    }
}

#[derive(Deserialize)]
pub(super) struct File {
    pub(super) modules: OrderedEntries<JsonModule>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct JsonModule {
    pub(super) attributes: Attributes,
    pub(super) ports: OrderedEntries<JsonWire>,
    pub(super) cells: OrderedEntries<JsonCell>,
    pub(super) netnames: OrderedEntries<JsonWire>,
}

impl JsonModule {
    /// The ports, and then the other named nets.
    pub(super) fn wires(&self) -> impl Iterator<Item = &(String, JsonWire)> {
        self.ports.iter().chain(self.netnames.iter())
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Attributes {
    pub(super) top: Option<Constant>,
    pub(super) blackbox: Option<Constant>,
    pub(super) whitebox: Option<Constant>,
    pub(super) init: Option<Constant>,
    pub(super) src: Option<String>,
}

/// Bits as text, the most significant first; older versions write a number.
#[derive(Deserialize)]
#[serde(untagged)]
pub(super) enum Constant {
    Bits(String),
    Number(u64),
}

#[derive(Deserialize)]
#[serde(untagged)]
pub(super) enum JsonParameter {
    Constant(Constant),
    Other(IgnoredAny),
}

impl Constant {
    /// Whether an attribute is there, and is not 0.
    pub(super) fn is_set(attribute: &Option<Self>) -> bool {
        attribute
            .as_ref()
            .is_some_and(|own| own.bit(0) != Some(Value::Zero))
    }

    pub(super) fn bit(&self, position: usize) -> Option<Value> {
        match self {
            Self::Bits(bits) => Value::from_byte(*bits.as_bytes().iter().nth_back(position)?),
            Self::Number(number) => Some((position < 64 && number >> position & 1 == 1).into()),
        }
    }
}

#[derive(Deserialize)]
pub(super) struct JsonWire {
    pub(super) direction: Option<String>,
    pub(super) bits: Vec<JsonBit>,
    #[serde(default)]
    pub(super) offset: i32,
    #[serde(default)]
    pub(super) upto: u8,
    #[serde(default)]
    pub(super) attributes: Box<Attributes>,
}

#[derive(Deserialize)]
pub(super) struct JsonCell {
    #[serde(rename = "type")]
    pub(super) type_name: String,
    #[serde(default)]
    pub(super) attributes: CellAttributes,
    #[serde(default)]
    pub(super) parameters: OrderedEntries<JsonParameter>,
    #[serde(default)]
    pub(super) connections: OrderedEntries<Vec<JsonBit>>,
}

#[derive(Default, Deserialize)]
pub(super) struct CellAttributes {
    pub(super) hdlname: Option<Box<str>>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(
    untagged,
    expecting = "a bit must be a net's number, or one of \"0\", \"1\", \"x\" and \"z\""
)]
pub(super) enum JsonBit {
    Net(u64),
    Constant(JsonLevel),
}

#[derive(Clone, Copy, Deserialize)]
pub(super) enum JsonLevel {
    #[serde(rename = "0")]
    Zero,
    #[serde(rename = "1")]
    One,
    #[serde(rename = "x")]
    Unknown,
    #[serde(rename = "z")]
    Floating,
}
