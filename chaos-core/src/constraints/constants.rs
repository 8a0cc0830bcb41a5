//! Evaluates and checks the values of `default` and `one_of`, once their schema is whole.

use super::hooks::{Constants, Literals};
use super::validate;
use crate::schema::{Schema, SchemaError, Shape};
use crate::{Value, Writer};

pub(super) fn evaluate(schema: &'static Schema) -> Result<(), SchemaError> {
    let invalid = |shape: &Shape, attribute: &str, reason: &dyn std::fmt::Display| {
        SchemaError(format!("`{}` cannot be fuzzed: its `{attribute}` is not valid: {reason}", shape.place))
    };
    for (id, shape) in schema.shapes().filter(|(_, shape)| shape.attached.is_some()) {
        let evaluate = |literals: &Option<Literals>, attribute| {
            let mut all = Value::empty(schema);
            let mut writer = Writer::new(&mut all, id);
            literals.iter().for_each(|write| write(&mut writer));
            writer.finish().map_err(|reason| invalid(shape, attribute, &reason))?;
            let mut values: Vec<Value> = all.roots().map(|node| node.to_value()).collect();
            values.iter_mut().for_each(Value::sort_keys);
            if literals.is_some() && values.is_empty() {
                return Err(invalid(shape, attribute, &"the list is empty"));
            }
            Ok(values)
        };
        let one_of = evaluate(&shape.hooks().one_of, "one_of")?;
        let default = evaluate(&shape.hooks().default, "default")?.pop();
        let mut ascending: Vec<usize> = (0..one_of.len()).collect();
        ascending.sort_by(|&left, &right| one_of[left].root().compare(one_of[right].root()));
        shape.hooks().constants.get_or_init(|| Constants { default, one_of, ascending });
    }
    for (_, shape) in schema.shapes() {
        let listed = shape.one_of().iter().map(|value| ("one_of", value.root()));
        // A field may narrow its type so far that the type's own default is left out.
        let is_inherited = match (&shape.hooks().default, &schema[shape.family].hooks().default) {
            (Some(own), Some(types)) => {
                !std::ptr::eq(shape, &schema[shape.family]) && std::sync::Arc::ptr_eq(own, types)
            }
            _ => false,
        };
        for (attribute, node) in
            listed.chain(shape.default().filter(|_| !is_inherited).map(|node| ("default", node)))
        {
            validate::check(node).map_err(|violation| invalid(shape, attribute, &violation))?;
        }
    }
    Ok(())
}
