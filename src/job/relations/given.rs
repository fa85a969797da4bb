//! Finds the options of a spec that do not have their defaults.
//!
//! Comparing two whole specs as JSON would fail on a path that is not UTF-8, so each option is
//! turned into JSON alone.

use serde::ser::{self, Impossible, Serialize, SerializeStruct, Serializer};
use serde_json::{Error, Value};

/// Their names as on the command line, without `--`.
pub(super) fn given<S: Serialize + Default>(spec: &S) -> Result<Vec<String>, Error> {
    let (mut own, mut defaults) = (Fields::default(), Fields::default());
    spec.serialize(&mut own)?;
    S::default().serialize(&mut defaults)?;
    let changed = own.0.iter().filter(|option| !defaults.0.contains(option));
    Ok(changed.map(|(field, _)| field.replace('_', "-")).collect())
}

/// Each option's field, with its value if JSON can hold it. As a serializer it takes only a struct,
/// which is a group of options.
#[derive(Default)]
struct Fields(Vec<(&'static str, Option<Value>)>);

impl SerializeStruct for &mut Fields {
    type Ok = ();
    type Error = Error;

    fn serialize_field<T: Serialize + ?Sized>(
        &mut self,
        field: &'static str,
        value: &T,
    ) -> Result<(), Error> {
        if value.serialize(&mut **self).is_err() {
            self.0.push((field, serde_json::to_value(value).ok()));
        }
        Ok(())
    }

    fn end(self) -> Result<(), Error> {
        Ok(())
    }
}

type Never = Impossible<(), Error>;

macro_rules! refuse {
    ($ok:ty: $($method:ident $(<$any:ident>)? ($($argument:ty),*))*) => {$(
        fn $method $(<$any: Serialize + ?Sized>)? (self, $(_: $argument),*) -> Result<$ok, Error> {
            Err(ser::Error::custom("a group of options must be a struct"))
        }
    )*};
}

impl Serializer for &mut Fields {
    type Ok = ();
    type Error = Error;
    type SerializeStruct = Self;
    type SerializeSeq = Never;
    type SerializeTuple = Never;
    type SerializeTupleStruct = Never;
    type SerializeTupleVariant = Never;
    type SerializeMap = Never;
    type SerializeStructVariant = Never;

    fn serialize_struct(self, _: &str, _: usize) -> Result<Self, Error> {
        Ok(self)
    }

    refuse! { ():
        serialize_i8(i8) serialize_i16(i16) serialize_i32(i32) serialize_i64(i64)
        serialize_u8(u8) serialize_u16(u16) serialize_u32(u32) serialize_u64(u64)
        serialize_f32(f32) serialize_f64(f64) serialize_bool(bool) serialize_char(char)
        serialize_str(&str) serialize_bytes(&[u8]) serialize_none() serialize_some<T>(&T)
        serialize_unit() serialize_unit_struct(&str) serialize_unit_variant(&str, u32, &str)
        serialize_newtype_struct<T>(&str, &T) serialize_newtype_variant<T>(&str, u32, &str, &T)
    }

    refuse! { Never:
        serialize_seq(Option<usize>) serialize_map(Option<usize>) serialize_tuple(usize)
        serialize_tuple_struct(&str, usize) serialize_tuple_variant(&str, u32, &str, usize)
        serialize_struct_variant(&str, u32, &str, usize)
    }
}
