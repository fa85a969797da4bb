//! How much work a search for a small result may do.

/// How hard to try for a small result. At every level the result is right.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Effort {
    /// A quick result.
    Low,
    /// A search for a smaller one.
    #[default]
    Normal,
    /// A much longer search.
    High,
}
