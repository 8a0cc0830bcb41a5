//! bolero's tests, each on a value that is made anew and with its panics left to the engine.

pub use self::engine::draws::is_active;
pub use self::engine::properties::admit;

#[versions("<0.13")]
macro_rules! generator {
    ($test:ident) => {
        $test.gen
    };
}

#[versions(">=0.13")]
macro_rules! generator {
    ($test:ident) => {
        $test.produce
    };
}

pub(crate) use generator;

#[redirect("src/test.rs", "impl Test for BorrowedGeneratorTest")]
fn test(&mut self, input: _) {
    if !crate::__chaos::is_active() {
        return original!();
    }
    input.with_driver(&mut |driver| {
        let Some(value) = crate::__chaos::generator!(self).generate(driver) else { return Ok(false) };
        let Some(_pause) = crate::__chaos::admit(&value) else { return Ok(true) };
        (self.fun)(&value).into_result().map(|()| true)
    })
}

#[redirect("src/test.rs", "impl Test for ClonedGeneratorTest")]
fn test(&mut self, input: _) {
    if !crate::__chaos::is_active() {
        return original!();
    }
    input.with_driver(&mut |driver| {
        let Some(value) = crate::__chaos::generator!(self).generate(driver) else { return Ok(false) };
        let Some(_pause) = crate::__chaos::admit(&value) else { return Ok(true) };
        (self.fun)(value).into_result().map(|()| true)
    })
}

#[redirect("src/test.rs", "impl Test for BorrowedSliceTest")]
fn test(&mut self, input: _) {
    if !crate::__chaos::is_active() {
        return original!();
    }
    input.with_slice(&mut |bytes| {
        let Some(_pause) = crate::__chaos::admit(&bytes) else { return Ok(true) };
        (self.fun)(bytes).into_result().map(|()| true)
    })
}

#[redirect("src/test.rs", "impl Test for ClonedSliceTest")]
fn test(&mut self, input: _) {
    if !crate::__chaos::is_active() {
        return original!();
    }
    input.with_slice(&mut |bytes| {
        let Some(_pause) = crate::__chaos::admit(&bytes) else { return Ok(true) };
        (self.fun)(bytes.to_vec()).into_result().map(|()| true)
    })
}
