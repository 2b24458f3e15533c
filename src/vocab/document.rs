//! The one shape in which we write: no nulls, no empty lists, times in whole UTC seconds.

use jiff::Timestamp;
use serde::Serialize;
use serde_json::{Map, Value};

use super::Audience;

/// A time as other servers expect it.
pub fn time(time: Timestamp) -> String {
    format!("{time:.0}")
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Document(Map<String, Value>);

impl Document {
    pub fn new(type_name: &str, id: impl Into<String>) -> Self {
        Self::default().with("id", id.into()).with("type", type_name)
    }

    /// An object that has no id of its own, such as a tag or an attachment.
    pub fn part(type_name: &str) -> Self {
        Self::default().with("type", type_name)
    }

    /// Sets a property, unless its value is null or an empty list.
    pub fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        let value = value.into();
        if !value.is_null() && !value.as_array().is_some_and(Vec::is_empty) {
            self.0.insert(key.to_owned(), value);
        }
        self
    }

    /// Sets a list even when it is empty, for readers that demand one.
    pub fn with_list<T: Into<Value>>(
        mut self,
        key: &str,
        items: impl IntoIterator<Item = T>,
    ) -> Self {
        self.0.insert(key.to_owned(), items.into_iter().collect());
        self
    }

    pub fn addressed(self, audience: &Audience) -> Self {
        self.with_list("to", audience.to.clone())
            .with("cc", audience.cc.clone())
            .with("audience", audience.groups.first().cloned())
    }
}

impl From<Document> for Value {
    fn from(document: Document) -> Self {
        Self::Object(document.0)
    }
}

impl From<Map<String, Value>> for Document {
    fn from(properties: Map<String, Value>) -> Self {
        Self(properties)
    }
}
