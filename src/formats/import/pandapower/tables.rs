//! The data frames in a JSON file of pandapower.

use std::cell::RefCell;

use serde::Deserialize;
use serde_json::Value;

pub struct Net {
    fields: Value,
    /// The first value that was needed and is not there.
    pub fault: RefCell<Option<String>>,
}

#[derive(Default, Deserialize)]
struct Frame {
    columns: Vec<String>,
    index: Vec<u32>,
    data: Vec<Vec<Value>>,
}

/// One row of a table, such as one line.
pub struct Element<'n> {
    net: &'n Net,
    table: &'static str,
    pub index: usize,
    cells: serde_json::Map<String, Value>,
}

impl Net {
    /// `None` if the text is not a network of pandapower.
    pub fn open(text: &str) -> Option<Self> {
        let mut file: Value = text.contains("pandapowerNet").then(|| text.parse().ok())??;
        let fields = file.get_mut("_object")?.take();
        let fields = fields.as_str().and_then(|inner| inner.parse().ok()).unwrap_or(fields);
        Some(Self { fields, fault: RefCell::default() })
    }

    /// A number of numpy stands in a wrapper.
    pub fn number(&self, name: &str) -> Option<f64> {
        let value = self.fields[name].get("_object").unwrap_or(&self.fields[name]);
        value.as_f64().or_else(|| value.as_str()?.parse().ok()).filter(|&number| number > 0.0)
    }

    pub fn refuse(&self, cause: String) {
        self.fault.borrow_mut().get_or_insert(cause);
    }

    pub fn table(&self, table: &'static str) -> Vec<Element<'_>> {
        let Some(text) = self.fields[table]["_object"].as_str() else { return Vec::new() };
        let Frame { columns, index, data } = serde_json::from_str(text).unwrap_or_else(|error| {
            self.refuse(format!("the table `{table}` cannot be read: {error}"));
            Frame::default()
        });
        let element = |(index, row): (u32, Vec<Value>)| Element {
            net: self,
            table,
            index: index as usize,
            cells: columns.iter().cloned().zip(row).collect(),
        };
        index.into_iter().zip(data).map(element).collect()
    }
}

impl Element<'_> {
    pub fn value(&self, column: &str) -> &Value {
        self.cells.get(column).unwrap_or(&Value::Null)
    }

    pub fn get(&self, column: &str) -> Option<f64> {
        self.value(column).as_f64()
    }

    pub fn or(&self, column: &str, default: f64) -> f64 {
        self.get(column).unwrap_or(default)
    }

    pub fn required(&self, column: &str) -> f64 {
        self.get(column).unwrap_or_else(|| {
            self.net.refuse(format!("{} {} has no `{column}`", self.table, self.index));
            1.0
        })
    }

    /// With its `scaling`.
    pub fn power(&self, column: &str) -> f64 {
        self.or(column, 0.0) * self.or("scaling", 1.0)
    }

    /// Our buses count from 1, and those of pandapower from 0.
    pub fn bus(&self, column: &str) -> usize {
        self.required(column) as u32 as usize + 1
    }

    pub fn text(&self, column: &str) -> &str {
        self.value(column).as_str().unwrap_or_default()
    }

    pub fn is(&self, column: &str) -> bool {
        self.value(column).as_bool().unwrap_or(self.or(column, 0.0) != 0.0)
    }

    pub fn is_in_service(&self) -> bool {
        self.value("in_service").is_null() || self.is("in_service")
    }
}
