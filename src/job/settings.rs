//! Fills a spec from options by name, as a campaign's plan gives them.
//!
//! A spec groups its options in nested structs, but their names are unique, so settings are one
//! flat list. Each value is a word, which is read as whatever its field needs: `init = 0` and
//! `init = "0"` are the same.

use std::fmt::{self, Display};

use altsim_circuit::error::{Error, Result, quoted};
use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{self, Deserialize, DeserializeOwned, Deserializer, IntoDeserializer, Visitor};
use serde_json::Value as Json;

use super::Job;
use super::relations::tree;

/// The value of one option.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Setting {
    /// An option that stands alone, as a flag does.
    On,
    /// Its values, as they would stand on the command line. Most options take one.
    Words(Vec<String>),
}

/// The spec with these options, each by its name on the command line without `--`.
///
/// # Errors
///
/// If the job has no such option, or a value does not fit its option.
pub fn from_settings<J: Job>(settings: &[(String, Setting)]) -> Result<J> {
    let (defaults, known) = (tree(&J::default())?, option_names::<J>());
    if let Some((name, _)) = settings.iter().find(|(name, _)| !known.contains(name)) {
        return Err(Error::in_options(format!("there is no option --{name}")).about(name));
    }
    let fill = |settings| J::deserialize(Given::Group(&defaults, settings));
    fill(settings).map_err(|misfit| {
        // serde does not say which field failed, but it fails alone too.
        let alone = |one| Some((one, fill(std::slice::from_ref(one)).err()?));
        match settings.iter().find_map(alone) {
            Some(((name, _), misfit)) => {
                Error::in_options(format!("--{name}: {misfit}")).about(name)
            }
            None => Error::in_options(misfit),
        }
    })
}

/// The names of a job's options.
pub(crate) fn option_names<J: Job>() -> Vec<String> {
    fn names(group: &Json) -> Vec<String> {
        let of_field = |(field, default): (&String, &Json)| match default.is_object() {
            true => names(default),
            false => vec![field.replace('_', "-")],
        };
        (group.as_object().into_iter().flatten().flat_map(of_field)).collect()
    }
    names(&tree(&J::default()).expect("the defaults serialize"))
}

/// For `deserialize_with`, on a list that may also be given as `a,b`.
pub(crate) fn commas<'de, D, T>(deserializer: D) -> Result<Vec<T>, D::Error>
where
    D: Deserializer<'de>,
    T: DeserializeOwned,
{
    let lists = Vec::<String>::deserialize(deserializer)?;
    let words = lists.iter().flat_map(|list| list.split(','));
    let item = |word| T::deserialize(Given::Word(word)).map_err(de::Error::custom);
    words.map(item).collect()
}

/// Why a value does not fit its option.
#[derive(Debug)]
struct Misfit(String);

impl Display for Misfit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Misfit {}

impl de::Error for Misfit {
    fn custom<T: Display>(cause: T) -> Self {
        Self(cause.to_string())
    }

    /// serde's own words name Rust's types.
    fn invalid_value(found: de::Unexpected, expected: &dyn de::Expected) -> Self {
        match found {
            de::Unexpected::Unsigned(0) => Self::custom("expected a number above 0"),
            _ => Self(format!("expected {expected}, found {found}")),
        }
    }
}

/// What one value of a spec is made from.
#[derive(Clone, Copy)]
enum Given<'a> {
    /// A struct, with its defaults and all settings.
    Group(&'a Json, &'a [(String, Setting)]),
    Option(&'a Setting),
    Word(&'a str),
}

impl<'a> Given<'a> {
    fn word(self) -> Result<&'a str, Misfit> {
        match self {
            Self::Word(word) => Ok(word),
            Self::Option(Setting::Words(words)) if words.len() == 1 => Ok(&words[0]),
            Self::Option(Setting::Words(words)) if words.len() > 1 => {
                Err(de::Error::custom("expected one value"))
            }
            _ => Err(de::Error::custom("expected a string or a number")),
        }
    }

    fn number<T: std::str::FromStr<Err: Display>>(self) -> Result<T, Misfit> {
        let word = self.word()?;
        (word.parse()).map_err(|error| Misfit(format!("invalid value {}: {error}", quoted(word))))
    }
}

impl IntoDeserializer<'_, Misfit> for Given<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

macro_rules! numbers {
    ($($deserialize:ident $visit:ident)*) => {$(
        fn $deserialize<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
            visitor.$visit(self.number()?)
        }
    )*};
}

impl<'de> Deserializer<'de> for Given<'_> {
    type Error = Misfit;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        let Self::Group(defaults, settings) = self else {
            return visitor.visit_str(self.word()?);
        };
        let fields = defaults.as_object().into_iter().flatten();
        let parts = fields.filter_map(|(field, default)| {
            let name = field.replace('_', "-");
            let part = match default.is_object() {
                true => Self::Group(default, settings),
                false => Self::Option(&settings.iter().find(|(own, _)| *own == name)?.1),
            };
            Some((field.as_str(), part))
        });
        visitor.visit_map(MapDeserializer::new(parts))
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        match self {
            Self::Option(Setting::On) => visitor.visit_bool(true),
            _ => Err(de::Error::custom("expected true or false")),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        match self {
            // An option whose values may be left out, as those of `--merge`.
            Self::Option(Setting::On) => {
                visitor.visit_some(Given::Option(&Setting::Words(Vec::new())))
            }
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        let Self::Option(Setting::Words(words)) = self else {
            return Err(de::Error::custom("expected a string, a number or a list"));
        };
        visitor.visit_seq(SeqDeserializer::new(
            words.iter().map(|word| Given::Word(word)),
        ))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        let word = self.word()?;
        let known = variants.iter().find(|each| each.eq_ignore_ascii_case(word));
        visitor.visit_enum(known.copied().unwrap_or(word).into_deserializer())
    }

    numbers! {
        deserialize_u8 visit_u8 deserialize_u16 visit_u16 deserialize_u32 visit_u32
        deserialize_u64 visit_u64 deserialize_i32 visit_i32 deserialize_i64 visit_i64
        deserialize_f64 visit_f64
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i128 u128 f32 char str string bytes byte_buf unit unit_struct newtype_struct tuple
        tuple_struct map struct identifier ignored_any
    }
}
